// A tree by chance: at every step a bud may fork, grow on, or die.
//
// It shows random numbers. The same seed always gives the same tree; press N for the next one in
//     lgrow view stochastic

parameter forking = 0.62 between 0, 1;      // chance that a shoot forks
parameter dying = 0.04 between 0, 0.5;      // chance that a bud in the crown dies
parameter angle = 42.0 between 0, 90;       // degrees; the mean angle of a fork
parameter crooked = 9.0 between 0, 30;      // degrees; standard deviation of a shoot's bends

python {
    from math import radians, tau
    from lgrow.parts import Look

    look = Look(leaf_shape="palmate", foliage_colour="#b9822b", bark_colour="#5d4c3e")
}

module B(length: float);    // a bud, and the length in m of the shoot that it will make

derivation length: 14;

Start: { produce Tropism(0, 0, 1, 0.03) F(0.5) B(0.5); }

B(length): {
    if length < 0.3 and chance(dying):
        produce;
    for _ in range(2):
        nproduce Roll(uniform(0, tau)) Pitch(radians(normal(0, crooked))) F(length / 2);
    if length > 0.4 or chance(forking):
        fork = radians(normal(angle, angle / 5))
        nproduce [ Pitch(0.75 * fork) B(uniform(0.7, 0.9) * length) ] Pitch(-0.35 * fork);
    nproduce B(uniform(0.82, 0.95) * length);
}

// Only the ends of the twigs carry leaves, so each bud is drawn as a tuft of them.
interpretation:
B(length): {
    for _ in range(4):
        nproduce Roll(tau / 4) [ Pitch(radians(75)) HRoll() f(0.05) Leaf(0.006) ];
}

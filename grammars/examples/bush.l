// A bush: every bud becomes a leafy shoot that ends in a whorl of smaller buds.
//
// It shows brackets for branches, a loop in a rule, and parameters that become sliders in
//     lgrow view bush

parameter branches = 3 between 2, 4;        // buds at the end of each shoot
parameter angle = 30.0 between 0, 90;       // degrees between a shoot and those that it bears
parameter shrink = 0.8 between 0.5, 1;      // a shoot's length over its parent's
parameter leaf_area = 12.0 between 0, 40;   // cm²

python {
    from math import radians, tau
    from lgrow.parts import Look

    look = Look(leaf_shape="ellipse", foliage_colour="#56903a")
}

module B(length: float);    // a bud, and the length in m of the shoot that it will make

derivation length: 7;

Start: { produce B(0.25); }

B(length): {
    nproduce F(length / 2);
    for side in (-1, 1):
        nproduce [ Turn(side * radians(60)) HRoll() f(0.015) Leaf(leaf_area / 1e4) ];
    nproduce F(length / 2) Roll(radians(40));
    for _ in range(branches):
        nproduce Roll(tau / branches) [ Pitch(radians(angle)) B(shrink * length) ];
}

// Interpretation changes the picture and leaves the string alone: a bud is drawn as a young leaf.
interpretation:
B(length) --> HRoll() Pitch(radians(30)) Leaf(0.6 * leaf_area / 1e4);

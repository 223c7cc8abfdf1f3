// A signal climbs a stem, and wakes the dormant buds that it passes.
//
// It shows context: a rule that depends on a module's neighbour. The lowest branches wake first
// and so grow longest, which makes the crown a cone. Play the timeline, and click on the stem:
//     lgrow view signal

parameter nodes = 40 between 3, 60;         // internodes in the stem
parameter angle = 55.0 between 10, 90;      // degrees between the stem and a branch
parameter sag = 0.015 between -0.1, 0.1;    // how readily branches bend downwards

python {
    from math import radians
    from lgrow.parts import Look

    look = Look(leaf_shape="triangle", foliage_colour="#6b9b38")
}

module F(length: float, reached: bool);     // an internode, and whether the signal has reached it
module Dormant();
module B(made: int);                        // a growing bud, and the internodes that it has made

// A module's context is sought along the plant, past these and past whole side branches.
ignore: Roll Pitch Turn Tropism;

derivation length: 42;

Start: {
    nproduce F(0.2, True);
    for _ in range(nodes):
        nproduce F(0.04, False) Roll(radians(137.5)) [ Dormant() ];
}

// The signal moves up by one internode at each step...
F(_length, below) < F(length, reached): {
    if below and not reached:
        produce F(length, True);
}

// ...and a bud wakes when the internode that carries it has the signal.
F(_length, reached) < Dormant(): {
    if reached:
        produce Pitch(radians(angle)) Tropism(0, 0, -1, sag) B(0);
}

B(made): {
    side = 1 if made % 2 else -1
    produce F(0.018, True) [ Turn(side * radians(55)) Pitch(radians(35)) f(0.03) Leaf(0.002) ]
            B(made + 1);
}

// A fern: each frond is an axis with side axes, which carry the leaflets.
//
// It shows development: organs are born small and curled, and an age in each module lets them
// grow and unroll, so that the timeline plays like a film.
//     lgrow view fern

parameter fronds = 9 between 1, 16;         // fronds in the rosette
parameter pairs = 24 between 6, 30;         // pairs of side axes on a frond
parameter lean = 16.0 between 0, 60;        // degrees from the vertical at which a frond starts
parameter arch = 65.0 between 0, 150;       // degrees through which a grown frond bends

python {
    from math import pi, radians, sin
    from lgrow.parts import Look

    look = Look(leaf_shape="lance", foliage_colour="#5c9a3c", bark_colour="#66702f")

    GOLDEN_ANGLE = radians(137.5)
    LEAFLETS = 12

    def grown(age):
        """An organ's size, from a tenth at birth to 1 after eight steps."""
        return min(0.1 + 0.9 * age / 8, 1.0)

    def outline(node):
        """The relative length of the side axes: greatest in the lower half of the frond."""
        return sin(pi * (0.2 + 0.8 * node / (pairs + 1)))
}

module Crown(made: int);            // starts a frond at every step
module Apex(node: int);             // adds a node to its frond at every step
module Node(node: int, age: int);   // a piece of the frond's axis, with a pair of side axes

derivation length: 36;

Start: { produce Crown(0); }

Crown(made): {
    if made < fronds:
        steepness = 1.3 - 0.7 * made / fronds    # the youngest fronds stand in the middle
        produce [ Pitch(radians(lean) * steepness) Node(-2, 0) Node(-1, 0) Apex(0) ]
                Roll(GOLDEN_ANGLE) Crown(made + 1);
}

Apex(node): {
    if node < pairs:
        produce Node(node, 0) Apex(node + 1);
}

Node(node, age) --> Node(node, age + 1);

// The string holds only nodes and their ages. This rule says what a node looks like.
interpretation:

Node(node, age): {
    size = grown(age)
    girth = 0.0035 * size * (1 - 0.7 * node / pairs)
    curl = 1.1 * (1 - size) ** 2
    nproduce Pitch(radians(arch) / pairs - curl)
             Fd(size * 0.05 * (1 - 0.6 * node / pairs), girth, girth);
    for side in (-1, 1) if node >= 0 else ():
        nproduce SB() Turn(side * radians(72));
        for number in range(LEAFLETS):
            taper = size * size * outline(node) * (1 - 0.8 * number / LEAFLETS)
            nproduce Fd(0.02 * taper, 0.0006 * size, 0.0006 * size) Pitch(radians(2.5))
                     [ Turn(radians(60)) Leaf(4e-4 * taper**2) ]
                     [ Turn(radians(-60)) Leaf(4e-4 * taper**2) ];
        nproduce EB();
}

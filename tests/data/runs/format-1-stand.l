// The grammar of a kept run folder. Editing it would stop that run from resuming.
python {
    from lgrow.parts import *

    species = Species(
        foliage=Needles(specific_area=28, length=0.03, angle=45, survival=Curve({1: 1, 4: 0})),
        photosynthesis=LightUse(efficiency=0.001),
        respiration=Respiration(foliage=0.2, sapwood=0.03, roots=0.3),
        shoots=Shoots(length=lambda shoot: shoot.light, foliage=lambda shoot: 0.02 * shoot.length,
                      cross_section=2e-5),
        wood=Wood(density=200),
        roots=Roots(per_foliage=0.5, turnover=0.3),
        schedule=[photosynthesise, respire, grow_older, shed_foliage, shed_roots,
                  propose(), solve, commit],
    )
    site = Site(
        sky=overcast_sky(2, 3),
        stand=Stand(layout=Rows(rows=1, per_row=3, spacing=0.2), edge="periodic",
                    thinning=Thinning(density=Curve({0: 250_000, 1: 200_000}))),
    )
}
module B();
derivation length: 2;
Start: { produce F(0.2) B(); }
B() --> F(0.1) Roll(uniform(0, 6)) [ Pitch(1) B() ] B();

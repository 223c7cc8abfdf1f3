// The grammar of a kept run folder. Editing it would stop that run from resuming.
python {
    from dataclasses import dataclass
    from lgrow.parts import *

    @dataclass
    class Bud:
        size: float
        name: str

    species = Species(
        foliage=Blades(specific_area=30),
        photosynthesis=LightUse(efficiency=0.001),
        respiration=Respiration(foliage=0.2, sapwood=0.03, roots=0.3),
        shoots=Shoots(length=lambda shoot: shoot.light, foliage=0.003 / 30, cross_section=4e-6),
        wood=Wood(density=250, heartwood=AgeingSapwood(rate=0.05)),
        roots=Roots(per_foliage=1.0, turnover=0.3),
        schedule=[photosynthesise, respire, grow_older, form_heartwood, shed_roots,
                  propose(), solve, commit],
    )
    site = Site(sky=overcast_sky(2, 3))
}
variable steps = 0;
module B(bud: Bud);
derivation length: 2;
Start: { produce F(0.1) [ Hrz() Leaf(0.003) ] B(Bud(1.0, "leader")); }
EndEach: { steps += 1 }
B(bud) --> F(0.1) Roll(uniform(0, 6)) [ Hrz() Leaf(0.003) ]
           [ Pitch(1 / (1 + steps)) B(Bud(bud.size / 2, "side")) ] B(bud);

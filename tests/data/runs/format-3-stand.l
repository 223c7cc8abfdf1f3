// The grammar of a kept run folder. Editing it would stop that run from resuming.
variable cuts = 0;

python {
    from lgrow.parts import *

    def tend(plant):
        global cuts
        cuts += 1
        plant.move(0.25 * plant.reserve, "reserve", "fruit")
        plant.draw(nitrogen=plant.leaf_area)
        plant.leaves.nitrogen += plant.site.nitrogen
        plant.harvest(leaves=plant.leaves.age > 0)

    species = Species(
        foliage=Blades(specific_area=300),
        photosynthesis=Medlyn(vcmax25=60, jmax25=100, rd25=1, g1=4),
        hydraulics=Hydraulics(conductivity=3, leaves=8, roots=8, lowest_potential=-2),
        respiration=Respiration(sapwood=0.003, roots=0.03),
        shoots=Shoots(length=1, foliage=0.01 / 300, cross_section=1e-6),
        wood=Wood(density=lambda wood: 200 + wood.year, bark_share=0.1),
        roots=Roots(per_foliage=0.5, turnover=0.3, coarse_per_wood=0.2),
        schedule=[photosynthesise, respire, tend, grow_older, propose(), solve, commit],
        pools=["fruit"],
        leaf_columns={"nitrogen": 1},
        outputs={"cuts": lambda plant: cuts, "nitrogen": lambda plant: plant.leaves.nitrogen.sum()},
    )
    site = Site(
        sky=overcast_sky(2, 3),
        location=Location(0, 0),
        climate=Climate([900] * 12, [20] * 12, [3] * 12, humidity=[70] * 12, wind=[2] * 12),
        clock=Clock(first_day=100, period_days=[5]),
        stand=Stand(layout=Rows(rows=1, per_row=2, spacing=0.3), edge="periodic"),
        state={"nitrogen": 1.0},
        outputs={"soil_nitrogen": lambda site: site.nitrogen},
    )
}
module B(number: int);
derivation length: 2;
Start: { produce F(0.2) [ Pitch(1) Leaf(0.01) ] B(0); }
B(number) --> F(0.1) Roll(uniform(0, 6)) [ Pitch(1) Leaf(0.01) ] B(number + 1);

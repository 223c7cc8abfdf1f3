// A planted forest of Scots pine (Pinus sylvestris) in southern Finland, through 80 years. Every
// tree is grown, on a plot that repeats without end. Branches and trees die by themselves.
//
// "Program" marks a value of LIGNUM's original program, and "PREBAS" one of that model's pine.
// "Measured" ones are of the felled trees in docs/forest.md, and "tuned" ones were set by hand,
// looking at those trees and at the yield tables. A value without a mark is assumed.

parameter planted = 2000.0 between 1, 20000;          // stems a hectare
parameter plot_side = 10.0 between 2, 200;            // m; a larger plot is slower, and varies less by seed
parameter thinning = "table" among "table", "off";    // whether to thin from below, to the yield table's stems
parameter site_index = 27.0 between 18, 33;           // m; fertility, as the dominant height at 100 years
parameter light_use = 0.0035 between 0, 0.01;         // kg C per MJ absorbed, at best. Tuned
parameter variation = 0.085 between 0, 0.3;           // standard deviation of the trees' thrift. Tuned
parameter elbow_room = 0.55 between 0, 3;             // m; a bud dies this near to another tree's wood. Tuned
parameter soil_capacity = 150.0 between 10, 3000;     // mm
parameter warming = 0.0 between -10, 10;              // °C. Respiration ignores it, and no data have tested it
parameter rain_fraction = 1.0 between 0, 3;           // share of the rain that reaches the plot
parameter accuracy = 0.1 between 0.1, 64;             // of the light

variable thrift = site_index / 27 * exp(normal(0, variation));  // this tree's factor on its height
variable head_start = 0.195 * exp(normal(0, 2.7 * variation));  // its first shoots over a grown tree's. Tuned

python {
    from math import exp, pi, radians

    import numpy as np
    from lgrow.parts import *

    # Carbon (PREBAS). Coarse roots are measured, and fine roots tuned; a poor site needs more of them.
    SURVIVAL = Curve({0: 1, 1: 1, 2: 0.98, 3: 0.76, 4: 0.16, 5: 0})  # of needles, by their age
    NEEDLE_YEARS = 3.9
    ROOTS = Roots(per_foliage=1.7 * (27 / site_index) ** 1.5, turnover=1, coarse_per_wood=0.2)
    RESPIRATION = Respiration(foliage=0.4, roots=0.5, sapwood=0.03, growth=0.23)

    # Shoots. All is tuned.
    TWIG = 0.09       # m; the shoot of a bud without any vigour
    LEADER = 0.55     # m that full vigour adds to it, near the ground
    TALLEST = 25.0    # m; at this height, water comes too slowly to add anything
    GROWN_UP = 7.0    # m of height, over which a young tree's shoots gain their full length
    LIGHT_EFFECT = Curve({0: 0.35, 0.7: 1})

    def shoot_length(shoot):
        """What a shoot reaches if the tree has the carbon, m.

        Height holds the leader back more than the branches, and so an old crown grows round.
        """
        by_water = np.maximum(1 - shoot.base[:, 2] / (thrift * TALLEST), 0.02)
        by_water = np.where(shoot.order == 1, by_water, by_water ** 0.1)
        by_size = min(head_start + shoot.plant.height / GROWN_UP, 1)
        return (TWIG + LEADER * thrift * shoot.share * by_water) * by_size * LIGHT_EFFECT(shoot.light)

    # Wood, by the pipe model. All is tuned.
    INTO_PARENT = 0.7  # the share of a branch's sapwood that goes on below it

    def density(wood):
        """kg C/m³. The stem's is the program's, and branches are denser."""
        return np.where(wood.order == 1, 200, 250)

    def widening(wood):
        """Sapwood widens on its way down: by 6 % a metre in the stem, and faster in a branch."""
        rate = np.where(wood.order == 1, 0.062, 0.21)
        return np.where(wood.age > 0, np.exp(rate * wood.length), 1)  # new shoots have no length yet

    def lay_ring(plant):
        """The cambium takes a tenth before the shoots take theirs, so that no year lacks a ring."""
        plant.move(0.1 * plant.reserve, "reserve", "wood")

    def new_heartwood(wood):
        """1.3 % of the sapwood a year, from the age of 15 (program); and all of a dead branch's."""
        return wood.sapwood_area * np.where(wood.years_dead > 0, 1, 0.013 * (wood.age > 15))

    # Death

    def starve_branches(plant):
        """A branch or twig loses its buds if it cannot pay its upkeep and renew its needles and roots."""
        wood = plant.segments
        income = plant.production * wood.q_abs / wood.q_abs.sum()
        new_needles = wood.foliage / NEEDLE_YEARS
        new_roots = ROOTS.per_foliage * new_needles
        sapwood = 2 * wood.sapwood_carbon  # its own, and as much of the stem's. Tuned
        upkeep = RESPIRATION.maintenance(wood.foliage, sapwood, new_roots)
        for_growth = (income - upkeep) * (1 - RESPIRATION.growth)
        profit = wood.accumulate_down(for_growth - new_needles - new_roots)
        starving = wood.propagate_up(wood.lateral & (profit < 0)) > 0
        plant.shed(buds=starving[plant.buds.segment])

    def drop_dead_branches(plant):
        """Wood without needles or buds is dead. It rots 2 mm deep a year, and then falls."""
        wood = plant.segments
        buds = np.bincount(plant.buds.segment, minlength=len(wood))
        wood.years_dead = wood.years_dead + (wood.accumulate_down(wood.foliage + buds) == 0)
        plant.shed(segments=0.002 * wood.years_dead > wood.radius)

    def break_if_slender(plant):
        """Nine felled trees in ten are less slender than 140. The chance beyond that is tuned."""
        if plant.height > 5 and plant.random.random() < (plant.height / plant.dbh - 140) / 600:
            plant.die("snow or wind broke its slender stem")

    # Further results

    def measure_heartwood(plant):
        """Its share of the stem."""
        wood = plant.segments
        return 1 - wood.sapwood_carbon[wood.stem].sum() / wood.carbon[wood.stem].sum()

    def measure_dead_branches(plant):
        """kg, which branch_dry_kg includes."""
        return 2 * plant.segments.carbon[plant.segments.years_dead > 0].sum()

    species = Species(
        foliage=Needles(length=0.05, angle=45, specific_area=27, survival=SURVIVAL),  # the area is measured
        photosynthesis=DailyLightUse(efficiency=light_use),
        respiration=RESPIRATION,
        roots=ROOTS,
        shoots=Shoots(
            length=shoot_length,
            least_length=0.02,
            foliage=lambda shoot: 0.013 * shoot.length,  # tuned; the program has 0.010
            # 330 kg C of needles need a m² of sapwood (Sievänen et al. 2008, eq. 4), around a core.
            cross_section=lambda shoot: shoot.foliage / 330 / (1 - 0.6),
            heartwood_share=0.6,
        ),
        # What the shoots leave goes to the wood. A tree that cannot pay for its least growth dies.
        balance=Balance(ceiling=1, overspend=False, tolerance=1e-3),
        wood=Wood(density=density, heartwood=new_heartwood, axial_share=widening,
                  lateral_share=INTO_PARENT, self_pruning=False),
        free_space=Cone(half_angle=45, reach=max(elbow_room, 0.5), own_wood=False),  # a short cone is slow
        segment_columns={"years_dead": 0},
        schedule=[photosynthesise, respire, starve_branches, lay_ring,
                  grow_older, shed_foliage, drop_dead_branches, form_heartwood, shed_roots,
                  propose("extend"), solve, finish("set_buds"), commit, break_if_slender],
        outputs={"heartwood_share": measure_heartwood, "dead_branch_dry_kg": measure_dead_branches},
        look=Look(foliage_colour="#3d6b42", bark_colour="#a2683f"),
    )

    # Stems a hectare by age (Vuokila and Väliaho 1980, for a site index of 27)
    STEMS = Curve({0: 20000, 30: 1355, 40: 951, 55: 690, 70: 510}, steps=True)

    site = Site(
        location=Location(latitude=61.85, longitude=24.29, elevation=181),
        climate=Climate(  # means of 2000 to 2005, measured at Hyytiälä (University of Helsinki)
            photon_flux=[39, 136, 464, 745, 984, 1010, 1038, 817, 480, 182, 45, 20],
            temperature=[-6.0, -5.8, -2.9, 4.1, 9.2, 13.1, 17.3, 15.1, 10.1, 4.0, -0.5, -5.0],
            humidity=[93, 90, 76, 61, 60, 65, 70, 72, 77, 85, 92, 93],
            rain=[56, 32, 25, 25, 58, 74, 82, 61, 57, 58, 57, 41],
            # The spread of the days' means is measured, and that within the day assumed.
            temperature_sd=[5.5, 5.8, 4.9, 4.9, 4.9, 4.4, 3.9, 3.7, 3.9, 4.0, 3.9, 5.3],
        ),
        warming=warming,
        rain_fraction=rain_fraction,
        soil=Soil(capacity=soil_capacity),
        sky=overcast_sky(rings=4, sectors_per_ring=5),
        light=ScatteredLight(accuracy=accuracy),
        stand=Stand(
            layout=Scatter(side=plot_side, density=planted, hard_core=63 / planted ** 0.5),  # 1.4 m at 2000
            edge="periodic",
            thinning=Thinning(density=STEMS, choose="below") if thinning == "table" else None,
        ),
    )

    tested_years = 100

    observations = [
        Observations("Vuokila and Väliaho 1980", year=[20, 30, 40, 50, 60, 70, 80],  # before thinning
                     mean_height_m=[6.09, 10.5, 14.46, 17.28, 19.62, 21.6, 23.1],
                     mean_dbh_m=[0.0841, 0.1191, 0.1581, 0.1953, 0.2297, 0.2523, 0.2862],
                     basal_area_m2_ha=[11.1, 22.3, 26.6, 28.5, 28.6, 34.5, 32.8],
                     volume_m3_ha=[40, 124.8, 193.6, 245.1, 276.9, 363.2, 367.6])
        if thinning == "table" else
        Observations("Koivisto's natural stands", year=[30, 40, 50, 60, 70, 80],
                     stems_per_ha=[4370, 2700, 1885, 1415, 1140, 940],
                     dominant_height_m=[11.1, 14.9, 18.2, 21.1, 23.4, 25.0],
                     basal_area_m2_ha=[21.2, 26.6, 30.2, 32.9, 34.7, 35.7],
                     volume_m3_ha=[135, 200, 260, 313, 363, 407])
    ] * (site_index == 27)
}

module F(length: float, share: float);  // `share` is a shoot's vigour over the leader's
module B(share: float);                 // a bud
module New();                           // marks the shoot before it as new

derivation length: 80;

Start: { produce F(0.1, 1.0) Roll(uniform(0, 2 * pi)) B(1.0); }

group extend:

// A branch loses vigour year by year, and ends where it meets another tree. No shoot points down.
// The numbers of the rules are tuned.
B(share): {
    if organ.order == 1:
        produce Roll(radians(137.5)) F(0.1, share) New() B(share);
    if organ.free_space < elbow_room:
        produce;
    if organ.order == 2:
        nproduce HDir(radians(normal(50, 5))) HRoll() Turn(radians(normal(0, 6)));
    else:
        nproduce HUp(radians(80));
    produce F(0.1, share) New() B(0.78 * share);
}

// Each shoot of a main branch sinks, until it is nearly level.
HDir(slant): {
    if slant < radians(84):
        produce HDir(slant + radians(3));
}

group set_buds:

// The leader sets a whorl. A side shoot forks only if it has had the light and carbon to grow long.
F(length, share) < New(): {
    if organ.order == 1:
        count = int(0.3 + 8 * length + uniform());
        for bud in range(count):
            nproduce [ Roll(bud * 2 * pi / count + normal(0, 0.2)) Pitch(radians(50))
                       B(uniform(0.35, 0.85)) ];
    else:
        side = 1 if uniform() < 0.5 else -1;
        for bud in range(min(int(11 * (length - 0.055) + uniform()), 2)):
            nproduce [ Roll(normal(0, 0.6)) Turn(side * radians(40)) B(0.15 * share) ];
            side = -side;
    produce;
}

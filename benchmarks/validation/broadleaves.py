"""The cottonwood, its plantation and the sugar maple, beside measured trees."""

import numpy as np
import pandas as pd
from PIL import Image

import lgrow

from . import PICTURES, TARGETS, figure, grown, prose, table, within

SEEDS = range(1000, 1005)


def means(options, grammar, years, **parameters):
    """Of the summary and the stand's table, by year, with a few derived columns."""
    runs = [grown(options, grammar, years, seed, **parameters) for seed in SEEDS]
    tables = (
        run.summary if run.stand is None else run.summary.merge(run.stand, on="year")
        for run in runs
    )
    rows = pd.concat(tables).eval("""
        wood = stem_dry_kg + branch_dry_kg
        npp = photosynthesis_kgC - respiration_kgC
        slenderness = height_m / base_diameter_m
    """)
    return rows.groupby("year").mean().assign(runs=rows.groupby("year").size())


def plantation(options):
    yield "## The plantation"
    ours = means(options, "cottonwood_plantation", 5).loc[5]
    roots = ours.root_kgC / (ours.stem_kgC + ours.branch_kgC + ours.foliage_kgC)
    yield table(
        TARGETS,
        [
            within("Height at 5, m", "Fit", 6.0, 9.6, ours.mean_height_m),
            within("dbh, cm", "Fit", 5.0, 8.4, 100 * ours.mean_dbh_m),
            within(
                "Stem and branches, dry t/ha",
                "Tuned",
                45,
                64,
                ours.aboveground_wood_dry_kg_ha / 1e3,
            ),
            within(
                "Branches' share of that, %", "Tuned", 9, 26, 100 * ours.branch_dry_kg / ours.wood
            ),
            within("Leaf area index", "Tuned", 2.2, 7.0, ours.lai),
            within("Roots over shoot", "Input", 0.12, 0.29, roots),
        ],
    )
    runs = [grown(options, "cottonwood_plantation", 5, seed) for seed in SEEDS]
    carbon = max(run.trees.carbon_residual_kgC.abs().max() for run in runs)
    water = max(run.stand.water_residual_mm.abs().max() for run in runs)
    yield prose(f"""
        The measurements are of five poplar clones at 1 × 1 m at New Franklin, Missouri (Dowell et
        al. 2009, in BETYdb). The branches' share is that of poplars in BAAD (Falster et al. 2015),
        and the leaf area index spans 90 % of 57 values in BETYdb. lgrow's yield is near the mean
        of the five clones, and **below that of the three cottonwoods among them**, 54 to 64 t/ha.
        The books close to {carbon:.0e} kg C and {water:.0e} mm. One value was fitted, with the
        command below. These data could not pin down `leaf_area` as well, so that was tuned.
    """)
    yield (
        "```text\nlgrow calibrate cottonwood_plantation --set block=2 --set variation=0 \\\n"
        "    --data grammars/data/cottonwood_measured.csv \\\n"
        "    --fit summer_growth=0.0007:0.0013 --runs 32 --seeds 3\n```"
    )
    rows = []
    for spacing in (1, 1.5, 2):
        at_5 = means(options, "cottonwood_plantation", 5, block=2, spacing=spacing).loc[5]
        sizes = at_5.mean_height_m, 100 * at_5.mean_dbh_m, at_5.aboveground_wood_dry_kg_ha / 1e3
        rows.append([f"{spacing:g} m", *sizes])
    yield table(["Spacing, on a block of 2 × 2", "Height at 5, m", "dbh, cm", "Dry t/ha"], rows)
    old = means(options, "cottonwood_plantation", 15, block=3)
    columns = old.stems_per_ha, old.mean_height_m, 100 * old.mean_dbh_m, old.lai
    rows = [[f"Age {age}", *(each[age] for each in columns)] for age in (5, 10, 15)]
    yield table(["A block of 3 × 3", "Stems a hectare", "Height, m", "dbh, cm", "LAI"], rows)
    yield prose("""
        Wider spacing should give thicker trees and less yield: a **test** of the direction only. A
        stand that is left should thin itself. Equal trees do not, so their `variation` was
        **tuned** until they did. No measurement was at hand for how fast they should. **The old
        stand's trees are too slender**, since nothing bends or breaks them.
    """)


def responses(options):
    yield "## More CO₂ and less rain"
    usual, rich, dry = (
        means(options, "cottonwood_plantation", 5, **changes)
        for changes in ({}, {"co2": 550}, {"rain_fraction": 0.3})
    )
    npp, lai = (rich[name].loc[2:3].sum() / usual[name].loc[2:3].sum() for name in ("npp", "lai"))
    wood = dry.aboveground_wood_dry_kg_ha[5] / usual.aboveground_wood_dry_kg_ha[5]
    yield table(
        TARGETS,
        [
            within("Production at 550 ppm over ambient, years 2 and 3", "Test", 1.03, 1.45, npp),
            within("Leaf area, likewise", "Test", 0.89, 1.15, lai),
            within("Wood at 5 with 30 % of the rain, over that with all", "Test", None, 0.9, wood),
        ],
    )
    yield prose("""
        The first two are the mean ± 2 standard deviations of POP-EUROFACE (Norby et al. 2005, in
        BETYdb). The third is a direction, not a measurement. Nothing tests `warming`.
    """)


def open_tree(options):
    yield "## A cottonwood in the open"
    ours = means(options, "cottonwood", 8)
    at_8 = ours.loc[8]
    dbh = 100 * at_8.dbh_m
    yield table(
        TARGETS,
        [
            within("Height at 5, m", "Tuned", 5.5, 10, ours.height_m[5]),
            within("Stem and branches at 4, dry kg", "Tuned", 2.6, 10.4, ours.wood[4]),
            within(
                "Leaf mass at 8, over that of measured trees of its dbh",
                *("Test", 0.33, 3.0, at_8.foliage_dry_kg / (0.0127 * dbh**1.83)),
            ),
            within(
                "Wood at 8, over that of measured trees of its dbh and height",
                *("Test", 0.64, 1.55, at_8.wood / (0.0625 * (dbh**2 * at_8.height_m) ** 0.831)),
            ),
        ],
    )
    yield prose(f"""
        The measured trees weighed 5.2 kg at four years (Lu et al. 2011). The two allometries are
        ± 2 standard deviations of 28 poplars in BAAD, which grew in stands. The dbh at 5 is
        {100 * ours.dbh_m[5]:.1f} cm, where Felix et al. (2008, in BETYdb) have 9.5 cm. Single seeds
        differ by a fifth in mass, by the few branches that the young tree happens to set.
    """)
    old = grown(options, "cottonwood", 25)
    by_year = old.summary.set_index("year")
    gained = by_year.height_m.diff(5) / 5
    columns = by_year.height_m, gained, 100 * by_year.dbh_m, by_year.crown_width_m
    columns += (by_year.leaf_area_m2,)
    heads = ["One seed", "Height, m", "Gained a year, m", "dbh, cm", "Crown, m", "Leaves, m²"]
    yield table(heads, [[f"Age {age}", *(c[age] for c in columns)] for age in (10, 15, 20, 25)])
    runs = grown(options, "cottonwood_plantation", 5), old, grown(options, "sugar_maple", 30)
    sheet = Image.new("RGB", (1560, 640), "white")
    for left, width, run in zip((0, 400, 1020), (400, 620, 540), runs, strict=True):
        sheet.paste(lgrow.picture(run, size=(width, 640), view=(20, 8)), (left, 0))
    sheet.save(PICTURES / "broadleaves.jpg", quality=88)
    yield "![A plantation at 5, a cottonwood at 25 and a maple at 30](pictures/broadleaves.jpg)"
    yield prose("""
        No measurement of old open-grown trees was at hand. The crown's shape was tuned by eye. Its
        lowest branches live on as thin whips, where a real tree would have shed them.
    """)


def maple(options):
    yield "## Sugar maple"
    saplings = pd.read_csv(options.data / "baad-sugar-maple.csv").query("height_m > 0.9")
    slender = 100 * saplings.height_m / saplings.base_diameter_cm
    low, high = (round(slender.mean() + k * slender.std()) for k in (-2, 2))
    lights = 0.02, 0.05, 0.15, 1.0
    ours = {each: means(options, "sugar_maple", 12, light_fraction=each) for each in lights}
    shaded = [grown(options, "cottonwood", 5, seed, light_fraction=0.05) for seed in SEEDS]
    old = grown(options, "sugar_maple", 30).summary
    fastest = max(ours[1.0].height_m.diff().max(), old.height_m.diff().max())
    yield table(
        TARGETS,
        [
            within("Greatest yearly height growth in the open, m", "Input", None, 1, fastest),
            *(
                within(
                    f"Height over base diameter at 12, in {100 * each:g} % light",
                    "Tuned",
                    low,
                    high,
                    ours[each].slenderness[12],
                )
                for each in (0.05, 0.15)
            ),
            within(
                "Maples of 5 that live in 5 % light", "Tuned", 5, None, int(ours[0.05].runs[12])
            ),
            within("Cottonwoods of 5 that do", "Test", None, 0, sum(not r.death for r in shaded)),
        ],
    )
    rows = []
    for light, years in ours.items():
        at_12 = years.reindex([12]).iloc[0]
        sizes = [at_12.height_m, at_12.slenderness, at_12.leaf_area_m2]
        sizes = [None if np.isnan(size) else size for size in sizes]
        rows.append([f"{100 * light:g} % light", int(np.nan_to_num(at_12.runs)), *sizes])
    yield table(["At 12", "Of 5 reach it", "Height, m", "Over base diameter", "Leaves, m²"], rows)
    dark = grown(options, "sugar_maple", 30, light_fraction=0.05)
    last, lit = dark.summary.iloc[-1], old.iloc[-1]
    yield prose(f"""
        The range is ± 2 standard deviations of {len(saplings)} measured saplings over 0.9 m, in
        0.4 to 35 % light (Delagrange et al. 2004, in BAAD). They gained
        {(saplings.height_m / saplings.age).mean():.2f} m a year. **In 2 % light lgrow's are too
        slender**, for they have no carbon left for wood, while real maples live in 1 %.
        One seed at {dark.years} years is {figure(last.height_m)}
        m tall in 5 % light. In the open it is {figure(lit.height_m)} m tall at 30, with a dbh of
        {figure(100 * lit.dbh_m)} cm; no measurement was at hand for that.
    """)

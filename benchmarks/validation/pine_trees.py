"""The trees of `pine_forest`, beside felled and open-grown ones; and what its mechanisms do."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from . import PICTURES, TARGETS, figure, grown, prose, table, within
from .pine_forest import SEEDS, UNTHINNED, living, rotations

VARIANTS = Path(__file__).parents[1] / "pine_variants.l"
PARTS = {
    "foliage_dry_kg": "Needles, kg",
    "branch_dry_kg": "Branches, kg",
    "stem_dry_kg": "Stem, kg",
    "crown_length_m": "Crown length, m",
    "stem_volume_m3": "Stem volume, m³",
}


def measured_trees(options):
    """In the columns of `trees.csv`. The climbed trees have only a volume."""
    felled = pd.read_csv(options.data / "baad-Vanninen2005.csv", encoding="latin-1")
    climbed = pd.read_csv(options.data / "stem-volumes.csv.gz")
    stem = felled["stem sapwood mass"] + felled["stem heartwood mass"] + felled["stem bark mass KG"]
    weighed = {
        "year": felled["tree age"],
        "dbh_m": felled.D13 / 1000,
        "height_m": felled["tree height CM"] / 100,
        "foliage_dry_kg": felled["needle mass "],
        "branch_dry_kg": felled["branch mass"],
        "stem_dry_kg": stem,
        "crown_length_m": felled["crown length cm"] / 100,
        "heartwood_share": felled["stem heartwood mass"] / stem,
    }
    volumes = {
        "dbh_m": climbed.dbh / 100,
        "height_m": climbed.h,
        "stem_volume_m3": climbed.v / 1000,
    }
    return pd.concat([pd.DataFrame(weighed), pd.DataFrame(volumes)], ignore_index=True)


def sizes(trees):
    """The terms of ln y = a + b ln dbh + c ln height."""
    return np.column_stack([np.ones(len(trees)), np.log(trees.dbh_m), np.log(trees.height_m)])


def gap(measured, ours, part):
    """How far our trees lie from the fit to the measured ones, in its standard deviations."""
    known = measured.query(f"{part} > 0 and dbh_m > 0.04 and height_m < 28")
    fit, squares, *_ = np.linalg.lstsq(sizes(known), np.log(known[part]))
    ours = ours.query("dbh_m > 0.04")
    return np.mean(np.log(ours[part]) - sizes(ours) @ fit) / np.sqrt(squares[0] / (len(known) - 3))


def of_age(runs, year):
    trees = pd.concat(living(run, year) for run in runs)
    return trees.assign(crown_length_m=trees.height_m - trees.crown_base_m)


def felled(options):
    yield "## Felled trees"
    measured, runs = measured_trees(options), rotations(options)
    ours = {age: of_age(runs, age) for age in (20, 40, 80)}

    def cell(trees, part, limit):
        text = f"{(off := gap(measured, trees, part)):+.2f}".replace("-", "−")
        return text if abs(off) <= limit else f"**{text}, missed**"

    limits = {20: 1.5, 40: 1, 80: 1}
    dense = of_age(rotations(options, **UNTHINNED), 80)
    rows = [
        [
            label.split(",")[0],
            *(cell(ours[age], part, limit) for age, limit in limits.items()),
            cell(dense, part, np.inf),
        ]
        for part, label in PARTS.items()
    ]
    heads = [f"At {age}: within {limit}" for age, limit in limits.items()]
    yield table(["Tuned", *heads, "Unthinned, at 80"], rows)
    yield prose("""
        Each part was fitted as ln y = a + b ln dbh + c ln height, to the measured trees that are
        over 4 cm thick and under 28 m tall. The table gives the mean distance of lgrow's trees from
        that fit, in standard deviations of the measured ones. Measured diameters include bark.
        So does the measured stem whose share of heartwood is given below.
        `pine_forest` has none apart from its wood, and its branches include the dead ones.
    """)
    rows = []
    for age, (first, last) in {40: (25, 45), 80: (65, 100)}.items():
        shares = measured.heartwood_share[measured.year.between(first, last)].quantile([0.1, 0.9])
        label = f"Heartwood in the stem at {age}, beside trees of {first} to {last}"
        rows.append(within(label, "Tuned", *shares.round(2), ours[age].heartwood_share.mean()))
    yield table(TARGETS, rows)
    plot_trees(measured, pd.concat(ours.values()))
    yield "![The parts of measured and simulated trees, by their diameter](pictures/pine-trees.png)"


def plot_trees(measured, ours):
    picture = Figure(figsize=(8.4, 5), layout="constrained")
    panels = {"height_m": "Height, m", **PARTS}
    for axes, (part, label) in zip(picture.subplots(2, 3).flat, panels.items(), strict=True):
        known = measured.dropna(subset=["year"] if part == "height_m" else [part])
        axes.loglog(100 * known.dbh_m, known[part], ".", ms=3, c="#aaa", label="Measured")
        for (age, trees), colour in zip(
            ours.groupby("year"), ("#dba431", "#3f7f3b", "#3a76a8"), strict=True
        ):
            axes.plot(100 * trees.dbh_m, trees[part], ".", ms=4, c=colour, label=f"lgrow at {age}")
        axes.set(xlabel="dbh, cm", ylabel=label, xlim=(3, 50))
        axes.set_xticks([5, 10, 20, 40])
        if part.endswith("_m"):
            axes.set_yticks([2, 5, 10, 20])
        axes.minorticks_off()
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}")
    picture.legend(
        *axes.get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False
    )
    picture.savefig(PICTURES / "pine-trees.png", dpi=110)


def open_grown(options):
    yield "## A tree in the open"
    runs = [grown(options, "pine_forest", 50, seed, planted=1, plot_side=60) for seed in SEEDS]
    ours, rows = pd.concat(run.summary for run in runs).groupby("year").mean(), []
    for age, tree in ours.loc[[15, 25, 50]].iterrows():
        usual = np.exp(-0.1797 + 0.6267 * np.log(100 * tree.dbh_m))
        size = f"{figure(tree.height_m)} m tall, dbh {figure(100 * tree.dbh_m)} cm"
        label = f"Crown width at {age}, m ({size})"
        limits = (round(usual * np.exp(2 * 0.19 * side), 1) for side in (-1, 1))
        rows.append(within(label, "Test", *limits, tree.crown_width_m))
    wood = pd.concat(run.segments for run in runs)
    lowest = min(wood.z.min(), (wood.z + wood.dz * wood.length).min())
    yield table(TARGETS, [*rows, within("The lowest wood at 50, m", "Test", 0, None, lowest)])
    yield prose("""
        One tree on a plot of 60 m. The ranges are two standard deviations either side of the width
        that Hasenauer (1997) gives for an open-grown Scots pine of the same dbh. **The crowns are
        narrow, most of all in youth.** The rule that slows a young leader shortens its side shoots
        too, and the carbon that they leave thickens the stem. With twigs of full length from the
        start, a young stand's crowns were wide enough, but it had far too many needles at 15 years.
        No value has been tuned to the open-grown tree.
    """)


def shared_needles(run, side, cube=0.5):
    """The share of the needles that lie in a cube of this many metres with another tree's."""
    shoots = run.segments.query("foliage_kgC > 0")
    place = [shoots.x % side // cube, shoots.y % side // cube, shoots.z // cube]
    is_shared = shoots.groupby(place).tree.transform("nunique") > 1
    return shoots.foliage_kgC[is_shared].sum() / shoots.foliage_kgC.sum()


def variants(options):
    yield "## What the mechanisms do"
    cases = {
        "As shipped": {},
        "Five times the rays": {"accuracy": 0.5},
        "Crowns do not avoid each other": {"elbow_room": 0},
        "Buds die below 30 % light, not by deficit": {"variant": "light_threshold"},
        "Shoots by the Borchert–Honda rule": {"variant": "borchert_honda"},
        "Unthinned": UNTHINNED,
        "Unthinned, and no stem breaks": UNTHINNED | {"variant": "no_breaking"},
    }
    rows = []
    for label, parameters in cases.items():
        run = grown(options, VARIANTS, 50, SEEDS[0], plot_side=8, **parameters)
        stand, tree = run.stand.iloc[-1], run.summary.iloc[-1]
        size = stand.stems_per_ha, tree.height_m, 100 * tree.dbh_m, stand.volume_m3_ha
        crown = tree.height_m - tree.crown_base_m, tree.crown_width_m, stand.foliage_kgC_ha / 500
        ended = f" (all dead at {run.years})" if run.death else ""
        rows.append([label + ended, *size, *crown, 100 * shared_needles(run, 8)])
    heads = [
        "Stems",
        "Height, m",
        "dbh, cm",
        "m³/ha",
        "Crown length, m",
        "Width, m",
        "Needles, t/ha",
    ]
    yield table(["At 50 years", *heads, "Shared, %"], rows)
    yield prose("""
        One seed on a plot of 8 m, from `benchmarks/pine_variants.l`. *Shared* needles lie in the
        same cube of 0.5 m as another tree's. The other values were tuned for the shipped rules and
        not again for each variant, so this shows what a rule does here, and not what it could do
        at its best. Avoidance is what keeps the crowns apart. A threshold of light does about as
        well as a branch's deficit, but needs a number of its own. The Borchert–Honda rule of
        Sievänen et al. (2018) makes the crowns too long and narrow here, and is not used.
    """)

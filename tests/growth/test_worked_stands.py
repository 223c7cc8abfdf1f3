"""The tables of a stand, and the light that its trees share, worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from designed_trees import assert_table, grow, level_leaf, mean_width, notes, write
from pytest import approx

pytestmark = [
    pytest.mark.usefixtures("here"),
    pytest.mark.filterwarnings("error::lgrow.InputWarning"),
    pytest.mark.filterwarnings("ignore:.* in year "),  # made-up trees need not be plausible
]

# A stem of two segments, with a branch of 0.5 m and 2 cm² between them. Lengths are in m and
# cross-sections in cm². The tallest trees are not the thickest, and the shortest has a thick base.
TREES = pd.DataFrame(
    [
        ("a", 1, 2, 1.0, 20, 4.0, 9, 0.10, "lives"),
        ("b", 3, 9, 0.5, 11, 3.0, 10.5, 0.11, "is felled"),
        ("c", 5, 4, 0.8, 30, 2.0, 25, 0.12, "lives"),
        ("d", 7, 1, 1.2, 90, 9.0, 80, 0.13, "dies"),
        ("e", 9, 7, 0.4, 40, 0.7, 35, 0.14, "lives"),
        ("f", 11, 3, 0.9, 18, 6.0, 4, 0.15, "lives"),
        ("g", 13, 8, 0.7, 10, 5.0, 8, 0.16, "is felled"),
        ("h", 15, 5, 0.6, 19, 3.5, 16, 0.17, "lives"),
    ],
    columns=["name", "x", "y", "lower", "lower_cm2", "upper", "upper_cm2", "leaf", "fate"],
)
RENEW = "Leaf(area) --> Leaf(0 if area == 0.05 else area + 0.02);"
HECTARES = 20 * 15 / 10_000


def stand(changes):
    return f"site = replace(site, stand=Stand({changes}))\n"


def mapped(save, rows, plot, more=""):
    save("x,y,grammar\n" + "".join(f"{x},{y},{name}\n" for x, y, name in rows), "stems.csv")
    return stand(f"layout=read_stem_map('stems.csv', plot={plot}), {more}")


@pytest.fixture
def mixed(save):
    """Two years of `TREES`. In the first, those that live lose 0.05 m² of leaf and gain 0.02 m²."""
    for t in TREES.itertuples():
        axiom = f"""
            F({t.lower}, {t.lower_cm2}) [ SetHead(1, 0, 0) F(0.5, 2) {level_leaf(t.leaf)} ]
            F({t.upper}, {t.upper_cm2}) {level_leaf(0.05)}
        """
        changes = f"""
        photosynthesis = LightUse(efficiency={0.0004 if t.fate == "dies" else 0.004})
        wood = replace(wood, lateral_share=0)
        seedling = Seedling(reserve={0.5 * (t.fate != "dies")})
        schedule += [propose(), commit]
        """
        write(axiom, changes, RENEW, f"{t.name}.l")
    thinning = "thinning=Thinning(density=Curve({0: 200, 9: 200}), choose='below')"
    rows = TREES[["x", "y", "name"]].values
    return grow("F(1, 1)", mapped(save, rows, (0, 0, 20, 15), thinning), years=2)


def worked_trees():
    """The summary's columns for each of `TREES` after the first year."""
    t, lives = TREES, TREES.fate == "lives"
    leaf_area = t.leaf + 0.05
    stem, branch = 0.02 * (t.lower * t.lower_cm2 + t.upper * t.upper_cm2), 0.02 * 0.5 * 2
    production = np.where(lives, 0.004, 0.0004) * 0.8 * 1400 * leaf_area
    roots, new_leaf = 1.2 * leaf_area / 20, lives * 0.02 / 20
    maintenance = 0.2 * leaf_area / 20 + 0.05 * 0.75 * (stem + branch) + 0.3 * roots
    respiration = maintenance + lives * 0.25 * (production - maintenance)
    worked = {
        "height_m": t.lower + t.upper,
        "dbh_m": 0.02 * np.sqrt(t.upper_cm2 / np.pi) * (t.name != "e"),
        "base_diameter_m": 0.02 * np.sqrt(t.lower_cm2 / np.pi),
        "crown_base_m": t.lower,
        "leaf_area_m2": leaf_area,
        "foliage_kgC": (leaf_area - 0.03 * lives) / 20,
        "stem_kgC": stem,
        "branch_kgC": branch,
        "root_kgC": roots + 1.2 * new_leaf,
        "wood_dry_kg": (stem + branch + roots + 1.2 * new_leaf) / 0.4,
        "photosynthesis_kgC": production,
        "respiration_kgC": respiration,
        "rhizodeposition_kgC": 0.3 * new_leaf,
        "litter_kgC": lives * 0.05 / 20,
        "reserve_kgC": 0.5 * lives + production - respiration - 2.5 * new_leaf,
        "carbon_residual_kgC": 0,
        "segments": 3,
        "leaves": 2,
        "gpp_kgC": production,
        "stem_dry_kg": stem / 0.4,
        "branch_dry_kg": branch / 0.4,
        "foliage_dry_kg": (leaf_area - 0.03 * lives) / 20 / 0.4,
        "stem_sapwood_kgC": 0.75 * stem,
        "coarse_root_kgC": 0,
        "crown_width_m": [
            mean_width([(0, 0), (0.5, 0), (0.5, north(outer)), (0, north(inner))])
            for outer, inner in zip(t.leaf + 0.02 * lives, 0.05 * ~lives, strict=True)
        ],
        "dropped_shoots": 0,
    }
    is_felled = t.fate == "is felled"
    harvest = is_felled * (stem + branch + leaf_area / 20)
    return pd.DataFrame(worked).mul(~is_felled, axis=0).assign(harvest_kgC=harvest)


def north(area):
    """How far the centre of a level leaf lies from its base."""
    return np.sqrt(area / (0.75 * np.pi * 0.5))


def test_the_tables_of_a_mixed_stand(mixed):
    trees = worked_trees()
    own = {
        "year": [1] * 8,
        "tree": list(range(8)),
        "x": TREES.x.tolist(),
        "y": TREES.y.tolist(),
        "grammar": list("abcdefgh"),
        "alive": [1, 0, 1, 0, 1, 1, 0, 1],
        "thinned": [0, 1, 0, 0, 0, 0, 1, 0],
        "copy": [0] * 8,
        "stem_volume_m3": (trees.stem_kgC / 200).tolist(),
    }
    assert_table(mixed.trees.query("year == 1"), own | trees.to_dict("list"))

    living = trees[TREES.fate == "lives"]
    means = {name: [sum(values) / 5] for name, values in living.items()}
    assert_table(mixed.summary[:1], {"year": [1]} | means)

    at_breast_height = np.array([9, 25, 0, 4, 16]) * 1e-4  # m²
    worked = {
        "year": 1,
        "stems_per_ha": 5 / HECTARES,
        "thinned_per_ha": 2 / HECTARES,
        "died_per_ha": 1 / HECTARES,
        "mean_height_m": (5 + 2.8 + 1.1 + 6.9 + 4.1) / 5,
        "dominant_height_m": (2.8 + 4.1 + 5) / 3,  # a hundred a hectare are the three thickest
        "mean_dbh_m": 0.02 * (3 + 5 + 0 + 2 + 4) / np.sqrt(np.pi) / 5,
        "quadratic_mean_dbh_m": 2 * np.sqrt(at_breast_height.mean() / np.pi),
        "basal_area_m2_ha": at_breast_height.sum() / HECTARES,
        "mean_crown_base_m": (1 + 0.8 + 0.4 + 0.9 + 0.6) / 5,
        "volume_m3_ha": living.stem_kgC.sum() / 200 / HECTARES,
        "foliage_kgC_ha": living.foliage_kgC.sum() / HECTARES,
        "wood_dry_kg_ha": living.wood_dry_kg.sum() / HECTARES,
        # These two are of the whole year, so they include the tree that died in it.
        "lai": (0.15 + 0.17 + 0.18 + 0.19 + 0.20 + 0.22) / 300,
        "photosynthesis_kgC_ha": (4.48 * 0.93 + 0.448 * 0.18) / HECTARES,
        "gpp_kgC_ha": (4.48 * 0.93 + 0.448 * 0.18) / HECTARES,
        "light_caught": 0.8 * (0.93 + 0.18) / 300,
        "aboveground_wood_dry_kg_ha": (living.stem_kgC.sum() + 5 * 0.02) / 0.4 / HECTARES,
        # The two thinned stems have 37 and 47 m · cm², and each of their branches has 1.
        "thinned_volume_m3_ha": 84e-4 / HECTARES,
        "thinned_wood_dry_kg_ha": 86 * 0.02 / 0.4 / HECTARES,
        "harvest_kgC_ha": (86 * 0.02 + (0.16 + 0.21) / 20) / HECTARES,
        "harvested_wood_dry_kg_ha": 0,
        "harvested_volume_m3_ha": 0,
        "died_volume_m3_ha": 828e-4 / HECTARES,  # 1.2 m of 90 cm² and 9 m of 80 cm²
        "total_yield_m3_ha": (living.stem_kgC.sum() / 200 + 84e-4 + 828e-4) / HECTARES,
    }
    assert_table(mixed.stand[:1], {name: [value] for name, value in worked.items()})

    assert mixed.trees.query("year == 2").tree.tolist() == [0, 2, 4, 5, 7]
    assert mixed.stand.loc[1, ["thinned_per_ha", "died_per_ha"]].tolist() == [0, 0]
    bases = mixed.segments.query("parent == -1")[["tree", "x", "y"]].values.tolist()
    assert bases == [[0, 1, 2], [1, 5, 4], [2, 9, 7], [3, 11, 3], [4, 15, 5]]


def test_a_small_plot_has_one_dominant_tree_and_of_equally_thick_ones_the_tallest(save):
    for name, height in (("a", 2), ("b", 3)):
        write(f"F({height}, 9)", "schedule = []", name=f"{name}.l")
    run = grow("F(1, 1)", mapped(save, [(1, 1, "a"), (2, 1, "b")], (0, 0, 3, 2)))
    assert run.stand.dominant_height_m[0] == approx(3)


def test_each_species_has_its_own_wood_density_in_a_mixed_stand(save):
    for name, density in (("light", 150), ("heavy", 350)):
        write("F(2, 9)", f"wood = replace(wood, {density=}); schedule = []", name=f"{name}.l")
    run = grow("F(1, 1)", mapped(save, [(1, 1, "light"), (2, 1, "heavy")], (0, 0, 20, 15)))
    volume = 2 * 9e-4
    assert run.trees.stem_kgC.tolist() == approx([150 * volume, 350 * volume])
    assert run.trees.stem_volume_m3.tolist() == approx([volume, volume])
    assert run.stand.volume_m3_ha[0] == approx(2 * volume / HECTARES)


def test_thinning_for_an_age_follows_that_years_row():
    density = "Curve({0: 10_000, 1: 7_000, 3: 3_400}, steps=True)"
    changes = stand(f"layout=Rows(rows=2, per_row=3, spacing=1), thinning=Thinning({density=!s})")
    table = grow("F(1, 1)", changes + "schedule = []", years=4).stand
    assert (6e-4 * table.stems_per_ha).tolist() == approx([6, 4, 4, 2])
    assert (6e-4 * table.thinned_per_ha).tolist() == approx([0, 2, 0, 2])


def replicas(gap):
    """Three years of nine poles, 1 m tall when sown, that gain 1 m a year.

    A bud 10 m above the eastern neighbour makes a leaf each year, whose area is its free space.
    """
    layout = "layout=Rows(rows=3, per_row=3, spacing=2, row_spacing=5)"
    changes = stand(f"{layout}, mode='replica', age_gap={gap}, other_age_share=1")
    changes += "cone, schedule = Cone(half_angle=1, reach=16), [propose()]"
    rules = """
    F(length, cm2) --> F(length + 1, cm2);
    B(length, cm2) --> Leaf(organ.free_space) B(0, 0);
    """
    return grow("F(1, 1) [ MoveTo(2, 0, 10) SetHead(0, 0, -1) B(0, 0) ]", changes, rules, years=3)


def test_replicas_are_copies_of_the_middle_tree():
    run = replicas(0)
    last = run.trees.query("year == 3")
    assert run.summary.height_m.tolist() == approx([2, 3, 4])
    assert last.height_m.tolist() == approx([4] * 9)
    assert last["copy"].tolist() == [1, 1, 1, 1, 0, 1, 1, 1, 1]
    assert last.grammar.tolist() == ["designed"] * 9
    assert (last.x.tolist(), last.y.tolist()) == ([1, 3, 5] * 3, [2.5] * 3 + [7.5] * 3 + [12.5] * 3)
    assert run.stand.volume_m3_ha[2] == approx(9 * 4e-4 / 0.009)
    assert run.segments[["x", "y"]].values.tolist() == [[3, 7.5]]


@pytest.mark.parametrize(("gap", "heights"), [(0, [1, 2, 3]), (2, [3, 4, 5]), (-1, [1, 1, 2])])
def test_a_tree_begins_each_year_among_neighbours_that_are_older_by_the_age_gap(gap, heights):
    run = replicas(gap)
    assert (10 - run.leaves.area).tolist() == approx(heights)
    assert run.summary.height_m.tolist() == approx([2, 3, 4])  # of the middle tree alone


def test_neighbours_are_older_by_the_age_gap_at_the_end_of_each_year():
    assert replicas(2).trees.query("tree == 0").height_m.tolist() == approx([4, 5, 6])


def test_the_stated_share_of_the_neighbours_has_the_other_age():
    layout = "layout=Rows(rows=20, per_row=20, spacing=1)"
    changes = stand(f"{layout}, mode='replica', age_gap=3, other_age_share=0.3")
    run = grow("F(1, 1)", changes + "schedule = [propose()]", "F(l, a) --> F(l + 1, a);")
    deviation = np.sqrt(0.3 * 0.7 / 400)
    assert (run.trees.height_m > 2).mean() == approx(0.3, abs=3 * deviation)


def test_thinning_of_replicas_first_clears_the_middle_trees_share_of_the_ground():
    # Five stems on 18 m² have a circle of 1.07 m each. Only stems 3 and 5 are within it.
    layout = "layout=Rows(rows=3, per_row=3, spacing=1, row_spacing=2)"
    thinning = "thinning=Thinning(density=Curve({0: 2800, 9: 2800}))"
    for seed in range(4):
        changes = stand(f"{layout}, mode='replica', {thinning}") + "schedule = []"
        felled = grow("F(1, 1)", changes, seed=seed).trees.query("thinned == 1").tree.tolist()
        assert len(felled) == 4 and {3, 5} <= {*felled} and 4 not in felled


LOOK = "schedule = [photosynthesise, lambda plant: note(plant.leaves.q_in[0])]\n"
FROM_THE_EAST = "site = Site(sky=Sky([[0.8, 0, 0.6]], [1000]))\n"
TWO_LEAVES = f"F(1, 1) {level_leaf(0.1)} F(1.5, 1) {level_leaf(0.1)}"


@pytest.mark.parametrize(
    ("kind", "q_in"),
    [
        ("mode='individual'", [400, 400, 1000]),
        ("mode='replica'", [400]),
        ("edge='periodic'", [400, 400, 400]),
    ],
)
def test_a_neighbours_leaf_takes_its_share_of_the_beam(kind, q_in):
    # From the lower leaf the beam rises 1.5 m in 2 m, to the upper leaf of the next tree.
    changes = stand(f"layout=Rows(rows=1, per_row=3, spacing=2), {kind}")
    grow(TWO_LEAVES, FROM_THE_EAST + changes + LOOK)
    assert notes() == approx(q_in)


@pytest.mark.parametrize(("twigs_block", "lit"), [(False, True), (True, False)])
def test_a_neighbours_wood_shades_only_as_its_species_says(save, twigs_block, lit):
    write(f"F(1, 1) {level_leaf(0.1)}", LOOK, name="leafy.l")
    write("F(9, 90)", "schedule = []", name="broadleaf.l")
    write("F(9, 9)", f"foliage = replace(needles, {twigs_block=}); schedule = []", name="fir.l")
    rows = [(0, 0, "leafy"), (1, north(0.1), "broadleaf"), (2, north(0.1), "fir")]
    grow("F(1, 1)", FROM_THE_EAST + mapped(save, rows, (-1, -1, 3, 1)))
    reach = np.sqrt(9e-4 / np.pi) + 0.02
    needles = np.exp(-0.2 * (2 * reach / 0.8) * 30 * 0.01 / (np.pi * reach**2))
    assert notes() == approx([1000 * needles * lit])


def test_a_needle_trees_bare_stem_is_opaque(save):
    write(f"F(1, 1) {level_leaf(0.1)}", LOOK, name="leafy.l")
    write("F(9, 9)", "foliage, shoots = needles, replace(shoots, foliage=0)", name="bare.l")
    rows = [(0, 0, "leafy"), (1, north(0.1), "bare")]
    grow("F(1, 1)", FROM_THE_EAST + mapped(save, rows, (-1, -1, 3, 1)))
    assert notes() == [0]


def test_the_border_forest_is_the_plots_foliage_in_an_even_layer(save):
    write(f"F(1, 1) F(3, 1) {level_leaf(0.3)}", "schedule = []", name="tall.l")
    write(f"F(0.2, 1) {level_leaf(0.1)} F(1.8, 1)", LOOK, name="short.l")
    rows, edge = [(1, 2, "tall"), (3.6, 1, "short")], "edge='border', border_extinction=5"
    grow("F(1, 1)", FROM_THE_EAST + mapped(save, rows, (0, 0, 4, 3), edge))
    # Means by leaf area. The ray leaves the plot below the layer, and so crosses all of it.
    top, base = (0.3 * 4 + 0.1 * 2) / 0.4, (0.3 * 1 + 0.1 * 0) / 0.4
    density = 0.4 / (4 * 3 * (top - base))
    assert notes() == approx([1000 * np.exp(-5 * density * (top - base) / 0.6)])
    # From 2 m further west it leaves within the layer, at a height of 0.2 + 2.4 · 0.75 m.
    rows[1] = (1.6, 1, "short")
    grow("F(1, 1)", FROM_THE_EAST + mapped(save, rows, (0, 0, 4, 3), edge))
    assert notes() == approx([1000 * np.exp(-5 * density * (top - 2) / 0.6)])


def test_the_border_forest_counts_the_foliage_of_every_replica():
    changes = stand("layout=Rows(rows=3, per_row=1, spacing=2), mode='replica', edge='border'")
    grow(TWO_LEAVES, FROM_THE_EAST + changes + LOOK)
    density = 3 * 0.2 / (2 * 6 * 2.5)
    assert notes() == approx([1000 * np.exp(-0.14 * density * (2.5 - 1.75) / 0.6)])


@pytest.mark.parametrize(("mode", "free"), [("individual", [0.75, 0.75, 2]), ("replica", [0.75])])
def test_a_bud_sees_its_neighbours_wood(mode, free):
    changes = stand(f"layout=Rows(rows=1, per_row=3, spacing=1), {mode=}")
    changes += "cone, schedule = Cone(reach=2), [propose()]"
    axiom = "F(1, 1) [ SetHead(1, 0, 0) f(0.25) B(0, 0) ] F(1, 1)"
    grow(axiom, changes, "B(length, cm2): { note(organ.free_space); produce; }")
    assert notes() == approx(free)

"""Taper, rings and knots: worked by hand, and beside what is seen of a tree year by year."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from designed_trees import grow, write
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from pytest import approx
from random_trees import trees

import lgrow
from lgrow.engine import measures
from lgrow.engine.timber.history import StemHistory
from lgrow.engine.timber.recording import updated
from lgrow.engine.traversals import gravelius_order, propagate_up
from lgrow.engine.tree import Tree

pytestmark = [
    pytest.mark.usefixtures("here"),
    pytest.mark.filterwarnings("ignore::lgrow.InputWarning"),  # made-up trees need not be plausible
]

NAN = np.nan
# Each year all wood gets 1 cm thicker in radius if it is 1 m long, and 1 mm if it is shorter.
WIDENING = """
    import numpy as np
    def widen(plant):
        wood = plant.tree.segments
        wood.radius = wood.radius + np.where(wood.length >= 1, 0.01, 0.001)
    def wither(plant):
        if plant.period.year == 2:
            plant.shed(buds=plant.buds.direction[:, 0] > 0.1)
        if plant.period.year == 4:
            plant.shed(segments=(plant.segments.direction[:, 0] > 0.1) & (plant.segments.order == 2)
                       & (plant.segments.base[:, 2] < 1.5))
    wood, seedling = replace(wood, self_pruning=False), Seedling(radius=0.002)
"""


def branch(x, y, z):
    return f"[ SetHead({x}, {y}, {z}) F(0.5, 1) B(0, 0) ]"


@pytest.fixture
def worked():
    """Of four branches, one is pruned, one dies and falls, one dies and stays, and one lives."""
    whorls = [branch(0, -1, 0), branch(1, 0, 1), branch(1, 1, 0) + branch(-1, 0, 0)]
    axiom = "F(0.5, 1) {} F(0.9, 1) {} F(1, 1) {} F(1, 1) B(0, 0)".format(*whorls)
    return write(axiom, WIDENING + "    schedule = [widen, wither, prune(1, years=3)]")


def test_the_knots_of_a_worked_tree(worked):
    knots = lgrow.grow(worked, years=6).stem().knots
    assert knots.state.tolist() == ["pruned", "fallen", "dead", "living"]
    expected = {
        "height_m": [0.5, 1.4, 2.4, 2.4],
        "azimuth_deg": [180, 90, 45, 270],
        "angle_deg": [90, 45, 90, 90],
        "diameter_m": [0.010, 0.010, 0.016, 0.016],  # the second as at the end of year 3
        "year_born": [0, 0, 0, 0],
        "year_died": [3, 2, 2, NAN],
        "year_gone": [3, 4, NAN, NAN],
        "sound_m": [0.005, 0.004, 0.022, 0.062],
        "dead_m": [0, 0.002, 0.04, 0],
        "overgrown_m": [0.003, 0.002, 0, 0],
    }
    for name, values in expected.items():
        assert knots[name].tolist() == approx(values, abs=1e-6, nan_ok=True), name


def test_a_cut_between_two_years_ends_at_the_last_ring_and_takes_the_knots_above_it(worked):
    growth = lgrow.start(worked)
    growth.advance()
    [plant] = growth.plants
    plant.harvest(segments=plant.segments.direction[:, 1] < -0.9)
    plant.harvest(above=2.0)
    now = growth.result().stem()
    growth.advance()
    later = growth.result().stem()
    for stem, cover in ((now, 0), (later, 0.001)):
        assert stem.taper.to_height_m.tolist() == approx([0.5, 1.4, 2.0])
        assert stem.knots.height_m.tolist() == approx([0.5, 1.4])
        pruned = stem.knots.loc[0, ["state", "year_gone", "sound_m", "overgrown_m"]]
        assert pruned.tolist() == ["pruned", 2, approx(0.003), approx(cover, abs=1e-8)]
    assert later.rings(1.9).radius_m.tolist() == approx([0.002, 0.012, 0.013])


def test_old_segments_that_rules_split_keep_their_rings_and_knots():
    halve = (
        "F(length, cm2): {\n if length > 0.6:\n  produce F(length / 2, cm2) F(length / 2, cm2);\n}"
    )
    axiom = f"F(4, 1) {branch(0, 1, 0)} F(1, 1) B(0, 0)"
    changes = WIDENING + "    schedule = [widen, propose(), prune(5, years=1)]"
    stem = grow(axiom, changes, halve, years=4).stem()
    assert stem.taper.length_m.tolist() == approx([0.5] * 10)
    for height in (0.1, 2.2, 3.9):
        assert stem.rings(height).width_m.tolist() == approx([0.002, 0.01, 0.01, 0.01, 0.001], 1e-5)
    assert stem.knots.loc[0, ["height_m", "sound_m"]].tolist() == approx([4, 0.012])


def test_a_branch_that_takes_over_says_which_rings_are_unknown():
    side = "[ SetHead(0.6, 0, 0.8) F(2, 1) B(0, 0) ]"
    changes = WIDENING + """
    def behead(plant):
        if plant.period.year == 3:
            plant.shed(segments=plant.segments.length == 3)
    schedule = [widen, behead]
    """  # fmt: skip
    stem = grow(f"F(1, 1) {side} F(3, 1) B(0, 0)", changes, years=4).stem()
    assert stem.taper.to_height_m.tolist() == approx([1, 2.6])
    rings = stem.rings(2)
    assert rings.radius_m.tolist() == approx([NAN, NAN, NAN, 0.032, 0.042], nan_ok=True)
    assert rings.width_m.tolist() == approx([NAN, NAN, NAN, NAN, 0.01], nan_ok=True)
    assert stem.knots.empty  # the branch is stem now


def test_the_knots_of_a_leaning_stem_point_as_if_it_stood_upright():
    towards = [branch(0, 1, 0), branch(0.8, 0, -0.6), branch(-1, 0, 0)]
    stem = grow(f"SetHead(0.6, 0, 0.8) F(1, 1) {' '.join(towards)} F(2, 1)", "schedule = []").stem()
    assert stem.knots.height_m.tolist() == approx([0.8] * 3)
    assert stem.knots.azimuth_deg.tolist() == approx([0, 90, 270], abs=1e-3)
    assert stem.knots.angle_deg.tolist() == approx([90, 90, np.degrees(np.arccos(-0.6))])
    assert stem.rings(0.9).segment[0] == stem.taper.segment[1]


def watch(plant):
    """By id, each segment's radius under bark, and whether it carries foliage or buds."""
    tree = plant.tree
    wood, lives = tree.segments, set()
    for row in {*tree.buds.segment, *tree.leaves.segment, *np.flatnonzero(tree.segments.foliage)}:
        while row >= 0 and row not in lives:
            lives.add(row)
            row = wood.parent[row]
    radius = np.sqrt((np.pi * wood.radius**2 - wood.bark_area) / np.pi)
    below = np.append(wood.id, -1)[wood.parent]
    return {wood.id[row]: (radius[row], row in lives, below[row]) for row in range(len(wood))}


BARKY_MAPLE = """
include "maple.l";
python {
    from dataclasses import replace
    species = replace(species, wood=replace(species.wood, bark_share=0.2))
}
"""


@pytest.mark.parametrize(
    ("grammar", "years", "parameters"),
    [("pine", 4, {}), ("barky.l", 9, {}), ("coppice", 4, {"block": 1})],
)
def test_the_history_is_what_was_seen_year_by_year(save, grammar, years, parameters):
    save(BARKY_MAPLE, "barky.l")
    growth = lgrow.start(grammar, parameters=parameters)
    seen = [watch(growth.plants[0])]
    for _ in range(years):
        growth.advance()
        seen.append(watch(growth.plants[0]))
    run = growth.result()
    stem, last = run.stem(), run.summary.iloc[-1]
    taper, rings, stems = stem.taper, stem.rings(), set(stem.taper.segment)

    density = growth.plants[0].tree.segments.density[0]
    assert taper.volume_m3.sum() == approx(last.stem_kgC / density)
    assert rings.volume_m3.sum() == approx(
        (np.pi / 4 * taper.wood_diameter_m**2 * taper.length_m).sum(), 1e-6
    )
    assert (rings.volume_m3 * rings.heartwood_share).sum() == approx(
        (np.pi / 4 * taper.heartwood_diameter_m**2 * taper.length_m).sum(), 1e-5
    )
    radii = {(id, year): then[id][0] for year, then in enumerate(seen) for id in stems & set(then)}
    assert rings.set_index(["segment", "year"]).radius_m.to_dict() == approx(radii, 1e-6)

    branches = {id for then in seen for id in set(then) - stems if then[id][2] in stems}
    assert branches and set(stem.knots.branch) == branches
    for knot in stem.knots.itertuples():
        there = [year for year, then in enumerate(seen) if knot.branch in then]
        alive = [year for year in there if seen[year][knot.branch][1]]
        died, gone = max(alive, default=there[0] - 1) + 1, there[-1] + 1
        ends = [year if year <= years else NAN for year in (died, gone)]
        assert [knot.year_born, knot.year_died, knot.year_gone] == approx(
            [there[0], *ends], nan_ok=True
        )
        radius, _, carrier = seen[there[-1]][knot.branch]
        reach = [seen[min(year, years)][carrier][0] for year in (died, gone, years)]
        assert np.cumsum([knot.sound_m, knot.dead_m, knot.overgrown_m]) == approx(reach, 1e-6)
        assert knot.diameter_m == approx(2 * radius, 1e-6)


@settings(max_examples=40)
@given(trees(), st.integers(0, 10**6))
def test_whatever_counts_as_stem_is_followed(segments, seed):
    rng = np.random.default_rng(seed)
    direction = rng.normal((0, 0, 1.2), 0.6, (len(segments), 3))
    segments.direction = direction / np.linalg.norm(direction, axis=1)[:, None]
    segments.length = rng.uniform(0.05, 1.2, len(segments))
    segments.order, segments.shoot = gravelius_order(segments.parent, segments.lateral), segments.id
    steps = (segments.direction * segments.length[:, None]).T.copy()
    segments.base = np.column_stack([propagate_up(segments.parent, s, False) - s for s in steps])
    tree = Tree(segments, history=StemHistory())
    followed = updated(tree, year_ends=True).pieces["id"]
    assert set(segments.id[measures.stem_segments(tree)]) <= set(followed)


@pytest.mark.rendered
def test_the_history_survives_a_stop_and_the_command_gives_it(worked, shell):
    stopped = lgrow.start(worked, out="run")
    for _ in range(3):
        stopped.advance()
    lgrow.grow(worked, years=6, out="run", resume=True)
    whole = lgrow.grow(worked, years=6).stem()
    files = ["--taper", "t.csv", "--rings", "r.csv", "--knots", "k.csv", "--picture", "s.png"]
    assert shell("stem", "run", *files)[0] == 0
    for file, table in (("t", whole.taper), ("r", whole.rings()), ("k", whole.knots)):
        pd.testing.assert_frame_equal(pd.read_csv(f"{file}.csv"), table, check_dtype=False)
    assert Image.open("s.png").size == (1800, 1200)
    report = Path("run/report.html").read_text("utf-8")
    assert all(text in report for text in ("The split stem", "Dead knot", "Cut across at 1.4 m"))

    status, out, _ = shell("stem", "run", "--years", 2, "--height", 2)
    assert status == 0 and "dead     2 of the knots, from 1.40 to 2.40 m" in out
    assert out.splitlines()[-1].split() == ["2", "22.00", "10.00", "0%"]
    for words, message in (
        (["--height", 130], "does not reach 130 m: it ends at 3.4 m"),
        (["--height", "nan"], "Give one number of metres"),
        (["--stem", 2], "has no stem 2"),
        (["--tree", 1], "there is no tree 1"),
        (["--knots", "k.txt"], "End the name in .csv."),
        (["--knots", "run/summary.csv"], "lies in a run folder"),
    ):
        status, _, err = shell("stem", "run", *words)
        assert status == 2 and message in err


def test_a_run_of_an_earlier_format_gives_only_its_taper():
    run = lgrow.load(shutil.copytree(Path(__file__).parents[1] / "data/runs/format-1-stand", "old"))
    stem = run.stem()
    row = run.trees[run.trees.tree == stem.tree].iloc[-1]
    assert stem.taper.volume_m3.sum() == approx(row.stem_volume_m3)
    for ask in (stem.rings, stem.plot, lambda: stem.knots):
        with pytest.raises(lgrow.InputError, match="did not record rings and knots"):
            ask()


def test_a_grammar_without_a_species_has_no_stem_analysis():
    with pytest.raises(lgrow.InputError, match="has no species"):
        lgrow.grow("bush", years=1).stem()

"""Height, diameter and stem of trees that are not one straight pole, and other measures."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import jn_zeros

import lgrow
from lgrow.engine import measures
from lgrow.engine.space import Cone
from lgrow.engine.tree import Copies, Segments, Tree
from lgrow.parts import Scatter

pytestmark = pytest.mark.filterwarnings("ignore::lgrow.InputWarning")


def wood(length, diameter):
    return f"Fd({length}, {diameter / 2}, {diameter / 2})"


def still(save, axiom, python=""):
    """The first year of a tree that does not grow."""
    text = f"""include "sapling.l";
python {{
    from dataclasses import replace
    species = replace(species, schedule=[])
    {python}
}}
Start: {{ produce {axiom}; }}"""
    return lgrow.grow(save(text), years=1)


def test_height_is_measured_from_the_ground(save):
    hanging = "F(1) [ Pitch(3.14159265) F(3) ]"
    plain = lgrow.grow(save(f"derivation length: 1; Start: {{ produce {hanging}; }}"))
    assert plain.summary.height_m[0] == plain.scene[0].tree.height == 1
    planted_deep = still(save, f"MoveTo(0, 0, -0.25) {wood(1.5, 0.02)}")
    assert planted_deep.summary.height_m[0] == 1.25


@pytest.mark.parametrize(
    ("axiom", "dbh", "stem_pieces"),
    [
        pytest.param(
            f"{wood(1, 0.1)} [ {wood(1.9, 0.07)} ] {wood(2, 0.08)}",
            0.08,
            [(1, 0.1), (2, 0.08)],
            id="a strong branch beside a leader",
        ),
        pytest.param(
            f"{wood(1, 0.1)} [ {wood(1, 0.06)} [ {wood(0.5, 0.01)} ] {wood(1, 0.03)} ]"
            f"[ {wood(0.6, 0.05)} ]",
            0.06,
            [(1, 0.1), (1, 0.06), (1, 0.03)],
            id="no leader",
        ),
        pytest.param(
            f"{wood(1, 0.1)} [ {wood(4, 0.09)} ] {wood(0.5, 0.01)}",
            0.09,
            [(1, 0.1), (4, 0.09), (0.5, 0.01)],
            id="a leader that stopped just above breast height",
        ),
        pytest.param(
            f"{wood(3, 0.1)} [ {wood(3, 0.05)} ]",
            0.1,
            [(3, 0.1), (3, 0.05)],
            id="a leader lost high up",
        ),
        pytest.param(
            f"{wood(0.2, 0.1)} [ {wood(3, 0.04)} ] [ {wood(3, 0.01)} ] {wood(2.8, 0.03)}",
            0.05,
            [(0.2, 0.1), (3, 0.04), (2.8, 0.03)],
            id="two stems and a whip from one stool",
        ),
        pytest.param(f"{wood(0.5, 0.1)} [ {wood(0.7, 0.05)} ]", 0, [(0.5, 0.1)], id="too low"),
    ],
)
def test_the_stems_are_found(save, axiom, dbh, stem_pieces):
    plot = "site = replace(site, stand=Stand(layout=Rows(rows=1, per_row=1, spacing=10)))"
    run = still(save, axiom, plot)
    volume = sum(length * math.pi / 4 * diameter**2 for length, diameter in stem_pieces)
    assert run.summary.dbh_m[0] == pytest.approx(dbh)
    assert run.stand.basal_area_m2_ha[0] == pytest.approx(100 * math.pi / 4 * dbh**2)
    assert run.stand.volume_m3_ha[0] == pytest.approx(100 * volume)


def test_the_buckling_height_is_that_of_the_cones_bessel_equation():
    # A cone of base radius r buckles where ρ g H³ / (E r²) = 3/16 j², j the first zero of J₃.
    exact = (3 / 16 * jn_zeros(3, 1)[0] ** 2 * 10e9 * 0.15**2 / 9810) ** (1 / 3)
    assert measures.buckling_height(0.3) == pytest.approx(exact, rel=1e-3)


def test_foliage_that_was_never_lit_has_empty_cells(here):
    run = lgrow.grow("bearberry", years=2, out="run")
    for leaves in (run.leaves, pd.read_csv("run/leaves.csv")):
        cells = leaves[["light", "q_in", "q_abs"]]
        assert set(leaves.age == 0) == {True, False}
        assert cells[leaves.age == 0].isna().all().all()
        assert (cells[leaves.age > 0] > 0).all().all()
    lgrow.export(lgrow.read_tree("run/segments.csv"), "again.csv")
    assert pd.read_csv("again_leaves.csv").light.isna().sum() == (run.leaves.age == 0).sum()
    shoots = lgrow.grow("pine", years=2).segments
    assert shoots.q_abs.isna().tolist() == (shoots.age == 0).tolist()
    assert shoots.light.notna().all()


def test_periods_share_yearly_rates_by_their_days(save, capfd):
    python = """
    def tell(plant): print(plant.year_flows.respiration / plant.foliage_carbon)
    rates = Respiration(foliage=0.5, sapwood=0, roots=0)
    species = replace(species, respiration=rates, schedule=[photosynthesise, respire, tell])
    site = replace(site, clock=Clock(period_days=[10, 30, 160]))"""
    assert still(save, "F(0.1, 1) Hrz() HRoll() Leaf(0.01)", python).death is None
    so_far = [float(line) for line in capfd.readouterr().out.split()]
    assert so_far == pytest.approx([0.5 * 10 / 200, 0.5 * 40 / 200, 0.5])


def test_a_shoots_ends_follow_the_length_that_is_tried(save):
    python = """
    def foliage(shoot):
        assert np.allclose(shoot.tip - shoot.base, shoot.direction * shoot.length[:, None])
        assert np.allclose(shoot.base[1], shoot.tip[0]) and np.allclose(shoot.base[0], [0, 0, 0.1])
        return 0.001 * shoot.length
    shoots = replace(species.shoots, length=lambda shoot: shoot.share, foliage=foliage, shortest=0)
    species = replace(species, shoots=shoots, seedling=Seedling(reserve=0.01),
                      schedule=[propose("two"), solve, commit])
}
group two:
B(share) --> F(7, 1) Pitch(1) F(9, 2) B(1);
python {"""
    run = still(save, f"{wood(0.1, 0.01)} B(1)", python)
    assert run.segments.length[2] == pytest.approx(2 * run.segments.length[1])


@pytest.mark.parametrize("cosine", [False, True])
def test_a_subclass_of_farquhar_is_asked_for_its_assimilation(save, cosine):
    text = """include "poplar.l";
parameter share = 1.0;
python {
    from dataclasses import replace
    class Scaled(Farquhar):
        def assimilation(self, absorbed, temperature):
            return share * super().assimilation(absorbed, temperature)
    model = (Scaled if share != 2 else Farquhar)(vcmax25=40, jmax25=90, rd25=1)
    species = replace(species, photosynthesis=model, schedule=[photosynthesise])
}"""
    settings = {"leaf_cosine": cosine, "cutting_leaves": 9}
    half, plain = (
        lgrow.grow(save(text), years=1, parameters=settings | {"share": s}) for s in (0.5, 2)
    )
    assert half.summary.photosynthesis_kgC[0] == pytest.approx(
        plain.summary.photosynthesis_kgC[0] / 2, rel=1e-9
    )
    assert half.leaves.light.tolist() == pytest.approx(plain.leaves.light.tolist(), rel=1e-6)


@pytest.mark.parametrize("block", [1, 2])
def test_free_space_sees_across_a_periodic_edge(save, capfd, block):
    python = f"""
    species = replace(species, schedule=[propose("look")])
    layout = Rows(rows=1, per_row={block}, spacing=0.4)
    site = replace(site, stand=Stand(layout=layout, edge="periodic"))
}}
group look:
B(_): {{ print(organ.free_space) }}
python {{"""
    still(save, "F(0.1, 1) [ SetHead(1, 0, 0) F(0.25, 1) B(1) ] F(0.1, 1)", python)
    assert [float(x) for x in capfd.readouterr().out.split()] == pytest.approx([0.15] * block)


@given(st.integers(0, 10**6), st.floats(0.1, 1), st.floats(0.1, 1))
def test_a_repeated_scene_gives_the_free_space_of_many_copies(seed, width, depth):
    rng = np.random.default_rng(seed)
    heading = rng.normal(size=(5, 3))
    heading /= np.linalg.norm(heading, axis=1, keepdims=True)
    base, apex = rng.uniform(-0.3, 0.3, (2, 5, 3))
    tree = Tree(Segments.new(5, base=base, direction=heading, length=np.full(5, 0.05)))
    places = np.array([(i * width, j * depth) for i in range(-9, 10) for j in range(-9, 10)])
    many = Cone().free_space(apex, heading, [Copies.at(tree, places)])
    assert Cone().free_space(apex, heading, [Copies(tree)], (width, depth)) == pytest.approx(many)


@given(st.integers(0, 10**6), st.floats(1, 6), st.floats(0, 0.5))
def test_scattered_stems_are_those_of_comparing_every_pair(seed, side, hard_core):
    found = Scatter(side=side, density=15_000, hard_core=hard_core).positions(
        np.random.default_rng(seed)
    )
    rng, stems = np.random.default_rng(seed), [np.full(2, side / 2)]
    while len(stems) < len(found):
        apart = np.abs(stems - (place := rng.uniform(0, side, 2)))
        if np.hypot(*np.minimum(apart, side - apart).T).min() >= hard_core:
            stems.append(place)
    assert np.array_equal(found, stems)


@pytest.mark.parametrize(
    ("python", "message"),
    [
        ("Scatter(side=1000, density=15000)", "1,500,000 stems, and the limit is 500,000"),
        ("Rows(rows=10**6, per_row=10**6, spacing=1)", "the limit is 500,000"),
        ("overcast_sky(rings=20000, sectors_per_ring=20000)", "the limit is 100,000"),
        ("Cone(reach=1e-9)", "0.001 or more"),
        ("Scatter(side=300, density=20000, hard_core=1).positions(None)", "could not be placed"),
    ],
)
def test_sizes_that_would_never_end_are_refused_at_their_line(save, python, message):
    with pytest.raises(lgrow.InputError, match=rf"(?s)model\.l:5.*{message}"):
        still(save, "F(1, 1)", python)


def test_years_and_steps_have_a_limit():
    with pytest.raises(lgrow.InputError, match="limit of 10,000"):
        lgrow.grow("pine", years=10**5)
    with pytest.raises(lgrow.InputError, match="limit of 1,000,000"):
        lgrow.count("bush", steps=10**12)

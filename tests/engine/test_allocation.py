"""The sizes of new shoots, and the search for λ."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from lgrow.engine.tree import Segments
from lgrow.engine.views import View
from lgrow.parts import Balance, Shoots


def sizes(lengths, **functions):
    shoots = View(Segments.new(len(lengths), length=9.0, foliage=9.0, vigour=0.5))
    return Shoots(length=1, **functions).sizes(shoots, np.array(lengths))


def test_foliage_follows_from_the_trial_length_and_wood_from_both():
    made = sizes(
        [0.2, 0.7],
        foliage=lambda shoot: 0.3 * shoot.length * shoot.vigour,
        cross_section=lambda shoot: 0.01 * shoot.foliage + 0.002 * shoot.length,
        heartwood_share=0.35,
    )
    assert made.length == approx([0.2, 0.7])
    assert made.foliage == approx([0.03, 0.105])
    assert made.area == approx([0.0003 + 0.0004, 0.00105 + 0.0014])
    assert made.heartwood_area == approx([0.35 * 0.0007, 0.35 * 0.00245])


def test_a_shoot_of_no_length_has_neither_foliage_nor_wood():
    made = sizes([0.0, 0.001], foliage=0.3, cross_section=0.02)
    assert (list(made.foliage), list(made.area)) == ([0, 0.3], [0, 0.02])
    assert list(made.heartwood_area) == [0, 0]


def test_a_shoots_heartwood_is_at_most_its_whole_section():
    made = sizes([0.4], foliage=0.3, cross_section=0.02, heartwood_share=lambda shoot: 1.7)
    assert made.heartwood_area == approx([0.02])


def test_lambda_scales_the_length_before_the_shortest_is_applied():
    parts = {"length": lambda shoot: shoot.length, "foliage": 1, "cross_section": 1}
    shoots = View(Segments.new(3, length=[0.06, 0.0625, 0.3]))
    assert Shoots(**parts, shortest=0.25).lengths(shoots)(4) == approx([0, 0.25, 1.2])
    assert Shoots(**parts).lengths(shoots)(1e-4) == approx([6e-6, 6.25e-6, 3e-5])
    with_fixed_part = Shoots(**parts, shortest=0.25, fixed_length=0.1)
    assert with_fixed_part.lengths(shoots)(4) == approx([0.1, 0.35, 1.3])
    assert Shoots(**parts, least_length=0.25).lengths(shoots)(4) == approx([0.25, 0.25, 1.2])


def test_lambda_stops_at_its_ceiling():
    assert Balance(ceiling=1.5).solve(lambda x: 2 * x, 6.6) == 1.5
    assert Balance(ceiling=40).solve(lambda x: 2 * x, 66) == approx(33, abs=1e-4)


def test_bisection_halves_0_to_10_until_the_tolerance():
    # The root is 3.3: [0, 10], [0, 5], [2.5, 5], [2.5, 3.75], [3.125, 3.75].
    assert Balance(tolerance=0.7).solve(lambda x: 2 * x, 6.6) == 3.75
    assert Balance(tolerance=0.7, overspend=False).solve(lambda x: 2 * x, 6.6) == 3.125


def halve(cost, budget, high):
    """Bisection as the papers describe it, with a trial for each halving."""
    low = 0.0
    while high - low > 1e-5:
        middle = (low + high) / 2
        low, high = (low, middle) if cost(middle) > budget else (middle, high)
    return low, high


@given(
    st.floats(0.3, 4),
    st.floats(0, 1),
    st.lists(st.tuples(st.floats(0, 10), st.floats(0, 50)), max_size=5),
    st.floats(0, 0.999),
    st.sampled_from([None, 1.0, 7.3]),
)
def test_skipping_trials_ends_in_the_bracket_of_plain_bisection(
    power, slope, jumps, share, ceiling
):
    def cost(x):
        return 2 + 0.01 * np.floor(20 * x) + slope * x**power + sum(h for at, h in jumps if x > at)

    high = ceiling or 10.0
    budget = 2 + share * (cost(high) - 2)
    sides = [Balance(overspend=side, ceiling=ceiling) for side in (False, True)]
    assert tuple(side.solve(cost, budget) for side in sides) == halve(cost, budget, high)


def test_a_smooth_cost_takes_few_trials():
    tried = []
    Balance().solve(lambda x: tried.append(x) or 1 + x + x**2, 1.5)
    assert len(tried) <= 9


def test_a_cost_that_is_seen_to_fall_gets_every_trial():
    def cost(x):
        return 9.0 if 4 < x < 4.8 else 5.0 if x > 7 else 0.0

    # The first guess, 4.47, lies on the hump. Bisection passes the hump by, and finds 7.
    assert Balance().solve(cost, 1.0) == halve(cost, 1.0, 10.0)[1] == approx(7, abs=1e-4)


@pytest.mark.filterwarnings("error")
def test_no_free_carbon_gives_no_warning_of_numpys():
    assert Balance(overspend=False).solve(np.square, np.float64(0)) == 0


def test_a_cost_that_equals_the_budget_can_be_afforded():
    assert Balance(overspend=False).solve(np.floor, 2) == approx(3, abs=1e-5)
    assert Balance(overspend=False).solve(np.floor, 0) == approx(1, abs=1e-5)
    assert Balance().solve(lambda x: x, 9e5) == approx(9e5, abs=1e-5)


@given(st.floats(0.01, 5000), st.booleans(), st.sampled_from(["bisection", "brent"]))
def test_lambda_meets_a_smooth_cost(budget, overspend, method):
    factor = Balance(overspend=overspend, method=method).solve(lambda x: x**2, budget)
    assert factor == pytest.approx(np.sqrt(budget), abs=1e-5)
    assert (factor**2 > budget) == overspend


@pytest.mark.parametrize("method", ["bisection", "brent"])
def test_lambda_takes_the_chosen_side_of_a_jump(method):
    assert np.floor(Balance(method=method).solve(np.floor, 2.5)) == 3
    assert np.floor(Balance(method=method, overspend=False).solve(np.floor, 2.5)) == 2
    assert Balance(method=method).solve(lambda x: 1 + x, 0.5) == 0
    assert np.isfinite(Balance(method=method).solve(lambda x: 0.0, 1.0))

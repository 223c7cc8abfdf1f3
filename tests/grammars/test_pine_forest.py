"""A short run of the pine forest. benchmarks/forest.py sets whole ones beside measurements."""

import numpy as np
import pytest
from pytest import approx

import lgrow

pytestmark = pytest.mark.filterwarnings("error::lgrow.InputWarning")


@pytest.fixture(scope="module")
def thicket():
    """Four trees, so close that their lowest branches die within twenty years."""
    return lgrow.grow("pine_forest", years=20, parameters={"planted": 10_000, "plot_side": 2})


def test_the_books_of_carbon_water_and_light_close(thicket):
    stand = thicket.stand.set_index("year")
    assert thicket.trees.carbon_residual_kgC.abs().max() < 1e-9
    assert stand.water_residual_mm.abs().max() < 1e-6
    light = stand[["light_caught", "light_to_wood", "light_to_soil", "light_escaped"]]
    assert light.sum(axis=1).tolist() == approx([1] * 20, abs=0.03)
    days = thicket.daily.groupby("year").gpp_gC_m2.sum()
    assert days.tolist() == approx((stand.gpp_kgC_ha / 10).tolist())


def test_a_branch_dies_stays_for_some_years_and_then_falls(thicket):
    knots = thicket.stem().knots
    heights = knots.groupby("state").height_m.median()
    assert heights.fallen < heights.dead < heights.living
    fallen = knots.query("state == 'fallen'")
    # Rot goes 2 mm deep in each year, from the year of the death on.
    assert (fallen.year_gone - fallen.year_died).tolist() == list(fallen.diameter_m // 0.004)


def test_no_side_shoot_points_down_and_no_year_lacks_a_ring(thicket):
    wood = thicket.segments
    assert np.min(wood.z + wood.dz * wood.length) > 0 and wood.query("age == 0").dz.min() >= 0
    assert thicket.stem().rings(0.5).width_m.min() > 0

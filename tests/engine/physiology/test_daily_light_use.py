"""Light use by the day, against its equations worked one day at a time."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import lgrow
from lgrow.parts import DailyLightUse

MODEL = DailyLightUse(efficiency=0.003)


def day_by_day(light, temperature, vpd, delay=8):
    used_to, factors = temperature[0], []
    for q, t, d in zip(light, temperature, vpd, strict=True):
        used_to += (t - used_to) / delay
        factors.append(min(max((used_to + 4) / 17, 0), 1) * math.exp(-0.4 * d) / (1 + 0.03 * q))
    return np.array(factors)


@settings(max_examples=30)
@given(
    st.lists(st.tuples(st.floats(0, 60), st.floats(-30, 30), st.floats(0, 4)), min_size=1),
    st.floats(1, 30),
)
def test_the_response_is_that_of_the_recurrence(days, delay):
    series = np.transpose(days)
    response = DailyLightUse(efficiency=1, delay=delay).response(*series)
    assert response == approx(day_by_day(*series, delay), abs=1e-12)


def test_a_kilogram_of_carbon_costs_the_water_that_the_stomata_let_out():
    # At 1 kPa and 100 kPa: gs = 1.57 × 3.35 × A / 380, and E = gs / 100. 18 g of water to 12 of C.
    assert MODEL.water_cost(np.array([1.0, 0.0]), 100) == approx([207.6, 0], abs=0.05)


def test_the_foliage_cannot_work_fully_in_a_cold_that_stops_it():
    with pytest.raises(lgrow.InputError, match="Make warm the higher"):
        DailyLightUse(efficiency=1, cold=5, warm=5)


# One level leaf of 0.01 m² that never grows, in a spring that is cut into two periods.
LEAF = """
parameter shade = 1.0;
parameter capacity = 3000.0;
python {
    from lgrow.parts import *

    def note_weather(plant):
        hours = plant.weather
        days = [(hours.direct + hours.diffuse) * 0.0864, hours.temperature, hours.vpd]
        print(*(value for each in days for value in each.reshape(-1, 48).mean(axis=1)))

    species = Species(
        foliage=Blades(specific_area=20),
        photosynthesis=DailyLightUse(efficiency=0.003),
        respiration=Respiration(sapwood=0, roots=0),
        shoots=Shoots(length=0, foliage=0, cross_section=1e-6),
        wood=Wood(density=200),
        roots=Roots(per_foliage=0, turnover=0),
        schedule=[photosynthesise, note_weather],
    )
    site = Site(
        location=Location(latitude=50, longitude=0),
        climate=Climate(photon_flux=[200, 300, 500, 800] + [100] * 8, temperature_sd=[5] * 12,
                        temperature=[-5, -5, 2, 12] + [10] * 8, humidity=[50] * 12, rain=[0] * 12),
        clock=Clock(first_day=70, period_days=[25, 25]),
        soil=Soil(capacity=capacity, area=0.01, top_layer=0),
        light_fraction=shade,
    )
}
Start: { produce F(0.1) Hrz() Leaf(0.01); }
"""


def test_a_leaf_fixes_each_day_what_its_light_and_the_weather_allow(capfd):
    run = lgrow.grow(lgrow.from_text(LEAF), years=1, parameters={"shade": 0.5})
    periods = [np.reshape(line.split(), (3, 25)) for line in capfd.readouterr().out.splitlines()]
    light, temperature, vpd = np.hstack(periods).astype(float)
    # The second period remembers the cold of the first. A joule of PAR is 4.6 µmol.
    expected = 0.003 * light / 4.6 * day_by_day(light, temperature, vpd)
    assert run.daily.query("70 <= day < 120").gpp_gC_m2.tolist() == approx(
        1000 * expected, rel=0.01
    )
    assert run.leaves.light[0] == approx(0.5, rel=0.01)


def test_a_leaf_that_has_emptied_its_soil_stops():
    run = lgrow.grow(lgrow.from_text(LEAF), years=1, parameters={"capacity": 5})
    days = run.daily.set_index("day")
    assert days.transpiration_mm.sum() == approx(5, abs=0.05)
    assert days.gpp_gC_m2[119] < 0.01 * days.gpp_gC_m2.max()

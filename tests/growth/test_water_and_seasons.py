"""Stomata, the soil's books, the seasons and the store, in trees that can be worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from designed_trees import grow, level_leaf, notes, write
from pytest import approx
from scipy.optimize import brentq

import lgrow
from lgrow import InputError
from lgrow.growth.stands.lighting import PeriodLighting
from lgrow.parts import Medlyn

pytestmark = [
    pytest.mark.usefixtures("here"),
    pytest.mark.filterwarnings("ignore::lgrow.InputWarning"),  # no real weather is so even
]

LEAF = Medlyn(vcmax25=75, jmax25=125, rd25=1.125, g1=4.45)
STOMATA = """
photosynthesis = Medlyn(vcmax25=75, jmax25=125, rd25=1.125, g1=4.45, width=0.04)
schedule = [photosynthesise]
site = Site(sky=Sky([[0, 0, 1]], [1]), clock=Clock(first_day=80, period_days=(1,)))
"""
TREE = f"F(10, 1) {level_leaf(0.1)}"
TO_CARBON, TO_WATER = 0.1 * 1800 * 12e-9, 0.1 * 1800 * 18e-6  # of this leaf in half an hour


def weather(days=365, without=(), **columns):
    """On the equator at 25 °C, with 500 µmol/m²/s from the sky between 10 and 14 o'clock."""
    time = pd.date_range("2021-01-01 00:15", periods=48 * days, freq="30min")
    table = {"time": time, "temperature": 25, "ppfd_direct": 0, "vpd (kPa)": 1.5}
    table |= {"ppfd_diffuse": 500 * ((time.hour >= 10) & (time.hour < 14)), "wind (m/s)": 3}
    table |= {"co2 (ppm)": 420, "rain (mm)": 2.0 * (time.strftime("%d %H:%M") == "05 02:15")}
    table |= {name: values(time) for name, values in columns.items()}
    pd.DataFrame(table).drop(columns=list(without)).to_csv("weather.csv", index=False)
    units = {"direct": "umol/m2/s", "diffuse": "umol/m2/s"}
    options = lgrow.WeatherOptions(0, 0, clock="solar", stamp="middle", units=units)
    return {"weather": "weather.csv", "weather_options": options}


def evaporated(gs, absorbed):
    """mmol/m²/s, by Penman and Monteith's equation for a leaf with stomata on one side."""
    heat = 0.006 * np.sqrt(0.6 * 3 / 0.04) * 101_300 / (8.314 * 298.15)
    both = heat + 8 * 0.95 * 5.67e-8 * 298.15**3 / 29.3
    cooling = (1 - 1.24 * (10 * (3.16778 - 1.5) / 298.15) ** (1 / 7)) * 5.67e-8 * 298.15**4
    energy = 0.18868 * (0.3 * absorbed - 0.5 * cooling) + 29.3 * both * 1.5
    psychrometric = 29.3 * 101.3 / 44_000 * both * (1 / gs + 2 / (1.075 * heat))
    return energy / (0.18868 + psychrometric) / 44


def test_a_leaf_fixes_and_transpires_by_day_and_by_night():
    row = grow(TREE, STOMATA, **weather()).summary.iloc[0]
    net, gs = LEAF.leaf(400, 25, 1.5, 420)
    assert row.photosynthesis_kgC == approx((8 * net - 40 * 1.125) * TO_CARBON)
    assert row.gpp_kgC == approx(8 * (net + 1.125) * TO_CARBON)
    water = 8 * evaporated(gs, 400) + 40 * evaporated(0.005, 0)
    assert row.transpiration_kg == approx(water * TO_WATER, rel=1e-4)


def test_a_shaded_leaf_has_less_capacity_and_the_site_sets_its_air():
    site = "site = replace(site, light_fraction=0.25, co2=700, warming=5)"
    run = grow(TREE, STOMATA + site, **weather())
    c, vpd = 0.25**0.3, 1.5 * 4.24307 / 3.16778
    shaded = Medlyn(vcmax25=75 * c, jmax25=125 * c, rd25=1.125 * c, g1=4.45)
    day, night = shaded.leaf([100, 0], 30, vpd, 700)[0]
    assert run.summary.photosynthesis_kgC[0] == approx((8 * day + 40 * night) * TO_CARBON, 1e-5)
    assert run.leaves.light[0] == approx(0.25)


def test_thin_sapwood_closes_the_stomata():
    pipes = "Hydraulics(conductivity=0.1, leaves=10, roots=5, lowest_potential=-1)"
    look = "schedule += [lambda plant: note(plant.segments.water_potential[0])]"
    row = grow(TREE, f"{STOMATA}further = dict(hydraulics={pipes})\n{look}", **weather()).summary
    resistance = 0.1 + 0.2 + 10 * 0.1 / (0.1 / 18e-6 * 0.75e-4)
    supply = (1 - 0.033 - 0.098) / resistance
    water = 8 * supply + 40 * evaporated(0.005, 0)
    assert row.transpiration_kg[0] == approx(water * TO_WATER, rel=1e-4)
    assert notes() == approx([-0.033 - 0.3 * water / 48], rel=1e-4)
    # Rubisco limits this leaf, with Γ* = 42.75 and Km = 710.3 at 25 °C.
    g = brentq(lambda gs: evaporated(gs, 400) - supply, 1e-4, 1) / 1.57
    ci = brentq(lambda ci: 75 * (ci - 42.75) / (ci + 710.32) - 1.125 - g * (420 - ci), 0, 420)
    assert row.photosynthesis_kgC[0] == approx((8 * g * (420 - ci) - 45) * TO_CARBON, rel=1e-3)


def test_the_sunlit_and_the_shaded_part_of_a_leaf_are_kept_apart():
    # The upper leaf lets 0.4 of the noon sun through, so that much of the lower one is sunlit.
    light = {"ppfd_direct": lambda t: 1500 * (t.strftime("%H:%M") == "12:15")}
    light["ppfd_diffuse"] = lambda t: 10 * (t.strftime("%H:%M") == "12:15")
    changes = STOMATA.replace("width=0.04", "acclimation=0")
    both = grow(f"{TREE} F(0.01, 1) {level_leaf(0.1)}", changes, **weather(**light))
    sunlit, partly, shaded = LEAF.leaf(0.8 * np.array([1510, 1504, 4]), 25, 1.5, 420)[0] + 1.125
    assert both.summary.gpp_kgC[0] == approx((sunlit + 0.4 * partly + 0.6 * shaded) * TO_CARBON)


SOIL = """
site = replace(site, clock=Clock(first_day=100, period_days=(30, 50)), soil=Soil(capacity=20),
               stand=Stand(layout=Rows(rows=1, per_row=2, spacing=0.25), mode="MODE"))
"""
TWO = f"F(1, 1) [ SetHeadUp(0, 1, 0, 0, 0, 1) Leaf(0.02) ] F(1, 1) {level_leaf(0.04)}"


@pytest.mark.parametrize("mode", ["individual", "replica"])
@pytest.mark.rendered
def test_the_water_that_trees_transpire_leaves_the_soil_and_drought_stops_them(mode):
    run = grow(TWO, STOMATA + SOIL.replace("MODE", mode), years=2, out="run", **weather())
    daily, stand = pd.read_csv("run/daily.csv"), run.stand
    assert daily.day.tolist() == [*range(1, 366)] * 2 and stand.rain_mm.tolist() == [24, 24]
    by_year = daily.groupby("year")
    trees = run.trees.groupby("year").transpiration_kg.sum() / 0.125
    assert by_year.transpiration_mm.sum().values == approx(trees.values)
    assert by_year.gpp_gC_m2.sum().values == approx(stand.gpp_kgC_ha.values / 10)
    assert by_year.evapotranspiration_mm.sum().values == approx(stand.evapotranspiration_mm.values)
    lost = stand.evapotranspiration_mm.sum() + stand.drainage_mm.sum()
    assert daily.soil_water_mm.iloc[-1] == approx(20 + 48 - lost, abs=1e-9)
    assert stand.water_residual_mm.abs().max() < 1e-9 and daily.soil_water_mm.min() > -0.01
    # The soil dries out within a period, and the stomata follow it there.
    first = daily[daily.year == 1].set_index("day")
    assert first.transpiration_mm[100] > 5 * first.transpiration_mm[179] > 0
    assert first.gpp_gC_m2[100] > 3 * first.gpp_gC_m2[179]
    assert len(run.at(1).half_hours) == 365 * 48
    assert "Soil water" in (run.folder / "report.html").read_text("utf-8")


def test_a_stand_on_a_soil_has_the_same_bits_when_resumed_or_reordered(monkeypatch):
    changes = STOMATA + SOIL.replace("MODE", "individual") + "schedule += [propose()]"
    given = TWO, changes, "Leaf(area) --> Leaf(area * uniform(1, 1.2));"
    whole = grow(*given, years=2, **weather())
    grow(*given, years=1, out="run", **weather())
    resumed = grow(*given, years=2, out="run", resume=True, **weather())
    with pytest.raises(InputError, match="and has changed"):
        grow(*given, years=3, out="run", resume=True, **weather(**{"wind (m/s)": lambda t: 4}))
    forwards = PeriodLighting.of

    def last_first(*given):
        return [(light, dict(reversed(at.items()))) for light, at in forwards(*given)][::-1]

    monkeypatch.setattr(PeriodLighting, "of", last_first)
    for other in (resumed, grow(*given, years=2, **weather())):
        for name in ("stand", "trees", "daily", "half_hours"):
            assert getattr(other, name).equals(getattr(whole, name)), name


def test_a_leaf_model_of_ones_own_dries_the_soil():
    changes = """
def rates(absorbed, soil_water):
    return {"assimilation": 0 * absorbed + soil_water, "transpiration": 0.1 * soil_water}
photosynthesis = LeafModel(rates)
soil = Soil(capacity=20, area=0.1, top_layer=0)
site = replace(site, clock=Clock(period_days=(20, 20)), soil=soil)
"""
    rain = {"rain (mm)": lambda t: 2.0 * (t.strftime("%d %H:%M") == "05 02:15") * (t.month > 2)}
    daily = grow(TREE, STOMATA + changes, **weather(**rain)).daily
    left = (1 - 0.1 * TO_WATER / 0.1 / 20) ** (48 * np.arange(1, 41))
    assert daily.soil_water_mm[:40].values == approx(20 * left)
    assert daily.gpp_gC_m2[39] == approx(48 * left[38:].mean() * TO_CARBON * 1e4, rel=1e-3)


@pytest.mark.parametrize("model", ["leaf", "LeafModel(leaf.rates)"])
def test_the_days_of_a_stand_follow_the_leafs_saturating_response(model):
    changes = f"""
leaf = Farquhar(vcmax25=42.12, jmax25=88.01, rd25=1.09)
photosynthesis, layout = {model}, Rows(rows=1, per_row=1, spacing=2)
site = replace(site, clock=Clock(first_day=80, period_days=(2,)), stand=Stand(layout=layout))
"""
    light = {"ppfd_diffuse": lambda t: t.hour.isin([11, 12]) * (500 - 375 * (t.day_of_year == 80))}
    daily = grow(TREE, STOMATA + changes, **weather(**light)).daily
    gross = np.array([3.6890879, 8.2200938]) + 1.09  # from data/engine/farquhar.csv
    assert daily.gpp_gC_m2.values == approx(4 * gross * TO_CARBON * 1000 / 4, rel=1e-5)
    assert daily.day.tolist() == [80, 81] and daily.soil_water_mm.isna().all()


def test_the_sites_co2_reaches_farquhar():
    leaf = STOMATA + "photosynthesis = Farquhar(vcmax25=42, jmax25=88, rd25=1{})\n"
    changes = leaf.format(", co2=700"), leaf.format("") + "site = replace(site, co2=700)"
    own, treated = (grow(TREE, each, **weather()).summary.gpp_kgC[0] for each in changes)
    assert treated == own > grow(TREE, leaf.format(""), **weather()).summary.gpp_kgC[0]


@pytest.mark.parametrize(
    ("leaf", "words"),
    [
        ("lambda absorbed, co2=400: absorbed", "co2 has a default"),
        ("lambda absorbed: absorbed", "close no stomata"),
        ("lambda absorbed, soil_water: dict(assimilation=absorbed, transpiration=50)", "more than"),
    ],
)
def test_a_leaf_model_that_does_not_heed_its_site_is_warned_of(leaf, words):
    changes = f"""
photosynthesis = LeafModel({leaf})
further = dict(hydraulics=Hydraulics(conductivity=1, leaves=1, roots=1, lowest_potential=-1))
site = replace(site, soil=Soil(capacity=20, area=0.1))
"""
    assert any(words in each for each in grow(TREE, STOMATA + changes, **weather()).warnings)


def test_the_rain_goes_on_when_the_last_tree_has_died():
    changes = STOMATA + SOIL.replace("MODE", "individual")
    growth = lgrow.start(write(TWO, changes), **weather())
    for plant in growth.plants:
        plant.die("a storm")
    growth.advance()
    run = growth.result()
    assert (len(run.daily), run.stand.rain_mm[0], run.stand.transpiration_mm[0]) == (365, 24, 0)


def test_what_the_weather_lacks_is_assumed_and_said():
    lacking = weather(without=["vpd (kPa)", "wind (m/s)", "rain (mm)", "co2 (ppm)"])
    run = grow(TREE, STOMATA + "site = replace(site, soil=Soil(capacity=20, area=1))", **lacking)
    for words in ("as its dew point", "taken as 2 m/s", "always moist"):
        assert sum(words in warning for warning in run.warnings) == 1
    net, _ = LEAF.leaf(400, 25, 0, 400)
    assert run.summary.gpp_kgC[0] == approx(8 * (net + 1.125) * TO_CARBON)
    assert run.summary.evapotranspiration_mm.isna().all()


@pytest.mark.parametrize("model", ["Medlyn", "Farquhar", "LightUse", "LeafModel"])
def test_the_seasons_scale_any_leaf_model(model):
    changes = (
        STOMATA
        + {
            "Medlyn": "",
            "Farquhar": "photosynthesis = Farquhar(vcmax25=42, jmax25=88, rd25=1)\n",
            "LeafModel": "photosynthesis = LeafModel(lambda absorbed: 0.01 * absorbed)\n",
            "LightUse": "photosynthesis = LightUse(efficiency=0.004)\n",
        }[model]
    )
    # By day 80 there have been 1600 degree-days.
    seasons = "further = dict(seasons=Seasons(budburst=1500, full_leaf=1900))"
    whole, quarter = (
        grow(TREE, changes + each, **weather())
        for each in (seasons.replace("1900", "1501"), seasons)
    )
    for column in ("gpp_kgC", "photosynthesis_kgC"):
        assert quarter.summary[column][0] == approx(whole.summary[column][0] / 4)
    assert quarter.leaves.q_abs[0] == approx(whole.leaves.q_abs[0] / 4)


def test_respiration_follows_the_temperature_of_the_whole_year():
    changes = """
    site = replace(site, clock=Clock(first_day=101, period_days=(10, 20, 30)))
    respiration = Respiration(sapwood=0.1, roots=0, q10=3, from_reserve=True)
    seedling = Seedling(reserve=1)
    schedule += [lambda plant: note(plant.reserve)]
    """
    warmer = weather(temperature=lambda t: 15 + 10 * (t.day_of_year > 120) + (t.minute - 30) / 1e4)
    grow("F(1, 10)", changes, **warmer)
    days_at_15 = np.array([110, 10 + 3 * 10, 3 * 235])
    assert notes() == approx(1 - np.cumsum(0.1 * 0.15 * days_at_15 / 365))


def test_from_bud_set_the_store_is_filled_before_the_wood_grows():
    changes = """
    site = replace(site, clock=Clock(first_day=100, period_days=(50, 50)))
    balance = Balance(ceiling=1)
    further = dict(store=Store(per_foliage=2, per_wood=0.1, bud_set=149))
    schedule = [photosynthesise, solve, commit, lambda plant: note(plant.reserve)]
    """
    grow(f"F(1, 10) {level_leaf(0.1)}", changes)
    wood = 0.2 + 0.004 * 0.8 * 700 * 0.1
    assert notes() == approx([0, 2 * 0.005 + 0.1 * wood], abs=1e-12)


def test_the_store_counts_leaves_that_have_just_been_shed():
    changes = """
    balance, further = Balance(ceiling=1), dict(store=Store(per_foliage=2))
    schedule = [photosynthesise, shed_foliage, solve, commit]
    """
    assert grow(TREE, changes).summary.reserve_kgC[0] == approx(2 * 0.005)


def test_a_leaf_that_loses_carbon_is_shed():
    # The lowest of five leaves gets 0.4⁴ of the light, and the next 0.4³.
    changes = STOMATA.replace("width=0.04", "acclimation=0") + "schedule += [shed_unprofitable]"
    run = grow(f"F(0.01, 1) {level_leaf(0.1)} " * 5, changes, **weather())
    pays = 8 * LEAF.leaf(400 * 0.4 ** np.arange(5), 25, 1.5, 420)[0] > 40 * 1.125
    assert 1 < pays.sum() < 5
    assert run.leaves.z.tolist() == approx(0.01 * np.arange(1, 6)[pays[::-1]])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ("site = replace(site, soil=Soil(capacity=100))", "the soil has no area"),
        ("site = replace(site, soil=Soil(capacity=100, area=1))", "Soil needs half-hourly weather"),
        (SOIL.replace('"MODE"', '"replica", age_gap=1, other_age_share=1'), "cannot share a soil"),
        ("site = replace(site, warming=2)", "needs half-hourly weather"),
        ("further = dict(seasons=Seasons())", "Seasons needs half-hourly weather"),
        ("further = dict(seasons=Seasons(budburst=400))", "Make full_leaf the larger"),
        ("schedule = [shed_unprofitable]", "List it after photosynthesise"),
        ("schedule = [lambda plant: plant.segments.water_potential]", "hydraulics=Hydraulics"),
        (STOMATA + "foliage = needles", "Medlyn works on blades"),
        (STOMATA + 'further = dict(outputs={"transpiration_kg": len})', "is taken"),
    ],
)
def test_mistakes_are_named(changes, words):
    with pytest.raises(InputError, match=words):
        grow(TREE, changes)

"""Results, organ columns, traversals, weather and site state that a modeller adds."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from designed_trees import grow, level_leaf, notes, write
from pytest import approx

import lgrow
from lgrow import InputError
from lgrow.growth.stands.lighting import PeriodLighting

pytestmark = [
    pytest.mark.usefixtures("here"),
    pytest.mark.filterwarnings("error::lgrow.InputWarning"),
    pytest.mark.filterwarnings("ignore:.* in year "),  # made-up trees need not be plausible
]

# Segments in this order: stem 1 m, branch 0.5 m, twig 0.25 m, stem 2 m.
FORKED = f"""
    F(1, 10) [ SetHead(1, 0, 0) F(0.5, 4) [ F(0.25, 2) {level_leaf(0.06)} ] ]
    F(2, 3) {level_leaf(0.02)} B(0.3, 1)
"""
CLIMATE = (
    "site = replace(site, climate=Climate([900] * 12, range(12), [0] * 12), "
    "location=Location(0, 0))\n"
)


def test_outputs_are_taken_at_each_years_end_and_saved():
    changes = """
    schedule = [propose()]
    further = dict(outputs={"twice_m": lambda p: 2 * p.height, "none": lambda p: float("nan")})
    site = replace(site, outputs={"tallest": lambda site: site.trees.twice_m.max()})
    """
    run = grow("F(1, 1)", changes, "F(l, a) --> F(l + 1, a);", years=2, out="run")
    for table in (run.summary, pd.read_csv("run/summary.csv"), lgrow.load("run").summary):
        assert table.twice_m.tolist() == table.tallest.tolist() == approx([4, 6])
        assert table.none.isna().all()
    assert "Twice" in (run.folder / "report.html").read_text("utf-8")
    assert run.plot("twice_m").axes[0].lines[0].get_ydata().tolist() == approx([4, 6])


def test_calibration_fits_an_output():
    changes = 'schedule, further = [], dict(outputs={"crop_kg": lambda p: rate * p.period.year})'
    grammar = write("F(1, 1)", changes, "parameter rate = 1.0 between 0, 5;")
    data = {"year": [1, 2], "crop_kg": [3, 6], "crop_kg_sd": [0.1, 0.1]}
    found = lgrow.calibrate(grammar, data, ["rate"], runs=32, seeds=1, threads=1)
    assert found.values["rate"] == approx(3, rel=1e-3)


def test_a_mixture_has_empty_cells_for_the_species_that_lacks_an_output(save):
    write("F(2, 1)", 'schedule, further = [], dict(outputs={"mark": lambda p: 7})', name="a.l")
    write("F(3, 1)", 'schedule, further = [], dict(segment_columns={"tag": 5})', name="b.l")
    save("x,y,grammar\n1,1,a\n2,1,b\n", "stems.csv")
    run = grow("F(1, 1)", "site = replace(site, stand=Stand(layout=read_stem_map('stems.csv')))")
    assert run.trees.mark.fillna(-1).tolist() == [7, -1]
    assert run.summary.mark.tolist() == [7]
    assert run.segments.tag.fillna(-1).tolist() == [-1, 5]


def test_the_whole_tree_is_seen_from_a_stage_and_from_a_quantity():
    changes = """
    def length(shoot):
        note(shoot.plant.height)  # without the shoot of 0.3 m that is only proposed
        return 0
    shoots = replace(shoots, length=length)
    schedule = [lambda p: note(p.height, p.dbh, p.crown_base), propose(), solve, commit]
    """
    grow(FORKED, changes, "B(length, cm2) --> F(length, cm2);")
    assert notes() == [approx((3, 0.02 * np.sqrt(3 / np.pi), 1)), approx(3)]


def test_the_four_traversals():
    changes = """
    import numpy as np
    def look(plant):
        s = plant.segments
        note(s.for_each(lambda each: 2 * each.length).tolist())
        note([s.accumulate(s.length), s.accumulate(s.cm2, np.minimum)])
        note(s.accumulate_down(s.leaf_area).tolist())
        note(s.accumulate_down(s.length, np.maximum).tolist())
        note(s.propagate_up(s.length).tolist())
        note(s.propagate_up(s.cm2, np.multiply).tolist())
        note(s.axis.tolist())
    schedule = [look]
    """
    grow(FORKED, changes)
    worked = [[2, 1, 0.5, 4], [3.75, 2], [0.08, 0.06, 0.06, 0.02], [2, 0.5, 0.25, 2]]
    worked += [[1, 1.5, 1.75, 3], [10, 40, 80, 30], [0, 1, 2, 0]]
    assert notes() == list(map(approx, worked))


COUNTED = """
def count(plant):
    plant.segments.years += 1
    plant.leaves.nitrogen = plant.leaves.nitrogen / 2
schedule = [count, propose()]
further = dict(
    segment_columns={"years": lambda new: 10 * new.year},
    leaf_columns={"nitrogen": lambda new: 100 * new.area},
    bud_columns={"strength": 0.5},
)
"""
# Each year a new branch is put in before all that there is, so every row moves.
INSERT = "New() --> New() [ F(0.1, 1) B(0, 0) ];"


def test_columns_follow_their_organs_through_rewriting_and_checkpoints():
    axiom = f"F(1, 1) New() F(2, 1) {level_leaf(0.08)}"
    grow(axiom, COUNTED, INSERT, years=1, out="run")
    run = grow(axiom, COUNTED, INSERT, years=3, out="run", resume=True)
    assert run.segments.years.tolist() == [13, 30, 21, 12, 13]
    assert run.leaves.nitrogen.tolist() == approx([1])
    assert run.buds.strength.tolist() == [0.5] * 3
    assert run.at(2).segments.years.tolist() == [12, 20, 11, 12]
    assert pd.read_csv("run/buds.csv").segment.tolist() == run.segments.id[1:4].tolist()


def test_a_rule_reads_a_column_of_its_organ():
    rule = "Leaf(a): { note(organ.nitrogen, organ.years); produce; }"
    grow(f"F(1, 1) {level_leaf(0.08)}", COUNTED, rule)
    assert notes() == [approx((4, 11))]


def test_columns_and_arguments_reach_the_exports_and_are_not_taken_for_sizes():
    changes = 'schedule, further = [], dict(segment_columns={"diameter": 77, "TopDia": 88})'
    run = grow(FORKED, changes)
    for name in ("tree.csv", "tree.mtg"):
        lgrow.export(run, name)
        assert lgrow.read_tree(name).segments.radius == approx(run.segments.radius.values)
    assert pd.read_csv("tree.csv").cm2.tolist() == [10, 4, 2, 3]
    assert "Own_diameter\tREAL" in Path("tree.mtg").read_text("utf-8")


def test_a_picture_is_coloured_by_an_argument():
    run = grow("F(1, 900) F(1, 400)", "schedule = []")
    pixels = np.asarray(lgrow.picture(run, colour_by="cm2", view="front", size=(300, 300)), int)
    lower, upper = pixels[200, 150], pixels[90, 150]
    assert lower[0] > lower[2] + 50 and upper[2] > upper[1] + 30  # yellow is most, purple least
    with pytest.raises(InputError, match=r"(?s)cannot colour by 'cm3'.*cm2"):
        lgrow.picture(run, colour_by="cm3")
    with pytest.raises(InputError, match=r"(?s)cannot colour by 'cm3'.*cm2"):
        lgrow.view("designed.l", colour_by="cm3")


def test_a_stage_gets_the_days_of_its_period_and_any_others():
    changes = """
    site = replace(site, clock=Clock(first_day=100, period_days=(2, 3)), light_fraction=0.5)
    def look(plant):
        year, now = plant.weather_of(), plant.weather
        same = year[(year.day >= now.day[0]) & (year.day <= now.day[-1])]
        note(len(year), sorted(set(now.day.tolist())), (same.direct == now.direct).all(),
             round(plant.weather_of(349, 351).temperature.mean()))
    schedule = [look]
    """
    grow("F(1, 1)", CLIMATE + changes.replace("\n    ", "\n"))
    assert notes() == [(365 * 48, [100, 101], True, 11), (365 * 48, [102, 103, 104], True, 11)]


def test_a_weather_file_alone_serves_a_stage_with_its_other_columns():
    time = pd.date_range("2021-03-20 00:15", periods=48 * 3, freq="30min")
    light = 1500 * np.maximum(np.cos((time.hour + time.minute / 60 - 12) / 12 * np.pi), 0)
    table = {"time": time, "temperature": 25, "ppfd (umol/m2/s)": light, "ozone": time.day}
    pd.DataFrame(table).to_csv("weather.csv", index=False)
    changes = """
    site = replace(site, clock=Clock(first_day=80, period_days=(1,)))
    schedule = [lambda plant: note(*{*plant.weather.ozone})]
    """
    options = lgrow.WeatherOptions(latitude=0, longitude=0, clock="solar", stamp="middle")
    with pytest.warns(lgrow.InputWarning):  # no real weather is so even
        grow("F(1, 1)", changes, weather="weather.csv", weather_options=options)
    assert notes() == [21]


SHARED = """
import numpy as np
def drink(plant):
    note(plant.site.water)
    plant.draw(water=0.1 * (1 + plant.position[0]), layers=plant.random.random(2))
    plant.segments.drunk += plant.site.water * plant.site.layers[1]
def rain(site):
    site.water += 10
schedule = [drink, propose()]
further = dict(segment_columns={"drunk": 0}, outputs={"drunk": lambda p: p.segments.drunk.sum()})
site = replace(
    site, state={"water": 100, "layers": [10, 20]}, schedule=[rain, grow_trees],
    outputs={"water": lambda site: site.water, "deep": lambda site: site.layers[1]},
    clock=Clock(period_days=(1, 1)),
    stand=Stand(layout=Rows(rows=1, per_row=3, spacing=2), mode="MODE"),
)
"""
STRETCH = "F(length, cm2) --> F(length + uniform() * organ.drunk / 1000, cm2);"


@pytest.mark.parametrize("mode", ["individual", "replica"])
def test_trees_read_the_site_as_it_was_and_their_draws_add_up(mode):
    run = grow("F(1, 1)", SHARED.replace("MODE", mode))
    drawn = 0.2 + 0.4 + 0.6
    assert notes() == approx(np.repeat([110, 120 - drawn], 3 if mode == "individual" else 1))
    assert run.stand.water[0] == approx(120 - 2 * drawn)


def test_a_stand_with_shared_state_has_the_same_bits_when_resumed_or_reordered(monkeypatch):
    changes = SHARED.replace("MODE", "individual")
    whole = grow("F(1, 1)", changes, STRETCH, years=4)
    grow("F(1, 1)", changes, STRETCH, years=2, out="run")
    resumed = grow("F(1, 1)", changes, STRETCH, years=4, out="run", resume=True)
    forwards = PeriodLighting.of

    def last_first(*given):
        return [(light, dict(reversed(at.items()))) for light, at in forwards(*given)][::-1]

    monkeypatch.setattr(PeriodLighting, "of", last_first)
    backwards = grow("F(1, 1)", changes, STRETCH, years=4)
    assert whole.trees.drunk.nunique() == 4 and whole.trees.height_m.nunique() == 12
    for other in (resumed, backwards):
        for name in ("summary", "stand", "trees", "segments"):
            assert getattr(other, name).equals(getattr(whole, name)), name


def test_a_sites_stage_reads_an_output_that_reads_a_variable():
    changes = """
    schedule, further = [], dict(outputs={"mark": lambda plant: mark})
    site = replace(site, schedule=[lambda site: note(*site.trees.mark)])
    """
    grow("F(1, 1)", changes, "variable mark = 7;", years=2)
    assert notes() == [7, 7]


def stage(call):
    return f"schedule = [lambda plant: {call}]"


def leaf_model(function):
    return f"{CLIMATE}photosynthesis = LeafModel({function})"


MISTAKES = {
    'further = dict(outputs={"a": lambda p: p.segments.length})': "a is an array of shape (4,)",
    'further = dict(outputs={"a": lambda p: None})': "the output a is None",
    'further = dict(outputs={"a": lambda p: p.respire(1) or 1})': "has changed the plant",
    'site = replace(site, outputs={"height_m": len})': "height_m of an output is taken",
    'site = replace(site, outputs={"a b": len})': "'a b' cannot be the name",
    'site = replace(site, outputs={"a": 3})': "which is not a function",
    'site = replace(site, state={"area": 3})': "area of the site's state is taken",
    'site = replace(site, state={"soil": "clay"})': "the site's soil is 'clay'",
    "site = replace(site, schedule=[respire])": "not a stage of a site",
    "site = replace(site, schedule=[lambda site: setattr(site, 'soil', 1)])": "has no soil",
    'further = dict(leaf_columns={"a": lambda new: [1, 2, 3]})': "not a number for each organ",
    stage("setattr(plant.leaves, 'nitrogen', 1)"): "no column nitrogen to write",
    stage("setattr(plant.leaves, 'area', 1)"): "area can only be read",
    stage("plant.leaves.accumulate_down(1)"): "needs all the segments",
    stage("plant.segments.propagate_up(1, max)"): "cannot join values",
    stage("plant.weather"): "the site has no weather",
    CLIMATE + stage("plant.weather.ozone"): "no ozone",
    CLIMATE + stage("plant.weather_of(0, 400)"): "no days from 0 to 400",
    stage("plant.draw(water=1)"): "the site has no water",
    stage("plant.site.area"): "has no plot",
    stage("plant.move(1, 'reserve', 'fruit')"): "cannot be moved to 'fruit'",
    stage("plant.move(1, 'coarse_roots', 'reserve')"): "'coarse_roots', which is empty",
    stage("plant.move(-1, 'roots', 'reserve')"): "the carbon to move is -1",
    stage("plant.harvest(segments=[0, 2])"): "true or false for each of the 4 segments",
    "schedule = [top(-1)]": "the height of the cut is -1",
    "schedule = [prune(1, years=[1.5])]": "are not years",
    "schedule = [fell(when=lambda plant: plant.segments.age > 1)]": "fell's when gives an array",
    leaf_model("lambda light: light"): "needs a parameter called absorbed",
    leaf_model("lambda absorbed: absorbed.sum(axis=0)"): "assimilation is an array of shape",
    leaf_model("lambda absorbed, ozone: absorbed"): "asks for the weather's ozone",
    leaf_model("lambda absorbed: absorbed * float('nan')"): "not a finite number",
    leaf_model("lambda absorbed: dict(assimilation=absorbed, water=1)"): "returns 'water'",
}


@pytest.mark.parametrize("changes", MISTAKES)
def test_a_mistake_gets_one_error_at_its_line(changes):
    with pytest.raises(InputError, match=re.escape(MISTAKES[changes])) as raised:
        grow(FORKED, changes)
    assert raised.value.mend
    lines = Path("designed.l").read_text("utf-8").splitlines()
    assert lines[raised.value.place.line - 1].strip() == changes.splitlines()[-1]


@pytest.mark.parametrize(
    "further",
    [
        'outputs={"year": len}',
        'outputs={"seed": len}',
        'outputs={"fruit_kgC": len}, pools=["fruit"]',
        'pools=["root"]',
        'pools=["fruit", "fruit"]',
        'leaf_columns={"area": 1}',
        'segment_columns={"cm2": 1}',
    ],
)
def test_a_name_that_is_taken_is_refused(further):
    with pytest.raises(InputError, match="is taken") as raised:
        grow(FORKED, f"further = dict({further})")
    assert raised.value.place.line

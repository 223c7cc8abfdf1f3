import base64
import io
import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from PIL import Image

from lgrow.formats.report.charts import Chart
from lgrow.formats.report.figures import chart_html
from lgrow.formats.report.page import Page, number, table_html
from lgrow.formats.report.quantities import quantity

pytestmark = pytest.mark.rendered

NASTY = '_"><script>alert(1)</script>&<g id="a"></a> $x^$ \\1 木'


def every_drawing(text, x, y):
    x, y = np.array(x, float), np.array(y, float)
    known = np.isfinite(x + y)

    def lines(chart):
        for style in ("line", "dashed", "point"):
            chart.series(text, x, y, abs(x), style)

    def logarithmic(chart):
        chart.axes.set_yscale("log")
        chart.series(text, [*x, 1], [*y, 1], style="point")

    def named(add):
        return lambda chart: (chart.name(text, text, text), add(chart))

    return [
        named(add)
        for add in (
            lines,
            logarithmic,
            lambda chart: chart.stack(np.arange(len(x)), {text: x, "b": y}),
            lambda chart: chart.histogram(x[known]),
            lambda chart: chart.profile(x[known], y[known], mean=True),
            lambda chart: chart.outline(text, "red", x[known], y[known]),
            lambda chart: chart.bars([text] * len(x), {text: [x, y], "b": [y, x]}, overlaid=True),
            lambda chart: chart.discs(text, x[known], y[known], abs(y[known])),
        )
    ]


def svg_of(draw):
    svg = re.search("<svg.*</svg>", chart_html(draw, 0), re.DOTALL)[0]
    return ElementTree.fromstring(svg.replace("xlink:", ""))


def boxes(add):
    """Left, bottom, right and top of each rectangle, from the back to the front."""
    add(chart := Chart(Figure().add_subplot()))
    layers = sorted(chart.tips, key=lambda layer: layer.zorder)
    return np.array([path.get_extents().extents for layer in layers for path in layer.get_paths()])


def test_text_stays_text_and_nothing_comes_from_outside():
    page, image = Page(NASTY, NASTY), Image.new("RGB", (3, 2), "red")
    page.headline([(NASTY, NASTY, NASTY)], image)
    page.section(NASTY, NASTY)
    with warnings.catch_warnings(action="error"):
        page.charts(*every_drawing(NASTY, [1, 2], [3, 4]))
    page.table({NASTY: [NASTY]}, folded=NASTY)
    page.preformatted(NASTY)
    tags, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(page.html())
    assert not {tag for tag, _ in tags} & {"script", "link", "a"}
    assert not re.search(r"url\((?!#)|@import|http", page.html())
    (picture,) = [attributes for tag, attributes in tags if tag == "img"]
    assert picture["alt"] == NASTY
    data = base64.b64decode(picture["src"].removeprefix("data:image/png;base64,"))
    assert Image.open(io.BytesIO(data)).tobytes() == image.tobytes()


def test_labels_and_hover_titles_are_real_text():
    lines, *_, bars, _ = map(svg_of, every_drawing(NASTY, [1, 2], [3.25, 4]))
    assert [each.text for each in lines.iter("text")].count(NASTY) == 2
    dots = [f"{NASTY}: 3.25", f"{NASTY}: 4"]
    assert [each.text for each in lines.iter("title")] == [NASTY] * 2 + dots * 2
    assert [each.text for each in bars.iter("text")].count(NASTY[:27] + "…") == 2


def test_a_dot_after_a_gap_has_its_own_hover_title():
    svg = svg_of(lambda chart: chart.series("h", [1, 2, 3], [5, np.nan, 7]))
    assert [each.text for each in svg.iter("title")] == ["h", "h: 5", "h: 7"]


def test_ids_do_not_collide_and_every_reference_is_met():
    page = Page("")
    for _ in range(2):
        page.charts(*every_drawing("t", [1, 2], [3, 4]))
    ids = re.findall(r' id="([^"]+)"', page.html())
    assert len(ids) == len(set(ids))
    assert set() < set(re.findall(r'(?:href="|url\()#(\w+)', page.html())) <= set(ids)


def test_the_users_settings_neither_change_a_chart_nor_are_changed():
    draw = every_drawing("t", [1, 2], [3, 4])[0]
    plain = chart_html(draw, 0)
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30, "axes.grid": True}):
        before = matplotlib.rcParams.copy()
        with ThreadPoolExecutor(3) as pool:
            assert set(pool.map(chart_html, [draw] * 6, [0] * 6)) == {plain}
        assert dict.items(matplotlib.rcParams) == dict.items(before)


VALUES = st.floats(-1e12, 1e12) | st.sampled_from([np.nan, np.inf, 0.0, 1.0])


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.lists(st.tuples(VALUES, VALUES), max_size=5))
@example([(0.0, np.nan)])
@pytest.mark.filterwarnings("ignore:invalid value", "ignore:Attempting to set identical")
def test_any_numbers_make_a_well_formed_chart(pairs):
    for draw in every_drawing("t", *np.array(pairs).reshape(-1, 2).T):
        for element in svg_of(draw).iter():
            assert not re.search("nan|inf", " ".join(element.attrib.values()))


@pytest.mark.parametrize(
    ("x", "y", "labels"),
    [
        ([2001, 2003], [0.02, 0.93], "2001 2002 2003 0.0 0.2 0.4 0.6 0.8 1.0"),
        ([1], [2], "1 0 1 2"),
        ([1, 2], [0, 19_000], "1 2 0 5,000 10,000 15,000 20,000"),
        ([1, 2], [0, 2e30], "1 2 0 5e+29 1e+30 1.5e+30 2e+30"),
    ],
)
def test_ticks_are_round_and_years_are_whole(x, y, labels):
    svg = svg_of(lambda chart: chart.series("", x, y))
    assert " ".join(each.text for each in svg.iter("text")) == labels


def test_negative_parts_hang_below_the_line():
    found = boxes(lambda chart: chart.stack([1], {"a": [4], "b": [-1], "c": [-2], "d": [3]}))
    assert found[:, [1, 3]].tolist() == [[0, 4], [-1, 0], [-3, -1], [4, 7]]


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(st.floats(0, 100) | st.sampled_from([0.1, 0.3, 0.7]), max_size=60))
def test_a_histogram_counts_every_value_once(values):
    assert boxes(lambda chart: chart.histogram(np.array(values)))[:, 3].sum() == len(values)


def test_a_profile_sums_or_averages_each_layer():
    heights, amounts = np.array([0.2, 0.7, 19.5]), np.array([1.0, 3.0, 5.0])
    sums = boxes(lambda chart: chart.profile(heights, amounts))[:, 2]
    means = boxes(lambda chart: chart.profile(heights, amounts, mean=True))[:, 2]
    assert (sums.tolist(), means.tolist()) == ([4, *[0] * 18, 5], [2, *[0] * 18, 5])


def test_in_a_tornado_the_shorter_bar_is_in_front():
    series = {"down": [[1, 4], [0, 0]], "up": [[2, 3], [0, 0]]}
    found = boxes(lambda chart: chart.bars(["a", "b"], series, overlaid=True))
    assert [found[np.round(found[:, 1]) == row, 2].tolist() for row in (0, 1)] == [[2, 1], [4, 3]]


def test_a_map_has_one_scale():
    chart = Chart(Figure().add_subplot())
    chart.discs("", np.array([0, 8]), np.array([0, 1]), np.array([0.2, 0.2]))
    chart.finish()
    chart.axes.figure.draw_without_rendering()
    across, up = np.diff(chart.axes.transData.transform([(0, 0), (1, 1)]), axis=0)[0]
    assert across == pytest.approx(up, rel=0.01)


def test_a_map_holds_the_whole_of_a_lone_stem():
    chart = Chart(Figure().add_subplot())
    chart.discs("", np.array([1.0]), np.array([1.0]), np.array([0.4]))
    chart.finish()
    chart.axes.figure.draw_without_rendering()
    assert chart.axes.viewLim.contains(0.8, 0.8) and chart.axes.viewLim.contains(1.2, 1.2)


def test_units_come_from_the_ends_of_the_names():
    names = ("crown_base_m", "root_kgC", "foliage_kgC_ha", "died_per_ha", "ring_mass", "D_buds")
    assert [quantity(name)[:2] for name in names] == [
        ("Crown base", "m"),
        ("Root", "kg C"),
        ("Foliage", "kg C/ha"),
        ("Died", "stems/ha"),
        ("Ring mass", "g"),
        ("D buds", ""),
    ]


def test_figures_are_written_for_reading():
    values = (10.234, 9.996, 123456.7, -0.00123, 1.2e-15, np.nan)
    assert [number(v) for v in values] == ["10.2", "10.0", "123,457", "−0.00123", "1.20e−15", "–"]
    cells = re.findall(r">([^<]+)</td>", table_html({"year": [2002.0], "n": [41234], "h": [2.5]}))
    assert cells == ["2002", "41,234", "2.50"]

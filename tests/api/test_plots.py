import io
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.figure import Figure

import lgrow

NASTY = "<b>$x^$ &"
# A pole that grows by a * b a year, give or take the noise.
POLE = f"""
parameter a = 2.0 between 0, 40;
parameter _b = 3.0 between 0, 10;
parameter noise = 0.0;
parameter kind = "plain" among "plain", "{NASTY}";
module A();
derivation length: 3;
Start: {{ produce A(); }}
A() --> F(a * _b * (1 + noise * normal(0, 1))) A();
"""


@pytest.fixture
def pole(tmp_path):
    (tmp_path / "pole.l").write_text(POLE, encoding="utf-8")
    return tmp_path / "pole.l"


@pytest.fixture(scope="module")
def sapling():
    return lgrow.grow("sapling", years=3)


def texts(figure):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(file := io.StringIO(), format="svg")
    return [each.text for each in ElementTree.fromstring(file.getvalue()).findall(".//{*}text")]


def drawn(axes, kind):
    return [each for each in axes.collections if isinstance(each, kind)]


def bar_ends(axes):
    """By row and then by size, the end of each bar."""
    corners = [path.vertices for bars in drawn(axes, PolyCollection) for path in bars.get_paths()]
    return [end for _, end in sorted((round(each[:4, 1].mean()), each[1, 0]) for each in corners)]


def test_a_run_plots_its_columns_with_their_units(sapling):
    figure, table = sapling.plot("height_m", "litter_kgC", "dbh_m"), sapling.summary
    assert isinstance(figure, Figure)
    labels = [axes.get_ylabel() for axes in figure.axes]
    assert labels == ["Height (m)", "Litter (kg C)", "Diameter at 1.3 m (cm)"]
    wanted = (table.height_m, table.litter_kgC, 100 * table.dbh_m)
    for axes, column in zip(figure.axes, wanted, strict=True):
        assert axes.lines[0].get_xydata().T.tolist() == [[1, 2, 3], column.tolist()]
        assert axes.get_xlabel() == "Year" and axes.get_ylim()[1] >= column.max()
    assert len(sapling.plot().axes) == 4


def test_a_plain_grammar_is_plotted_by_step(pole):
    (axes,) = lgrow.grow(pole).plot("height_m").axes
    assert axes.get_xlabel() == "Step"
    assert axes.lines[0].get_xydata().tolist() == [[1, 6], [2, 12], [3, 18]]


def test_a_stand_plots_columns_of_both_tables():
    run = lgrow.grow("pine_stand", years=2)
    density, height = (axes.lines[0] for axes in run.plot("stems_per_ha", "height_m").axes)
    assert density.get_ydata().tolist() == run.stand.stems_per_ha.tolist()
    assert height.get_ydata().tolist() == run.summary.height_m.tolist()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("years", [0, 1])
@pytest.mark.rendered
def test_the_shortest_runs_have_a_figure_and_a_report(years, tmp_path):
    run = lgrow.grow("sapling", years=years, out=tmp_path / "run")
    assert "Height (m)" in texts(lgrow.load(run.folder).plot())
    assert (run.folder / "report.html").read_text("utf-8").count("<svg") >= 4


def test_a_figure_is_saved_and_shown_without_pyplot(pole, tmp_path):
    code = (
        f"import sys, lgrow; run = lgrow.grow({str(pole)!r})\n"
        f"lgrow.sweep({str(pole)!r}); assert 'matplotlib' not in sys.modules\n"
        "figure = run.plot(); figure.savefig('x.pdf')\n"
        "assert figure._repr_png_().startswith(b'\\x89PNG')\n"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-P", "-c", code], cwd=tmp_path, check=True)
    assert (tmp_path / "x.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.rendered
def test_the_same_run_gives_the_same_report(tmp_path):
    folders = [lgrow.grow("sapling", years=2, out=tmp_path / name).folder for name in "ab"]
    assert len({(folder / "report.html").read_bytes() for folder in folders}) == 1


def test_mistakes_are_named(sapling, pole):
    with pytest.raises(lgrow.InputError, match=r"no column hieght to plot\nDid you mean height_m"):
        sapling.plot("hieght")
    with pytest.raises(lgrow.InputError, match="singly"):
        sapling.plot(["height_m", "dbh_m"])
    with pytest.raises(lgrow.InputError, match=r"no varied parameter nose.*\nDid you mean noise"):
        lgrow.sweep(pole, {"noise": [0]}).plot(against="nose")


def test_a_sweep_plots_each_points_mean_in_a_band_of_one_deviation(pole):
    found = lgrow.sweep(pole, {"a": [4, 1]}, seeds=3, parameters={"noise": 0.2})
    (axes,) = found.plot("height_m").axes
    for a, line, band in zip((4, 1), axes.lines, drawn(axes, PolyCollection), strict=True):
        heights = found.runs[found.runs.a == a].groupby("year").height_m
        mean, deviation = heights.mean(), heights.std()
        assert line.get_label() == f"a = {a}" and line.get_ydata() == pytest.approx(mean)
        edges = np.unique(band.get_paths()[0].vertices[:, 1])
        assert edges == pytest.approx(sorted([*(mean - deviation), *(mean + deviation)]))


def test_a_sweep_plots_the_last_year_against_a_parameter(pole):
    found = lgrow.sweep(pole, {"_b": [1, 2], "a": [5, 3, 4]})
    figure = found.plot("height_m", against="a")
    assert [line.get_xydata().T.tolist() for line in figure.axes[0].lines] == [
        [[3, 4, 5], [9, 12, 15]],
        [[3, 4, 5], [18, 24, 30]],
    ]
    assert {"_b = 1", "_b = 2", "a"} <= set(texts(figure))


def test_a_figure_says_when_it_leaves_points_out(pole):
    found = lgrow.sweep(pole, {"a": range(1, 31)})
    assert {"These are 8 of the 30 points.", "a = 1", "a = 30"} <= set(texts(found.plot()))
    assert len(found.plot("height_m", against="a").axes[0].lines[0].get_xdata()) == 30


def test_a_users_text_stays_text(pole):
    found = lgrow.sweep(pole, {"kind": ["plain", NASTY]})
    assert f"kind = {NASTY}" in texts(found.plot("height_m"))
    assert NASTY in texts(found.plot("height_m", against="kind"))


def test_a_sensitivity_plots_its_effects_with_the_largest_on_top(pole):
    found = lgrow.sensitivity(pole, {"a": (1.8, 2.4), "_b": (1.5, 6)}, seeds=1)
    (axes,) = found.plot("height_m").axes
    assert [label.get_text() for label in axes.get_yticklabels()] == ["_b", "a"]
    assert axes.yaxis_inverted() and bar_ends(axes) == pytest.approx([-50, 100, -10, 20])


def test_a_sensitivity_plots_its_indices(pole):
    pytest.importorskip("SALib")
    found = lgrow.sensitivity(pole, ["a", "_b"], method="sobol", samples=8, outputs=["height_m"])
    ranked = found.indices.sort_values("total", ascending=False)
    wanted = np.sort(ranked[["total", "first_order"]]).ravel()
    assert bar_ends(found.plot().axes[0]) == pytest.approx(wanted)


def test_a_calibration_plots_the_fit_beside_the_measurements(pole):
    data = {"year": [1, 3], "height_m": [12.5, 36], "height_m_sd": [0.5, 2]}
    found = lgrow.calibrate(pole, data, {"a": (1, 8)}, runs=40, seeds=1)
    (axes,) = found.plot().axes
    assert axes.lines[0].get_ydata() == pytest.approx(found.values["a"] * np.array([3, 6, 9]))
    assert drawn(axes, PathCollection)[-1].get_offsets().tolist() == [[1, 12.5], [3, 36]]
    whiskers = drawn(axes, LineCollection)[0].get_segments()
    assert [each[:, 1].tolist() for each in whiskers] == [[12, 13], [34, 38]]
    assert found.plot("segments").axes[0].lines[0].get_ydata().tolist() == [1, 2, 3]

import numpy as np
import pytest
from experiment_models import logged, pole

import lgrow
from lgrow import InputError, InputWarning
from lgrow.cli import main
from lgrow.experiments.indices import Sobol
from lgrow.experiments.space import Range

HEIGHT = {"outputs": ["height_m"], "years": 1}


@pytest.mark.rendered
def test_steps_singly_and_in_pairs(tmp_path):
    path, out = pole(tmp_path, "a * b**2"), tmp_path / "out"
    found = lgrow.sensitivity(path, ["a", "b", "c"], method="pairs", seeds=1, out=out, **HEIGHT)
    assert found.effects.value.tolist() == [1.5, 2.5, 2.25, 3.75, 0.75, 1.25]
    assert found.effects.change_percent.tolist() == pytest.approx([-25, 25, -43.75, 56.25, 0, 0])
    assert len(found.pairs) == 12 and found.indices is None
    pair = found.pairs.query("direction == 'down' and other_direction == 'up'").iloc[0]
    assert (pair.parameter, pair.other_parameter) == ("a", "b")
    assert pair.change_percent == pytest.approx(100 * (0.75 * 1.25**2 - 1))
    assert pair.interaction_percent == pytest.approx(-0.25 * 56.25)
    assert {"effects.csv", "pairs.csv", "report.html"} < {path.name for path in out.iterdir()}


def test_the_error_is_that_of_differences_within_a_seed(tmp_path):
    found = lgrow.sensitivity(pole(tmp_path), {"a": (1, 4)}, parameters={"noise": 0.2}, **HEIGHT)
    base = found.runs.query("a == 2").height_m
    assert len(base) == 5
    assert found.effects.change_percent.tolist() == pytest.approx([-50, 100])
    assert found.effects.error_percent[1] == pytest.approx(100 * base.sem() / base.mean())


def test_every_number_that_can_move_is_varied_by_default(tmp_path):
    with pytest.warns(InputWarning, match="noise is left out"):
        effects = lgrow.sensitivity(pole(tmp_path, "nodes"), seeds=1, **HEIGHT).effects
    assert effects.parameter.unique().tolist() == ["a", "b", "c", "nodes"]
    assert effects.change_percent.tolist()[-2:] == pytest.approx([-25, 25])


def test_a_dead_tree_counts_as_nothing():
    with pytest.warns(InputWarning, match="died in 1 of the runs"):
        found = lgrow.sensitivity("sapling", {"light_use": (0, 0.001)}, seeds=1, years=2)
    assert found.effects.query("direction == 'down'").change_percent.tolist() == pytest.approx(
        [-100] * 4
    )


def test_morris_gives_the_slopes_of_a_plane(tmp_path):
    pytest.importorskip("SALib")
    path, vary = pole(tmp_path, "20 + 2 * a - b"), {"a": (1, 4), "b": (0, 2), "c": None}
    found = lgrow.sensitivity(path, vary, method="morris", samples=4, out=tmp_path / "o", **HEIGHT)
    assert found.indices.mu.tolist() == pytest.approx([6, -2, 0])
    assert found.indices.mu_star.tolist() == pytest.approx([6, 2, 0])
    assert found.indices.sigma.tolist() == pytest.approx([0, 0, 0], abs=1e-9)


def test_sobol_gives_the_indices_of_ishigamis_function():
    pytest.importorskip("SALib")
    analysis = Sobol([Range(name, -np.pi, np.pi) for name in "xyz"], 2048, 0)
    x, y, z = np.array([list(point.values()) for point in analysis.points]).T
    values = np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)
    values[7] = np.nan
    with pytest.warns(InputWarning, match="1 of the 2048 samples are left out"):
        found = analysis.tables(values[:, None, None], ["f"])["indices"]
    assert found["first_order"] == pytest.approx([0.3139, 0.4424, 0], abs=0.02)
    assert found["total"] == pytest.approx([0.5576, 0.4424, 0.2437], abs=0.02)


def test_sobol_from_the_command_line(tmp_path, capsys):
    pytest.importorskip("SALib")
    words = ["sensitivity", str(pole(tmp_path, "a")), "--vary", "a=1:5", "c", "--method", "sobol"]
    words += ["--samples", "16", "--output", "height_m,segments", "--out", str(tmp_path / "out")]
    assert main(words) == 0
    rows = {tuple(row[:2]): row[2:] for row in map(str.split, capsys.readouterr().out.split("\n"))}
    assert float(rows["height_m", "a"][4]) == pytest.approx(1, abs=0.2)
    assert float(rows["height_m", "c"][4]) == float(rows["segments", "a"][4]) == 0


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        (["aa"], {}, "no parameter aa"),
        (["lean"], {}, "lean is a choice"),
        (["fate"], {}, "fate is a choice"),
        (["noise"], {}, "is no step"),
        (["nodes"], {"change": 5}, "is no step"),
        (["a"], {"change": 150}, "out of range"),
        (["a"], {"change": -5}, "moves nothing"),
        ({"a": (3, 1)}, {}, "cannot range from 3 to 1"),
        ({"nodes": (1, 2.5)}, {}, "whole number"),
        (["a"], {"outputs": ["hieght_m"]}, "Did you mean height_m"),
        (["a"], {"method": "sobel"}, "Did you mean sobol"),
        (["a"], {"method": "pairs"}, "two parameters"),
        (["a"], {"samples": 8}, "takes no samples"),
        (["a"], {"method": "sobol", "samples": 50}, "such as 64"),
    ],
)
def test_bad_input_is_refused_before_any_run(tmp_path, vary, options, message):
    settings = {"log": str(tmp_path / "log")}
    with pytest.raises(InputError, match=message):
        lgrow.sensitivity(pole(tmp_path), vary, parameters=settings, **options)
    assert not logged(tmp_path / "log")

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from experiment_models import logged, pole

import lgrow
from lgrow import InputError, InputWarning
from lgrow.cli import main


@pytest.mark.rendered
def test_each_run_is_what_grow_gives(tmp_path):
    found = lgrow.sweep("sapling", {"angle": [30, 60]}, seeds=2, seed=7, years=3, out=tmp_path)
    runs = pd.read_csv(tmp_path / "runs.csv")
    pd.testing.assert_frame_equal(runs, found.runs)
    assert len(runs) == 2 * 2 * 3
    for (angle, seed), rows in runs.groupby(["angle", "seed"]):
        alone = lgrow.grow("sapling", years=3, seed=seed, parameters={"angle": angle}).summary
        assert list(runs) == ["angle", "seed", *alone]
        pd.testing.assert_frame_equal(rows[list(alone)].reset_index(drop=True), alone)
    by_point = runs.groupby(["angle", "year"]).height_m
    means = pd.read_csv(tmp_path / "means.csv")
    assert means.height_m.tolist() == pytest.approx(by_point.mean().tolist())
    assert means.height_m_sd.tolist() == pytest.approx(by_point.std().tolist())
    assert set(means.runs) == {2} and set(runs.seed) == {7, 8}
    assert (tmp_path / "report.html").read_text("utf-8").count("<svg") == 8


def test_a_grid_takes_values_of_every_type(tmp_path):
    vary = {"a": np.array([1, 2.5]), "nodes": ["2", 5, 5], "lean": ["no", True], "fate": "live"}
    last = lgrow.sweep(pole(tmp_path, "a * nodes + lean"), vary).runs.query("year == 3")
    assert len(last) == 8
    assert last.height_m.tolist() == pytest.approx((3 * (last.a * last.nodes + last.lean)).tolist())


def test_neither_workers_nor_order_matter(tmp_path):
    def table(values, threads):
        options = {"seeds": 3, "parameters": {"noise": 0.2}, "threads": threads}
        runs = lgrow.sweep(pole(tmp_path), {"a": values}, **options).runs
        return runs.sort_values(["a", "seed", "year"], ignore_index=True)

    one = table([1, 2, 3], 1)
    assert one.height_m.nunique() == 27
    pd.testing.assert_frame_equal(one, table([3, 1, 2], 2), check_exact=True)


def test_a_stand_adds_its_columns():
    runs = lgrow.sweep("pine_stand", years=2).runs
    stand = lgrow.grow("pine_stand", years=2).stand
    pd.testing.assert_frame_equal(runs[list(stand)], stand)


def test_a_parameter_may_be_named_like_a_column(tmp_path):
    path = pole(tmp_path, "leaves")
    path.write_text("parameter leaves = 1.0;\n" + path.read_text())
    runs = lgrow.sweep(path, {"leaves": [2]}, years=1).runs
    assert runs[["parameter_leaves", "leaves", "height_m"]].values.tolist() == [[2, 0, 2]]


def test_failed_runs_are_recorded_and_spare_the_others(tmp_path):
    fates, log = ["raise", "exit", "crash", "crash once", "live"], tmp_path / "log"
    with pytest.warns(InputWarning, match="3 of 5 runs failed"):
        found = lgrow.sweep(
            pole(tmp_path), {"fate": fates}, parameters={"log": str(log)}, out=tmp_path / "out"
        )
    assert found.outcomes.status.tolist() == ["failed", "failed", "failed", "grown", "grown"]
    assert "pole.l:" in found.outcomes.message[0] and "ZeroDivision" in found.outcomes.message[0]
    assert "died twice" in found.outcomes.message[2]
    assert found.runs.height_m.tolist() == [6, 12, 18] * 2
    assert logged(log).count("2.0 live") == 1
    assert "Runs that failed" in (tmp_path / "out/report.html").read_text("utf-8")


def test_a_dead_tree_is_a_result():
    found = lgrow.sweep("sapling", {"light_use": [0, 0.0006]}, years=3)
    assert found.outcomes.status.tolist() == ["died", "grown"]
    assert "died in year 1" in found.outcomes.message[0]
    assert found.means.year.tolist() == [1, 1, 2, 3]


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({"nodez": [1]}, {}, "Did you mean nodes"),
        ({"a": [1, 11]}, {}, "a = 11.0 is out of range"),
        ({"nodes": [1, 2.5]}, {}, "takes a whole number"),
        ({"lean": ["maybe"]}, {}, "True or False"),
        ({"fate": ["live", "lives"]}, {}, "cannot be 'lives'"),
        ({"log": ["other"]}, {}, "both set and varied"),
        ({"a": []}, {}, "no values"),
        ({"oak.a": [1]}, {}, "no parameter oak.a"),
        ({}, {"seeds": 0}, "at least one seed"),
        ({}, {"years": 0}, "after 0 years"),
        ({}, {"threads": 0}, "0 threads"),
        ({}, {"resume": True}, "cannot be resumed this way"),
        ({}, {"weather": "nowhere.csv"}, "no use of half-hourly weather"),
        ({"a": range(11), "b": range(11)}, {"seeds": 10_000}, "1,210,000 runs"),
    ],
)
def test_bad_input_is_refused_before_any_run(tmp_path, vary, options, message):
    with pytest.raises(InputError, match=message):
        lgrow.sweep(pole(tmp_path), vary, parameters={"log": str(tmp_path / "log")}, **options)
    assert not logged(tmp_path / "log")


def test_resuming_makes_only_what_is_missing(tmp_path):
    path, log, out = pole(tmp_path), tmp_path / "log", tmp_path / "out"
    options = {"parameters": {"log": str(log), "noise": 0.1}, "out": out}
    whole = lgrow.sweep(path, {"a": [1, 2, 3]}, **options).runs
    journal = out / "journal.jsonl"
    journal.write_bytes(journal.read_bytes()[:-20])  # as a kill in mid-line leaves it
    for _ in range(2):
        again = lgrow.sweep(path, {"a": [1, 2, 3]}, resume=True, **options).runs
        pd.testing.assert_frame_equal(again, whole, check_exact=True)
        assert len(logged(log)) == 4
    with pytest.warns(InputWarning, match="the design has changed"):
        wider = lgrow.sweep(path, {"a": [2, 3, 4]}, resume=True, **options).runs
    assert logged(log)[4:] == ["4.0 live"] and set(wider.a) == {2, 3, 4}


def test_resuming_notices_another_model(tmp_path):
    base, out = pole(tmp_path), tmp_path / "out"
    (main_file := tmp_path / "main.l").write_text('include "pole.l";')
    lgrow.sweep(main_file, out=out)
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    with pytest.raises(InputError, match=r"b was not given and is now 1\.0"):
        lgrow.sweep(main_file, out=out, resume=True, parameters={"b": 1})
    with pytest.raises(InputError, match="years was not given and is now 2"):
        lgrow.sweep(main_file, out=out, resume=True, years=2)
    with pytest.raises(InputError, match="begun by `lgrow sweep`"):
        lgrow.sensitivity(main_file, ["a"], out=out, resume=True)
    with pytest.raises(InputError, match="the grammar was main and is now pole"):
        lgrow.sweep(base, out=out, resume=True)
    pole(tmp_path, "a + b")
    with pytest.raises(InputError, match=r"the file pole\.l has changed"):
        lgrow.sweep(main_file, out=out, resume=True)
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before


def test_earlier_results_and_other_files_are_safe(tmp_path):
    path, out = pole(tmp_path), tmp_path / "out"
    lgrow.sweep(path, out=out)
    with pytest.raises(InputError, match="holds an earlier experiment"):
        lgrow.sweep(path, out=out)
    with pytest.raises(InputError, match="every run failed"):
        lgrow.sweep(path, out=out, force=True, parameters={"fate": "raise"})
    assert pd.read_csv(out / "runs.csv").height_m.max() == 18
    lgrow.sweep(path, out=out, force=True, parameters={"a": 1})
    assert pd.read_csv(out / "runs.csv").height_m.max() == 9
    (out / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match=r"holds notes\.txt"):
        lgrow.sweep(path, out=out, force=True)
    (out / "notes.txt").unlink()
    (out / "experiment.json").unlink()
    with pytest.raises(InputError, match="not part of an experiment"):
        lgrow.sweep(path, out=out, force=True)


def test_editing_the_grammar_does_not_reach_a_running_sweep(tmp_path):
    path = pole(tmp_path)
    edit = f"Path({str(path)!r}).write_text('half written')"
    path.write_text(path.read_text() + f"End: {{ {edit} }}")
    found = lgrow.sweep(path, {"a": [1, 2, 3]}, years=1, threads=1)
    assert path.read_text() == "half written"
    assert found.runs.height_m.tolist() == [3, 6, 9]


def test_the_command_prints_the_last_year(tmp_path, capsys):
    words = ["sweep", str(pole(tmp_path)), "--vary", "a=1,2", "--vary", "lean=no,yes", "--out"]
    assert main([*words, str(tmp_path / "out")]) == 0
    assert ["2.0", "True", "3", "1", "4.00", "3.00", "0.00", "18.0"] in [
        line.split() for line in capsys.readouterr().out.splitlines()
    ]
    assert main([*words, str(tmp_path / "other"), "--vary", "a=3"]) == 2
    assert "names a twice" in capsys.readouterr().err


@pytest.mark.skipif(os.name != "posix", reason="sends Ctrl-C to a process group")
def test_a_script_without_a_guard_can_be_stopped_and_resumed(tmp_path):
    path, log, out = pole(tmp_path), tmp_path / "log", tmp_path / "out"
    words = ["sweep", str(path), "--vary", "fate=live,hang", "--set", f"log={log}"]
    words += ["--out", str(out), "--threads", "1"]
    script = tmp_path / "script.py"
    script.write_text(
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"from lgrow.cli import main\nprint('begun')\nraise SystemExit(main({words}))"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, script], start_new_session=True, **pipes) as child:
        while child.poll() is None and not (len(logged(log)) == 2 and out.exists()):
            time.sleep(0.05)
        time.sleep(0.3)
        os.killpg(child.pid, signal.SIGINT)
        printed, errors = child.communicate(timeout=60)
    assert (child.returncode, printed) == (1, "begun\n")
    assert "holds 1 finished run." in errors and errors.endswith("--resume\n")
    assert "Traceback" not in errors
    assert main([*words, "--resume", "--quiet"]) == 0
    assert logged(log) == ["2.0 live", "2.0 hang", "2.0 hang"]


def test_a_source_sink_model_counts_cycles_and_may_gain_a_column(tmp_path):
    found = lgrow.sweep("greenlab", {"fruit_sink": [0, 1]}, years=4, out=tmp_path)
    alone = lgrow.grow("greenlab", years=4, parameters={"fruit_sink": 1}).summary
    rows = found.runs.query("fruit_sink == 1").reset_index(drop=True)
    pd.testing.assert_frame_equal(rows[list(alone)], alone)
    assert found.means.query("fruit_sink == 0").fruit_mass.isna().all()
    assert found.outcomes.years.tolist() == [4, 4]

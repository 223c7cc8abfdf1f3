import json
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lgrow
from lgrow.api.sources import history
from lgrow.formats import runs
from lgrow.formats.checkpoints import read_checkpoint, write_checkpoint

SUMMARY = """year height_m dbh_m base_diameter_m crown_base_m leaf_area_m2 foliage_kgC stem_kgC
branch_kgC root_kgC wood_dry_kg photosynthesis_kgC respiration_kgC rhizodeposition_kgC litter_kgC
reserve_kgC carbon_residual_kgC segments leaves"""
PLAIN = """
python {
    from dataclasses import dataclass
    @dataclass
    class Bud:
        size: float
        name: str
}
variable steps = 0;
module A(bud: Bud);
derivation length: 6;
Start: { produce A(Bud(1.0, "tip")); }
EndEach: { steps += 1 }
A(bud) --> F(bud.size * uniform() + steps) [ Turn(1) A(Bud(0.5, "side")) ] A(bud);
"""


def tables(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("*.csv")}


@pytest.mark.rendered
def test_the_main_job_prints_its_years_and_writes_its_folder(shell):
    status, out, err = shell("grammars/poplar.l", "--years", 2)
    folder = Path("runs/poplar-001")
    assert status == 0 and str(folder) in out and "0 of 2 years" in err
    assert [line.split()[0] for line in out.splitlines()[-3:-1]] == ["1", "2"]
    summary = pd.DataFrame(np.genfromtxt(folder / "summary.csv", None, delimiter=",", names=True))
    assert list(summary)[:19] == SUMMARY.split()
    pd.testing.assert_frame_equal(summary, lgrow.grow("poplar", years=2).summary, check_exact=True)
    assert len(pd.read_csv(folder / "segments.csv")) == summary.segments.iloc[-1]
    manifest = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    assert (manifest["format_version"], manifest["seed"], manifest["parameters"]["sla"]) == (
        3,
        0,
        30,
    )
    assert "cottonwood" in manifest["grammar"] and len(manifest["weather_hash"]) == 64
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert page.count("<svg") >= 6 and "data:image/" in page and 'src="http' not in page
    assert shell("poplar", "--years", 1, "--quiet") == (0, "", "")
    assert Path("runs/poplar-002/summary.csv").exists()


def test_the_light_command_relights_a_run_as_the_run_would(here):
    lgrow.grow("pine", years=3, out="three")
    relit = lgrow.light("three").q_abs.sum()
    assert 0.001 * relit == pytest.approx(lgrow.grow("pine", years=4).summary.photosynthesis_kgC[3])


def test_nothing_is_replaced_unasked(shell, save):
    assert shell("pine", "--years", 2, "--out", "a")[0] == 0
    first = tables("a")
    status, _, err = shell("pine", "--years", 1, "--out", "a")
    assert status == 2 and "--force" in err
    broken = save('include "pine.l";\nB(order, size) --> F(1 / 0);')
    assert shell(broken, "--out", "a", "--force")[0] == 2
    Path("a/notes.txt").write_text("mine")
    status, _, err = shell("pine", "--years", 1, "--out", "a", "--force")
    assert status == 2 and "notes.txt" in err and tables("a") == first
    Path("a/notes.txt").rename("a/.DS_Store")
    assert shell("pine", "--years", 1, "--out", "a", "--force")[0] == 0
    assert [path.name for path in Path("a/checkpoint").iterdir()] == ["year-0001.npz"]


@pytest.mark.parametrize("name", ["summary.csv", "run.json"])
def test_a_users_file_with_one_of_our_names_is_not_taken_for_a_run(shell, name):
    Path("mine").mkdir()
    Path("mine", name).write_text("{}")
    assert shell("pine", "--years", 1, "--out", "mine", "--force")[0] == 2
    assert Path("mine", name).read_text() == "{}"


@pytest.mark.parametrize(
    ("name", "years", "parameters"),
    [
        ("poplar", 3, {}),
        ("maple", 5, {}),
        ("bearberry", 4, {}),
        ("model.l", 5, {}),
        ("pine_stand", 8, {"plot_side": 2.5, "mode": "individual"}),
        ("pine_stand", 8, {"plot_side": 4.0, "age_gap": -2}),
    ],
)
def test_a_run_in_pieces_equals_an_unbroken_one(save, blank_charts, name, years, parameters):
    save(PLAIN)
    given = {"seed": 5, "parameters": parameters}
    for so_far in (0, 1, years - 2):
        lgrow.grow(name, years=so_far, out="pieces", resume=True, **given)
    blank_charts.undo()
    lgrow.grow(name, years=years, out="pieces", resume=True, **given)
    lgrow.grow(name, years=years, out="whole", **given)
    assert tables("pieces") == tables("whole")
    assert Path("pieces/report.html").read_bytes() == Path("whole/report.html").read_bytes()


def hear_ctrl_c():
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell's background job inherits deafness


def start_and_wait(folder, words, years_done):
    """Start a run, and return when it has saved a year, or has ended."""
    command = [sys.executable, "-m", "lgrow", *words, "--out", folder, "--quiet"]
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=hear_ctrl_c)
    saved = Path(folder, "checkpoint", f"year-{years_done:04d}.npz")
    while process.poll() is None and not saved.exists():
        time.sleep(0.002)
    return process


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    "words",
    [
        ["pine", "--years", "12"],
        ["pine_stand", "--years", "12", "--set", "mode=individual", "--set", "plot_side=2.5"],
    ],
)
def test_runs_killed_at_random_moments_resume_to_the_same_tables(shell, words):
    assert shell(*words, "--out", "whole")[0] == 0
    chance, killed = random.Random(1), 0
    for year in (1, 4, 8, 12):
        with start_and_wait("killed", [*words, "--resume"], year) as process:
            time.sleep(chance.uniform(0, 0.05))
            process.kill()
        killed += process.returncode == -signal.SIGKILL
        assert lgrow.load("killed").years >= year
    assert killed >= 2
    assert shell(*words, "--out", "killed", "--resume")[0] == 0
    assert tables("killed") == tables("whole")
    assert not list(Path("killed").rglob("*.part"))


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_says_how_to_go_on(here):
    with start_and_wait("stopped", ["pine_stand", "--seed", "3"], 2) as process:
        process.send_signal(signal.SIGINT)
        message = process.stderr.read()
    assert process.returncode == 1 and "Traceback" not in message
    assert "lgrow pine_stand --seed 3 --out stopped --quiet --resume" in message
    assert pd.read_csv("stopped/trees.csv").year.max() == lgrow.load("stopped").years


def test_what_has_changed_since_a_run_is_named(shell, save):
    save("0 1\n1 2\n", "shape.fun")
    text = 'include "pine.l";\npython { shape = read_curve("shape.fun") }\n'
    assert shell(save(text), "--years", 2)[0] == 0

    def refusal(*words):
        status, _, err = shell("model.l", "--resume", *words)
        assert status == 2
        return err

    assert "seed was 0 and is now 1" in refusal("--seed", 1)
    assert "sky was 'open' and is now 'half'" in refusal("--set", "sky=half")
    assert "already reached year 2" in refusal("--years", 1)
    save("0 1\n1 3\n", "shape.fun")
    assert "shape.fun has changed" in refusal()
    save(text + "// a thought\n")
    assert "has been edited (line 3)" in refusal()


def test_changed_weather_is_named(shell, save):
    hours = pd.date_range("2002-01-01 00:30", periods=8760, freq="h")
    daylight = np.maximum(0, np.cos((hours.hour + 0.5 - 12) * np.pi / 12))
    for name, warmth in (("cool.csv", 15), ("warm.csv", 20)):
        weather = {"time": hours, "ppfd": 700 * daylight, "temperature": warmth + 5 * daylight}
        pd.DataFrame(weather).round({"ppfd": 1, "temperature": 1}).to_csv(name, index=False)
    assert shell("poplar", "--years", 1, "--weather", "cool.csv")[0] == 0
    assert "cool.csv and is now warm.csv" in shell("poplar", "--resume", "--weather", "warm.csv")[2]
    assert "cool.csv and is now generated" in shell("poplar", "--resume")[2]
    assert "no use of half-hourly weather" in shell("pine", "--weather", "cool.csv")[2]


def test_state_that_cannot_be_saved_is_warned_of_and_not_resumed(shell, save):
    save("""
    python { seen = [] }
    module A();
    Start: { produce A(); }
    A(): { seen.append(1); produce A() F(len(seen)); }
    """)
    assert "seen" in shell("check", "model.l")[2]
    assert shell("model.l", "--years", 2, "--out", "a")[0] == 0
    status, _, err = shell("model.l", "--years", 3, "--out", "a", "--resume")
    assert status == 2 and "diverge" in err


def test_loading_runs_no_grammar_and_saving_again_changes_nothing(save):
    grown = lgrow.grow(save(PLAIN + 'python { open("ran", "w").close() }'), out="a")
    Path("ran").unlink()
    loaded, last = lgrow.load("a"), list(history("a", {}))[-1]
    pd.testing.assert_frame_equal(loaded.segments, grown.segments)
    assert last.module_text(0, last.scene[0].tree.segments.module[0]).startswith("F(")
    assert not Path("ran").exists()
    write_checkpoint(Path("again.npz"), read_checkpoint(Path("a/checkpoint/year-0006.npz")))
    with np.load("again.npz") as again, np.load("a/checkpoint/year-0006.npz") as first:
        np.testing.assert_equal(dict(again), dict(first))


def test_damaged_and_future_folders_are_refused_with_a_mend(here):
    lgrow.grow("pine", years=2, out="a")
    Path("a/checkpoint/year-0002.npz").write_bytes(b"PK half a file")
    with pytest.raises(lgrow.InputError, match=r"year-0002\.npz: the checkpoint is damaged"):
        lgrow.load("a")
    with pytest.warns(lgrow.InputWarning, match="grown again"):
        resumed = lgrow.grow("pine", out="a", resume=True)
    assert resumed.summary.equals(lgrow.grow("pine", years=2).summary)
    assert lgrow.load("a").years == 2
    Path("a/run.json").write_text('{"format_version": 99, "lgrow_version": "9.0"}')
    with pytest.raises(lgrow.InputError, match="Update lgrow"):
        lgrow.load("a")
    with pytest.raises(lgrow.InputError, match="not a run folder"):
        lgrow.load(".")


def test_checkpoints_are_thinned_evenly_when_they_grow_large(here, monkeypatch):
    monkeypatch.setattr(runs, "CHECKPOINT_BYTES", 150_000)
    lgrow.grow("maple", years=8, parameters={"gap": "G3"}, out="a")
    years = [snapshot.number for snapshot in history("a", {})]
    assert years[0] == 1 and years[-1] == 8 and len(years) < 8


def test_users_text_stays_text(save):
    grammar = """
    include "pine.l";
    parameter note = "=1+1"; // <script>alert(1)</script> =1+1
    python { site = Site(stand=Stand(layout=Rows(rows=1, per_row=2, spacing=1))) }
    """
    save(grammar, "=1+1<script>.l")
    lgrow.grow("=1+1<script>.l", years=1, out="a")
    page = Path("a/report.html").read_text(encoding="utf-8")
    assert "<script" not in page and "&lt;script&gt;alert(1)" in page
    assert pd.read_csv("a/trees.csv").grammar[0] == "'=1+1<script>"


def test_a_result_shows_itself_in_a_notebook():
    html = lgrow.grow("pine", years=2)._repr_html_()
    assert "<img" in html and "<table" in html and "height_m" in html
    assert "<img" in lgrow.derive("pine", steps=2)._repr_html_()

"""Windows and macOS. These tests imitate them: none has run on either system."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import locket
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lgrow
from lgrow.common import console
from lgrow.formats import locks
from lgrow.formats.runs import RunFolder

posix = pytest.mark.skipif(sys.platform == "win32", reason="closes the streams as POSIX does")
STICK = (
    "parameter step = 1.0;  // ρ\nmodule A();\nderivation length: 3;\n"
    "Start: { produce A(); }\nA() --> F(step) Leaf(0.01) A();\n"
)


@pytest.fixture
def stick(save):
    return save(STICK, "stick.l")


@pytest.fixture
def held(monkeypatch):
    """Names of files that are open elsewhere. As on Windows, they can only be read."""
    names = set()

    def guard(name, changes=lambda *_: True):
        call = getattr(Path, name)

        def guarded(*arguments, **keywords):
            paths = [each for each in arguments if isinstance(each, Path) and each.exists()]
            if names & {path.name for path in paths} and changes(*arguments):
                raise PermissionError(errno.EACCES, "Access is denied", str(paths[-1]))
            return call(*arguments, **keywords)

        monkeypatch.setattr(Path, name, guarded)

    guard("replace")
    guard("unlink")
    guard("open", lambda _, mode="r", *__: "r" not in mode)
    monkeypatch.setattr(locks, "_PAUSES", ())
    return names


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_a_look_at_a_table_in_mid_run_costs_one_warning(shell, stick, held, monkeypatch):
    write_year = RunFolder.write_year

    def look_in_years_2_to_4(folder, checkpoint, **how):
        (held.add if 2 <= checkpoint.year <= 4 else held.discard)("summary.csv")
        write_year(folder, checkpoint, **how)

    monkeypatch.setattr(RunFolder, "write_year", look_in_years_2_to_4)
    status, _, err = shell(stick, "--years", 5, "--out", "a")
    assert status == 0 and err.count("open in another program") == 1
    assert pd.read_csv("a/summary.csv").height_m.tolist() == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("name", ["summary.csv", "segments.csv", "leaves.csv", "report.html"])
def test_a_file_that_stays_open_is_named_at_the_end_and_nothing_is_lost(shell, stick, held, name):
    shell(stick, "--years", 5, "--out", "whole")
    shell(stick, "--years", 1, "--out", "a")
    held.add(name)
    status, _, err = shell(stick, "--years", 5, "--out", "a", "--resume")
    assert status == 2 and f"out of date: {name}\n" in err and "Close them" in err
    assert lgrow.load("a").years == 5
    for path in Path("whole").glob("*.csv"):
        assert (path.read_bytes() == Path("a", path.name).read_bytes()) == (path.name != name)
    held.clear()
    assert shell(*err.splitlines()[-1].split()[1:])[0] == 0
    for path in Path("whole").glob("*.csv"):
        assert path.read_bytes() == Path("a", path.name).read_bytes()


@pytest.mark.parametrize(
    ("command", "flag", "name"),
    [
        ("grow", "--force", "summary.csv"),
        ("sweep", "--force", "runs.csv"),
        ("sweep", "--resume", "runs.csv"),
    ],
)
def test_nothing_is_deleted_while_one_file_is_open(shell, stick, held, command, flag, name):
    assert shell(command, stick, "--out", "a")[0] == 0
    before = contents("a")
    held.add(name)
    status, _, err = shell(command, stick, "--out", "a", flag)
    assert status == 2 and name in err and "Close it in the other program" in err
    assert contents("a") == before


def test_an_open_journal_holds_up_no_run_and_loses_none(stick, held, monkeypatch):
    from lgrow.formats.experiments import ExperimentFolder

    note, noted = ExperimentFolder.note, []

    def look_until_the_last(folder, entry):
        held.add("journal.jsonl")
        note(folder, entry)
        noted.append(held.clear())

    monkeypatch.setattr(ExperimentFolder, "note", look_until_the_last)
    with pytest.warns(lgrow.InputWarning, match="open in another program"):
        lgrow.sweep(stick, {"step": [1, 2, 3]}, out="a")
    assert len(list(ExperimentFolder("a").entries())) == len(noted) == 3


@pytest.mark.parametrize("name", ["a.csv", "a_leaves.csv"])
def test_an_export_replaces_both_its_tables_or_neither(shell, here, stick, held, name):
    shell("export", stick, "a.csv")
    before = contents(here)
    held.add(name)
    status, _, err = shell("export", stick, "a.csv", "--years", 1)
    assert status == 2 and "Close it" in err and contents(here) == before


def test_a_lock_goes_where_an_open_file_cannot_be_deleted(here, held, monkeypatch):
    release = locket._LockFile.release
    monkeypatch.setattr(locket._LockFile, "release", lambda lock: (release(lock), held.clear()))
    with locks.claimed(Path("runs/a")):
        held.add(".lgrow-lock")
    assert not list(here.iterdir())


def test_resuming_passes_over_folders_without_a_run_and_says_when_it_starts_afresh(shell, stick):
    shell(stick, "--years", 1)
    Path("runs/stick-002").mkdir()
    assert "warning" not in shell(stick, "--years", 2, "--resume")[2]
    assert lgrow.load("runs/stick-001").years == 2
    for command in ("grow", "sweep"):
        status, _, err = shell(command, stick, "--out", f"'{command}", "--resume")
        assert status == 0 and "here to resume, so a new one is begun" in err


@pytest.mark.parametrize("name", ["._summary.csv", "checkpoint/._year-0001.npz", "~$summary.csv"])
def test_other_programs_notes_are_nobodys(shell, stick, name):
    shell(stick, "--out", "a")
    Path("a", name).touch()
    assert shell(stick, "--out", "a", "--force")[0] == 0


@pytest.mark.parametrize(("prefix", "status"), [("._", 0), ("note", 2)])
def test_the_search_for_a_new_folder_ends(shell, stick, monkeypatch, prefix, status):
    touch = Path.touch
    monkeypatch.setattr(Path, "touch", lambda p: (touch(p), touch(p.with_name(prefix + p.name))))
    assert shell(stick)[0] == status
    assert len(list(Path("runs").iterdir())) == (100 if status else 1)


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        (r"runs\poplar-001", r"runs\poplar-001"),
        (r"C:\My trees\Łódź", r'"C:\My trees\Łódź"'),
        ("my runs\\", r'"my runs\\"'),
        ("a=1,2", '"a=1,2"'),
        ("R&D", '"R&D"'),
        ("", '""'),
    ],
)
def test_a_command_is_quoted_for_windows(monkeypatch, word, typed):
    monkeypatch.setattr(sys, "platform", "win32")
    assert console.quoted(word) == typed


@given(st.text('a \\"'))
def test_quotes_and_backslashes_follow_pythons_own_rule_for_windows(text):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        assert console.quoted(f" {text}") == subprocess.list2cmdline([f" {text}"])


def test_the_command_after_ctrl_c_has_no_apostrophes_on_windows(shell, stick, monkeypatch):
    write_year = RunFolder.write_year

    def interrupt(folder, checkpoint, **how):
        write_year(folder, checkpoint, **how)
        monkeypatch.setattr(console, "sys", type("sys", (), vars(sys) | {"platform": "win32"}))
        raise KeyboardInterrupt

    monkeypatch.setattr(RunFolder, "write_year", interrupt)
    err = shell(stick, "--out", "my run", "--forc")[2]
    assert err.endswith('lgrow stick.l --out "my run" --resume\n')


def command(words, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.run([sys.executable, "-m", "lgrow", *words.split()], **options)


@pytest.mark.parametrize(
    ("encoding", "words", "shown"),
    [
        ("cp1252", "check stick.l", rb"\u03c1"),
        ("cp1252", "stick.l --out Łódź", b"Wrote \\u0141\xf3d\\u017a"),
        ("cp932", "light --help", rb"MJ/m\xb2"),
    ],
)
def test_a_letter_that_the_console_lacks_is_escaped(stick, encoding, words, shown):
    done = command(words, env=os.environ | {"PYTHONIOENCODING": encoding})
    assert done.returncode == 0 and shown in done.stdout


@posix
@pytest.mark.parametrize("closed", [(1, 2), (2, 3), (0, 3)])
@pytest.mark.parametrize("words", ["stick.l --out a", "sweep stick.l --out a", "derive stick.l"])
def test_a_closed_stream_stops_nothing(stick, words, closed):
    done = command(words, preexec_fn=lambda: os.closerange(*closed))
    assert done.returncode == 0 and b"Traceback" not in done.stderr
    assert b" of " not in done.stdout  # progress has not strayed into the output
    assert "--out" not in words or Path("a/report.html").exists()


@posix
@pytest.mark.parametrize(
    ("stream", "words", "status"),
    [("stderr", "stick.l --out a", 0), ("stdout", "derive stick.l", 1), ("stdout", "--version", 0)],
)
def test_a_reader_that_has_gone_gives_no_traceback(stick, stream, words, status):
    reading, writing = os.pipe()
    os.close(reading)
    environment = {name: v for name, v in os.environ.items() if name != "PYTHONUNBUFFERED"}
    done = command(words, env=environment, **{stream: writing})
    os.close(writing)
    assert (done.returncode, done.stderr or b"") == (status, b"")


@posix
def test_a_script_without_a_console_can_sweep(save, stick):
    script = (
        "import lgrow; table = lgrow.sweep('stick.l', progress=True, out='a').runs\n"
        "assert table.height_m.tolist() == [1, 2, 3]"
    )
    done = subprocess.run([sys.executable, "-c", script], preexec_fn=lambda: os.closerange(0, 3))
    assert done.returncode == 0

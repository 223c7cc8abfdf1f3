"""Workers change nothing for a model's own Python, and do not fail where one process would not."""

import errno
import importlib
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import lgrow
from lgrow.common.team import Team, opened
from lgrow.formats import runs
from lgrow.formats.checkpoints import parts, write_trees
from lgrow.growth.model import load_model
from lgrow.growth.processes import costs, foreman
from lgrow.growth.processes.hidden_state import HiddenState, settings_of

pytestmark = pytest.mark.filterwarnings("ignore:.*(the stand absorbs|changed by the end of)")

PINES = {"years": 1, "parameters": {"mode": "individual", "plot_side": 1.7}}
KEPT = Path(__file__).parents[1] / "data" / "runs"


@pytest.fixture
def pines_with(save):
    def write(setting_up, stage, variables=""):
        return save(f"""
include "pine_stand.l";
python {{
    from dataclasses import replace
    {setting_up}
    def stage(plant):
        {stage}
    species = replace(species, schedule=[stage, *species.schedule])
}}
{variables}
""")

    return write


@pytest.fixture
def tally(save, monkeypatch):
    save("seen, dear, cheap = [], True, False\ndef price():\n    return 1e-6\n", "tally.py")
    monkeypatch.syspath_prepend(".")
    yield importlib.import_module("tally")
    del sys.modules["tally"]


@pytest.fixture
def no_worker_may_come(monkeypatch):
    """Though two patches would pay."""
    monkeypatch.setattr(costs.PeriodWork, "best_patches", lambda *_: 2)
    monkeypatch.setattr(foreman.ThisMachine, "hire", lambda *_: pytest.fail("workers were hired"))


def test_no_worker_comes_unasked_to_a_users_module(pines_with, tally, no_worker_may_come):
    run = lgrow.grow(pines_with("import tally", "tally.seen.append(1)"), **PINES)
    assert len(tally.seen) == len(run.trees) > 1


@pytest.mark.slow
def test_a_module_that_the_trees_have_changed_does_not_grow_the_year_again(pines_with, tally):
    with (
        pytest.warns(lgrow.InputWarning, match="in one process"),
        pytest.raises(lgrow.InputError, match="Leave out --workers"),
    ):
        lgrow.grow(pines_with("import tally", "tally.seen.append(1)"), workers=2, **PINES)


def test_swapped_flags_and_other_code_are_other_settings(pines_with, tally):
    model = load_model(pines_with("import tally", "plant.respire(tally.dear * tally.price())"))
    HiddenState(model)
    first = settings_of(model)
    tally.dear, tally.cheap = tally.cheap, tally.dear
    swapped = settings_of(model)
    tally.price.__code__ = tally.price.__code__.replace(co_consts=(None, 2e-6))
    assert first != swapped != settings_of(model)


def test_a_log_that_the_python_blocks_begin_keeps_its_lines(pines_with, no_worker_may_come):
    begin = "from pathlib import Path; Path('log.txt').write_text('')"
    grammar = pines_with(begin, "with open('log.txt', 'a') as log: print(plant.height, file=log)")
    with pytest.warns(lgrow.InputWarning, match=r"write to log\.txt, so the workers are not used"):
        run = lgrow.grow(grammar, workers=2, **PINES)
    assert len(Path("log.txt").read_text().split()) == len(run.trees) > 1


def test_first_values_from_an_iterator_go_to_the_trees_in_order(pines_with, monkeypatch):
    def hire_nobody(*_):  # the first process sows all the same, which is enough to show it
        return [], [1, 1]

    monkeypatch.setattr(foreman.ThisMachine, "hire", hire_nobody)
    outputs = (
        "ranks = iter(range(99)); species = replace(species, outputs={'rank': lambda _: rank})"
    )
    grammar = pines_with(outputs, "pass", "variable rank = next(ranks);")
    with pytest.warns(lgrow.InputWarning, match="in one process, because its trees change"):
        trees = lgrow.grow(grammar, workers=2, **PINES).trees
    assert trees["rank"].tolist() == list(range(len(trees))) and len(trees) > 1


def full_disk(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize("patches", [[2], [1, 2]])
def test_a_full_temporary_folder_stops_only_a_run_that_has_asked_for_workers(monkeypatch, patches):
    wanted = iter(patches)
    monkeypatch.setattr(costs.PeriodWork, "best_patches", lambda *_: next(wanted))
    monkeypatch.setattr(foreman.tempfile, "mkdtemp", full_disk)
    assert lgrow.grow("pine_stand", **PINES).years == 1
    with pytest.raises(OSError, match="No space"):
        lgrow.grow("pine_stand", workers=2, **PINES)


def test_a_full_disk_leaves_no_half_file_of_trees(here, monkeypatch):
    (copies,) = lgrow.load(KEPT / "format-1-tree").scene
    monkeypatch.setattr(parts, "squeezed", full_disk)
    with pytest.raises(OSError, match=r"No space.*a\.trees"):
        write_trees(Path("a.trees"), [(0, copies, {})])
    assert not list(here.iterdir())


def test_a_post_is_mapped_once_and_deleted_as_soon_as_the_system_allows(here, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    team = Team(0, 2, here)
    posts = team.gathered(team.post(np.arange(3)))
    (one,), (other,) = opened(posts), opened(posts)
    assert one.tolist() == [0, 1, 2] and one.base is other.base
    with monkeypatch.context() as windows:
        windows.setattr(Path, "unlink", refuse)
        team.tidy()
    del one, other
    team.tidy()
    assert not list(here.iterdir())


@pytest.mark.filterwarnings("ignore::lgrow.InputWarning")
def test_resuming_keeps_the_years_that_an_earlier_lgrow_saved(here, monkeypatch):
    folder = runs.RunFolder(shutil.copytree(KEPT / "format-2-stand", "old"))
    before, last = list(folder.checkpoints()), folder.read_last()
    monkeypatch.setattr(runs, "MANY_STEMS", 1)
    monkeypatch.setattr(runs, "STAND_CHECKPOINT_BYTES", 0)
    for last.year in (8, 9):
        folder.write_year(last, is_last=True)
    assert list(folder.checkpoints()) == [*before, 9]

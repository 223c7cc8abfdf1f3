"""A stand on workers gives the bits of one process, whatever befalls the workers."""

import importlib
import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from light_scenes import thicket

import lgrow
from lgrow.common import memory, threads
from lgrow.common.team import ALONE
from lgrow.engine.space import Cone
from lgrow.engine.tree import Buds, Copies
from lgrow.growth.processes import cluster, costs, foreman
from lgrow.growth.stands import lighting, tiles
from lgrow.growth.stands.forest import Forest
from lgrow.growth.stands.neighbours import Neighbourhood

pytestmark = pytest.mark.filterwarnings("ignore:.*(the stand absorbs|too slender)")

PINES = {"parameters": {"mode": "individual", "plot_side": 3}}
# Two species in the sun of each half-hour. They dry a soil, share a store that the site refills by
# their sizes, branch only where the neighbours leave room, and are thinned from below.
SHRUB = """
python {
    from lgrow.parts import *

    def feed(plant):
        plant.draw(store=0.01 * plant.site.store * plant.height)

    species = Species(
        FOLIAGE,
        respiration=Respiration(sapwood=0.003, roots=0.03),
        shoots=Shoots(length=1, foliage=2e-4, cross_section=1e-6),
        wood=Wood(density=200),
        roots=Roots(per_foliage=0.5, turnover=0.3),
        seedling=Seedling(radius=0.003, reserve=0.003),
        free_space=Cone(half_angle=60, reach=0.4),
        schedule=[photosynthesise, respire, feed, grow_older, propose(), solve, commit],
        outputs={"room": lambda plant: plant.segments.length.sum()},
    )
    site = Site()
}
module B();
Start: { produce F(0.2) LEAF [ Pitch(1) B() ] [ Pitch(-1) B() ] B(); }
B(): {
    if organ.free_space > 0.1:
        produce Roll(uniform(0, 6)) F(organ.free_space / 2) LEAF [ Pitch(0.9) B() ] B();
}
"""
THICKET = """
python {
    from lgrow.parts import *

    def refill(site):
        site.store = site.store + site.trees.height_m.sum()

    site = Site(
        sky=overcast_sky(2, 3),
        light=LIGHT,
        location=Location(10, 0),
        climate=Climate([900] * 12, [20] * 12, [3] * 12, humidity=[70] * 12, wind=[2] * 12,
                        rain=[30] * 12),
        clock=Clock(first_day=150, period_days=[2]),
        soil=Soil(capacity=12),
        state={"store": 1.0},
        schedule=[grow_trees, refill],
        outputs={"store": lambda site: site.store},
        stand=Stand(
            layout=read_stem_map("stems.csv", plot=(0, 0, 1, 1)),
            edge="periodic",
            thinning=Thinning(density=Curve({0: 1e6, 2: 7e4}, steps=True), choose="below"),
        ),
    )
}
"""


def assert_same(one, other):
    for name in ("summary", "stand", "trees", "daily", "half_hours", "segments", "leaves", "buds"):
        if (table := getattr(one, name)) is not None:
            pd.testing.assert_frame_equal(getattr(other, name), table, check_exact=True)
    assert (other.string, other.warnings) == (one.string, one.warnings)


@pytest.fixture(scope="module")
def pines():
    return lgrow.grow("pine_stand", years=8, threads=1, **PINES)


@pytest.fixture
def no_process_stays():
    before = set(psutil.Process().children(recursive=True))
    yield
    assert set(psutil.Process().children(recursive=True)) <= before


@pytest.fixture
def hired(monkeypatch, no_process_stays):
    """The workers that have been started on this machine."""
    workers, hire = [], foreman.ThisMachine.hire

    def noted(*given):
        hands, threads = hire(*given)
        workers.extend(hands)
        return hands, threads

    monkeypatch.setattr(foreman.ThisMachine, "hire", noted)
    return workers


def before_growth(monkeypatch, act):
    """Call `act(year)` in the middle of each year, when the trees have been lit."""
    grow = Forest._grow

    def preceded(forest, moisture):
        act(forest.year)
        return grow(forest, moisture)

    monkeypatch.setattr(Forest, "_grow", preceded)


@given(st.integers(1, 300), st.integers(1, 9), st.integers(0, 99))
def test_tiles_hold_every_stem_and_patches_get_even_shares_of_them(stems, patches, seed):
    rng = np.random.default_rng(seed)
    counts = np.bincount(tiles.tiles_of(rng.random((stems, 2)).round(1)))
    assert counts.sum() == stems and 1 <= counts.min() <= counts.max() <= 32
    work = rng.random(len(counts))
    patch = tiles.shared_out(rng.random((len(work), 2)), work, patches)
    assert 0 <= patch.min() <= patch.max() < patches
    assert np.bincount(patch, work).max() <= work.sum() / patches + work.max()


def test_which_tiles_are_lit_together_changes_no_bit(pines, monkeypatch):
    monkeypatch.setattr(lighting, "_LIGHTING_BYTES", 10**6)
    monkeypatch.setattr(memory, "SMALL", np.inf)
    assert_same(pines, lgrow.grow("pine_stand", years=8, threads=2, workers=1, **PINES))


def test_a_killed_worker_costs_a_year_and_a_run_resumes_on_another_number(
    here, pines, hired, monkeypatch
):
    years = []

    def kill_in_year_4(year):
        years.append(year)
        if years == [1, 2, 3, 4]:
            hired[0].kill()

    before_growth(monkeypatch, kill_in_year_4)
    lgrow.grow("pine_stand", years=2, out="run", **PINES)
    assert not hired  # a small stand does not pay for workers
    lgrow.grow("pine_stand", years=7, out="run", resume=True, workers=2, **PINES)
    assert_same(pines, lgrow.grow("pine_stand", years=8, out="run", resume=True, **PINES))
    assert years == [1, 2, 3, 4, 4, 5, 6, 7, 8] and len(hired) == 2
    assert not [path for path in Path("run").iterdir() if path.name.startswith(".")]


def test_workers_are_for_many_trees_and_not_for_large_ones_in_scattered_light():
    with threads.limited_to(2):
        assert costs.PeriodWork(13, 13, is_scattered=False).best_patches(1, 2, 10) == 1
        assert costs.PeriodWork(433, 433, is_scattered=False).best_patches(1, 2, 10) == 2
        assert costs.PeriodWork(27, 800_000, is_scattered=False).best_patches(2, 2, 10) == 2
        assert costs.PeriodWork(27, 800_000, is_scattered=True).best_patches(2, 2, 100) == 1


@pytest.mark.slow
def test_workers_come_and_go_by_themselves_but_never_on_one_thread(pines, hired, monkeypatch):
    monkeypatch.setattr(costs, "HIRING", 0)
    lgrow.grow("pine_stand", years=3, threads=1, **PINES)
    assert not hired
    # They come in year 3, and go again in year 6.
    wanted = iter([1, 1, 1, 2, 2, 2, 1, 1, 1])
    monkeypatch.setattr(costs.PeriodWork, "best_patches", lambda *_: next(wanted))
    assert_same(pines, lgrow.grow("pine_stand", years=8, threads=2, **PINES))
    assert len(hired) == 1 and not hired[0].alive


@pytest.mark.slow
def test_plants_come_home_when_they_are_asked_for(pines, hired):
    growth = lgrow.start("pine_stand", workers=2, **PINES)
    for _ in range(3):
        growth.advance()
    early = growth.result()
    with pytest.warns(lgrow.InputWarning, match="its plants have been asked for"):
        plants = growth.plants
    year_3 = pines.trees[pines.trees.year == 3]
    assert [plant.production for plant in plants] == year_3.photosynthesis_kgC.tolist()
    for _ in range(5):
        growth.advance()
    assert_same(pines, growth.result())
    assert len(hired) == 1 and len(early.segments) == year_3.segments.sum()


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from([None, (3.0, 2.0)]))
def test_the_near_trees_leave_a_bud_the_space_that_all_trees_do(seed, repeat):
    rng, cone = np.random.default_rng(seed), Cone(half_angle=70, reach=0.5)
    trees, places = [thicket(rng, 6, 0) for _ in range(8)], rng.random((8, 2)) * (3, 2)
    trees[0].buds = buds = Buds.new(5, base=rng.random((5, 3)))
    plant = SimpleNamespace(tree=trees[0], species=SimpleNamespace(free_space=cone))
    standing = [(tree, np.array([stem])) for stem, tree in enumerate(trees)]
    near = Neighbourhood(standing, places, repeat, ALONE).around(0, plant)
    every = [Copies.at(tree, places[stem] - places[0]) for tree, stem in standing[1:]]
    found, expected = (
        cone.free_space(buds.base, buds.direction, [Copies(trees[0]), *others], repeat)
        for others in (near, every)
    )
    assert found.tolist() == expected.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("light", ["ExactLight()", "ScatteredLight(accuracy=0.1)"])
@pytest.mark.filterwarnings("ignore::lgrow.InputWarning")
def test_a_mixture_that_shares_space_water_and_a_store_has_the_same_bits(save, hired, light):
    stomata = "Medlyn(vcmax25=60, jmax25=100, rd25=1, g1=4)"
    stomata += ', light_columns=["red_far_red"]' * light.startswith("Scattered")
    leafy = SHRUB.replace("LEAF", "[ Pitch(1) Leaf(0.01) ]")
    save(
        leafy.replace("FOLIAGE", f"foliage=Blades(specific_area=50), photosynthesis={stomata}"),
        "leafy.l",
    )
    needles = "Needles(length=0.03, angle=40, specific_area=30, survival=Curve({0: 1, 3: 0}))"
    needles = f"foliage={needles}, photosynthesis=LeafModel(lambda absorbed: absorbed**0.5)"
    save(SHRUB.replace("LEAF", "").replace("FOLIAGE", needles), "needled.l")
    x, y = np.random.default_rng(1).random((2, 10))
    stems = pd.DataFrame({"x": x, "y": y, "grammar": ["leafy.l", "needled.l"] * 5})
    stems.to_csv("stems.csv", index=False)
    grammar = save(THICKET.replace("LIGHT", light))
    one, three = (lgrow.grow(grammar, years=3, workers=n) for n in (1, 3))
    assert_same(one, three)
    last = one.trees[(one.trees.year == 3) & (one.trees.alive == 1)]
    assert len(hired) == 3 and one.trees.thinned.sum() == 3 and last.grammar.nunique() == 2
    assert last.transpiration_kg.sum() > 0 and last.room.min() > 1  # they have grown


COUNTING = """
include "pine_stand.l";
python {
    from dataclasses import replace

    class Tally:
        count = 0

    def make_stage(tally):
        def stage(plant):
            if plant.period.year == 2:
                setattr(tally, "count", tally.count + 1)
                plant.respire(1e-6 * tally.count)
            MORE
        return stage

    species = replace(species, schedule=[make_stage(Tally()), *species.schedule])
}
"""


def test_trees_that_change_a_shared_object_go_back_into_one_process(save, hired):
    grammar = save(COUNTING.replace("MORE", ""))
    with pytest.warns(lgrow.InputWarning) as warnings:
        one, two = (lgrow.grow(grammar, years=3, workers=n, **PINES) for n in (1, 2))
    assert any("in one process, because its trees change" in str(w.message) for w in warnings)
    pd.testing.assert_frame_equal(one.trees, two.trees, check_exact=True)
    assert len(hired) == 1


@pytest.mark.slow
def test_a_module_that_the_script_has_changed_keeps_the_stand_here(save, hired, monkeypatch):
    save("COST = 'none'", "prices.py")
    monkeypatch.syspath_prepend(".")
    monkeypatch.setattr(importlib.import_module("prices"), "COST", "high")
    costly = "import prices; plant.respire(1e-4 * (prices.COST == 'high'))"
    grammar = save(COUNTING.replace("MORE", costly))
    with pytest.warns(lgrow.InputWarning, match="hold other values in a worker"):
        one, two = (lgrow.grow(grammar, years=1, workers=n, **PINES) for n in (1, 2))
    assert one.trees.equals(two.trees) and len(hired) == 1


def test_workers_that_cannot_start_stop_only_a_run_that_has_asked_for_them(pines, monkeypatch):
    monkeypatch.setattr(costs, "HIRING", 0)
    monkeypatch.setattr(sys, "executable", "no-such-python")
    run = lgrow.grow("pine_stand", years=2, threads=2, **PINES)
    assert run.trees.equals(pines.trees[pines.trees.year <= 2])
    with pytest.raises(lgrow.InputError, match="no process can be started"):
        lgrow.grow("pine_stand", years=2, workers=2, **PINES)


@pytest.mark.slow
def test_a_mistake_on_a_worker_is_told_with_its_line(save, hired):
    mistake = "plant.respire(1 / 0 if min(plant.position) > 2 else 0)"
    with pytest.raises(lgrow.InputError, match=r"model\.l:14.*division by zero"):
        lgrow.grow(save(COUNTING.replace("MORE", mistake)), years=1, workers=2, **PINES)


def test_a_stand_that_will_not_fit_is_told_so_and_resumes(shell, pines, monkeypatch):
    flags = [
        "pine_stand",
        "--years",
        "8",
        "--set",
        "mode=individual",
        "--set",
        "plot_side=3",
        "--out",
        "run",
    ]
    with monkeypatch.context() as tight:
        tight.setattr(memory, "SMALL", 0)
        tight.setattr(memory, "free", lambda: memory.SPARE + 3e5)
        status, _, err = shell(*flags)
    assert status == 1 and "there is not enough memory: the next step needs" in err
    assert f"run holds year {lgrow.load('run').years}." in err and "--resume" in err
    assert 0 < lgrow.load("run").years < 8
    assert shell(*flags, "--resume")[0] == 0
    assert_same(pines, lgrow.load("run"))


@pytest.mark.parametrize("layout", ["0::/job/step", "4:memory:/job/step"])
def test_a_jobs_limit_on_memory_counts(here, monkeypatch, layout):
    top, limit, used, prefix = memory._LAYOUTS[layout.split(":")[1]]
    (job := here / top / "job").mkdir(parents=True)
    stat = f"{prefix}active_file 30\n{prefix}inactive_file 70\n"
    for name, text in {limit: "5000\n", used: "4000\n", "memory.stat": stat}.items():
        (job / name).write_text(text)
    (here / "own").write_text(f"1:cpu:/\n{layout}\n")
    monkeypatch.setattr(memory, "_GROUPS", here)
    monkeypatch.setattr(memory, "_OWN_GROUPS", here / "own")
    assert memory.free() == 5000 - 4000 + 30 + 70


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal to a group of processes")
def test_ctrl_c_leaves_no_process_and_no_scratch(here):
    flags = [
        "pine_stand",
        "--set",
        "mode=individual",
        "--set",
        "plot_side=5",
        "--workers",
        "2",
        "--out",
        "run",
    ]
    command = [sys.executable, "-m", "lgrow", *flags]
    # A shell's background job inherits deafness to the signal.
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    options = {"stderr": subprocess.PIPE, "start_new_session": True, "preexec_fn": listen}
    with subprocess.Popen(command, **options) as run:
        while run.poll() is None and not Path("run/checkpoint/year-0002.npz").exists():
            time.sleep(0.02)
        (worker,) = psutil.Process(run.pid).children()
        os.killpg(run.pid, signal.SIGINT)
        err = run.communicate()[1].decode()
    assert "Stopped; run holds year" in err and "Traceback" not in err
    assert not worker.is_running() and not list(Path("run").glob(".lgrow-*"))
    assert len(lgrow.load("run").segments)


ON_A_CLUSTER = """
import os, psutil, lgrow
from lgrow.growth.stands.forest import Forest

print("begun")
years, grow = [], Forest._grow

def kill_a_dask_worker_in_year_3(forest, moisture):
    years.append(forest.year)
    if years == [1, 2, 3]:
        below = psutil.Process().children(recursive=True)
        patches = [p for p in below if "_serve()" in str(p.cmdline()) and p.ppid() != os.getpid()]
        assert len(patches) == 2
        patches[0].parent().kill()
    return grow(forest, moisture)

Forest._grow = kill_a_dask_worker_in_year_3
options = {"years": 4, "parameters": {"mode": "individual", "plot_side": 3}}
there = lgrow.grow("pine_stand", cluster="local", workers=2, **options)
print(years, end=" ")
print(there.trees.equals(lgrow.grow("pine_stand", **options).trees))
"""


@pytest.mark.slow
def test_a_script_without_a_main_guard_grows_on_a_cluster_that_loses_a_worker(save):
    pytest.importorskip("distributed")
    script = save(ON_A_CLUSTER, "script.py")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert (done.stdout, done.returncode) == ("begun\n[1, 2, 3, 3, 4] True\n", 0), done.stderr


def test_workers_of_another_version_are_refused():
    class Client:
        def nthreads(self):
            return {"tcp://a": 1, "tcp://b": 1}

        def run(self, version, **_):
            return {"tcp://a": version(), "tcp://b": "lgrow 0.0.1"}

    with pytest.raises(lgrow.InputError, match=r"tcp://b has lgrow 0\.0\.1, and not"):
        cluster.DaskWorkers(Client()).hire(None, 2)
    with pytest.raises(RuntimeError, match=lgrow.__version__):
        cluster._start_patch("key", "0.0.1")

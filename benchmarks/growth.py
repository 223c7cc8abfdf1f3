"""Whole processes: start-up, the shipped species, and a first run. About four minutes.

python benchmarks/growth.py [--weather FILE]
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from yardstick import median_seconds, report, yardstick

import lgrow
from lgrow.engine.assimilation import assimilate
from lgrow.engine.exposure import Exposure
from lgrow.engine.light.scattered.period import ScatteredExposure
from lgrow.engine.light.scene import Scene
from lgrow.engine.tree import Tree
from lgrow.engine.weather.generator import GeneratedWeather
from lgrow.growth.model import load_model
from lgrow.parts import ExactLight, ScatteredLight, overcast_sky

PAPERS_FIVE_YEARS = 23.8 * 60  # s; Lu et al. (2011), Table 3, on a computer of its day


def process(*words, environment=None):
    """Seconds and peak memory in GB of one lgrow command, in an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        child = subprocess.Popen(
            [sys.executable, "-m", "lgrow", *words],
            cwd=folder,
            env=os.environ | (environment or {}),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise SystemExit(f"lgrow {' '.join(words)} failed")
    return seconds, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)


def warm(unit, words, target, repeats=5):
    process(*words)
    runs = [process(*words) for _ in range(repeats)]
    seconds = statistics.median(seconds for seconds, _ in runs)
    name = " ".join(Path(word).name for word in words)
    report(f"lgrow {name} ({runs[0][1]:.2f} GB)", seconds, unit, target)
    return seconds


def six_weeks_of_light(unit, leaves=20_000):
    """The first period's light and photosynthesis, on the highest leaves of a seven-year poplar."""
    model = load_model("poplar")
    site, species = model.site, model.members[""].species
    tree = lgrow.grow("poplar", years=7).scene[0].tree
    assert len(tree.leaves) >= leaves
    tree = Tree(
        tree.segments, leaves=tree.leaves.take(np.argsort(-tree.leaves.base[:, 2])[:leaves])
    )
    hours = GeneratedWeather(site.climate, site.location).season(1, 111, 42)

    leafy = Tree(leaves=tree.leaves)
    given = {"hours": hours, "rng": np.random.default_rng(0)}

    def exact():
        return Exposure(Scene.of([tree], wood_shades=False), ExactLight(), site.sky, **given)

    def scattered(tree, sky):
        around = {"optics": [species.optics], "trees": [tree], "positions": np.zeros((1, 2))}
        return ScatteredExposure(
            Scene.of([tree]), sky=sky, method=ScatteredLight(), **given, **around
        )

    def period(exposure):
        blades = exposure.as_lit(0, species.foliage)
        daylight = exposure.daylight(0, cosine=blades.cosine)
        assimilate(species.photosynthesis.light_response, tree.leaves, blades, daylight)

    print(f"six weeks on {leaves:,} leaves and {len(tree.segments):,} segments")
    for name, make in {
        f"exact light, {len(site.sky)} sectors": exact,
        "scattered light, 82 sectors, no wood": lambda: scattered(leafy, overcast_sky()),
        f"scattered light, {len(site.sky)} sectors, no wood": lambda: scattered(leafy, site.sky),
        "scattered light, 82 sectors, all the wood": lambda: scattered(tree, overcast_sky()),
    }.items():
        period(make())
        start = time.process_time()
        report(f"  {name}", median_seconds(lambda make=make: period(make()), 3), unit, 2)
        print(f"    {(time.process_time() - start) / 3:.2f} s of CPU")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weather", type=Path, help="also time the poplar on this file")
    weather = parser.parse_args().weather
    unit = yardstick()
    print(f"yardstick: {unit:.3f} s")
    warm(unit, ["--help"], 0.2)
    warm(unit, ["check", "bush"], 0.5)
    warm(unit, ["derive", "bush", "--steps", "3"], 1)
    five_years = warm(unit, ["poplar"], 4)
    print(f"    {PAPERS_FIVE_YEARS / five_years:.0f} times faster than the paper's run")
    if weather:
        warm(unit, ["poplar", "--weather", str(weather.resolve())], 6)
    warm(unit, ["poplar", "--years", "8"], 45, repeats=1)
    warm(unit, ["pine"], 3)
    warm(unit, ["maple"], 3)
    own = warm(unit, [str(Path(__file__).with_name("own_farquhar.l"))], 12, repeats=3)
    print(f"    {own / five_years:.2f} times the built-in leaf model's run")
    warm(unit, ["cottonwood"], 10, repeats=3)
    warm(unit, ["cottonwood_plantation"], 30, repeats=1)
    six_weeks_of_light(unit)
    with tempfile.TemporaryDirectory() as cache:
        cold, _ = process("poplar", environment={"NUMBA_CACHE_DIR": cache, "XDG_CACHE_HOME": cache})
    report("a first lgrow poplar, with an empty cache", cold, unit, 15)


if __name__ == "__main__":
    main()

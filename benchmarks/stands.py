"""`pine_stand` with every tree grown, as whole processes: wall time, memory and the folder's size.

    python benchmarks/stands.py [CASE ...]

The cases are ten, forty, wide, same and hectare. Without a name, all but the hectare are run. The
hectare needs 16 GB of memory and 30 GB of disk, and saves its picture in docs/pictures/.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
from yardstick import report, yardstick

import lgrow

EVERY_TREE = ["pine_stand", "--set", "mode=individual"]
PICTURE = Path(__file__).parents[1] / "docs" / "pictures" / "hectare.jpg"


class Cost(NamedTuple):
    seconds: float
    core_seconds: float
    peaks: list[float]
    """Of each process, GB, the largest first. They count the files that it has mapped."""
    together: float
    """The peak of their sum, GB, with the libraries and files that they share counted once."""
    megabytes: float


def measure(words, folder):
    """Run a command into a folder, and look at its processes ten times a second."""
    command = [sys.executable, "-m", "lgrow", *words, "--out", str(folder), "--force", "--quiet"]
    start, peaks, cpu, together = time.perf_counter(), {}, {}, 0
    with psutil.Popen(command) as run:
        while True:
            own = shared = 0
            with suppress(psutil.Error):
                for process in [run, *run.children(recursive=True)]:
                    memory = process.memory_info()
                    peaks[process.pid] = max(peaks.get(process.pid, 0), memory.rss)
                    cpu[process.pid] = sum(process.cpu_times()[:2])
                    own += memory.rss - getattr(memory, "shared", 0)
                    shared = max(shared, getattr(memory, "shared", 0))
            together = max(together, own + shared)
            with suppress(psutil.TimeoutExpired):
                if status := run.wait(0.1):
                    raise subprocess.CalledProcessError(status, command)
                break
    seconds = time.perf_counter() - start
    size = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
    gigabytes = sorted((peak / 1e9 for peak in peaks.values()), reverse=True)
    return Cost(seconds, sum(cpu.values()), gigabytes, together / 1e9, size / 1e6)


def timed(name, words, folder, unit, target=None):
    cost = measure(words, folder)
    report(name, cost.seconds, unit, target)
    each = ", ".join(f"{peak:.2f}" for peak in cost.peaks)
    print(f"    {cost.core_seconds:.0f} s of a core; {cost.together:.2f} GB ({each});", end=" ")
    print(f"folder {cost.megabytes:,.0f} MB", flush=True)
    return cost


def verdict(what, value, limit, *, at_least=False):
    is_met = value >= limit if at_least else value <= limit
    print(f"    {what}: {value:.3g}, target {limit:g}: {'met' if is_met else 'MISSED'}", flush=True)


def sizes(folder):
    trees = lgrow.load(folder).trees.query("copy == 0 and thinned == 0")
    segments = trees.groupby("year").segments.sum()
    worst = (trees.carbon_residual_kgC.abs() / trees.photosynthesis_kgC).max()
    print(f"    {trees.tree.nunique():,} trees, at most {segments.max():,} segments,", end=" ")
    print(f"{segments.sum():,} over all years; carbon residual at most {worst:.0e}")


def ten(folder, unit):
    words = [*EVERY_TREE, "--years", "10"]
    all_cores = timed("ten years", words, folder, unit, 12)
    verdict("folder, MB", all_cores.megabytes, 110)
    one = timed("ten years, one core", [*words, "--threads", "1"], folder, unit)
    verdict("one core over all", one.seconds / all_cores.seconds, 1.6, at_least=True)
    cluster = timed("ten years, local cluster", [*words, "--cluster", "local"], folder, unit)
    verdict("one core over the cluster", one.seconds / cluster.seconds, 1, at_least=True)


def forty(folder, unit):
    timed("forty years, replica mode", ["pine_stand"], folder, unit)
    verdict("memory, GB", timed("forty years", EVERY_TREE, folder, unit, 70).together, 0.8)
    sizes(folder)


def wide(folder, unit):
    words = [*EVERY_TREE, "--years", "10", "--set", "plot_side=54"]
    timed("ten years, 54 m", words, folder, unit, 100)
    one, four = (
        timed(f"ten years, 54 m, --workers {count}", [*words, "--workers", count], folder, unit)
        for count in "14"
    )
    verdict("largest of four processes over one", four.peaks[0] / one.peaks[0], 0.45)


def same(folder, unit):
    """Stands in scattered light, on a soil and on weather."""
    for grammar, years in (("cottonwood_plantation", "3"), ("pine_forest", "15")):
        tables = []
        for count in "13":
            words = [grammar, "--years", years, "--workers", count]
            timed(f"{grammar}, {years} years, --workers {count}", words, folder, unit)
            tables.append({path.name: path.read_bytes() for path in folder.glob("*.csv")})
        print(f"    the same tables: {'met' if tables[0] == tables[1] else 'MISSED'}")


def hectare(folder, unit):
    cost = timed("a hectare", [*EVERY_TREE, "--set", "plot_side=100"], folder, unit, 45 * 60)
    verdict("memory, GB", cost.together, 16)
    sizes(folder)
    picture = lgrow.picture(folder, size=(1800, 1000), view=(24, 24))
    picture.save(PICTURE, quality=85, optimize=True)


def main():
    cases = {case.__name__: case for case in (ten, forty, wide, same, hectare)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(cases))
    parser.add_argument("--out", type=Path, help="keep the last run in this folder")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - cases.keys():
        parser.error(f"there is no case {unknown.pop()}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.out or Path(scratch) / "run"
        # This fills the cache of kernels and compiled rules.
        measure([*EVERY_TREE, "--years", "25", "--set", "plot_side=4"], Path(scratch) / "first")
        print(f"yardstick: {(unit := yardstick()):.3f} s")
        for name in arguments.cases or list(cases)[:-1]:
            cases[name](folder, unit)


if __name__ == "__main__":
    main()

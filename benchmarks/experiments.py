"""What an experiment costs beyond its runs, and Table 5 of Lu et al. (2011).

    python benchmarks/experiments.py [--cluster]

A sweep is timed as a whole command, from Python's start to its report. It is compared with the same
runs made one after another by `lgrow.grow` on one thread in a warm process, divided by the cores.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from yardstick import yardstick

import lgrow
from lgrow.common.threads import cores

YEARS, SEEDS = 4, 5

# Table 5: the change in wood, in per cent, with a parameter 25 % down and up.
PAPER = {
    "jmax25": (-44.9, 58.8),
    "vcmax25": (-35.0, 25.3),
    "rd25": (31.6, -14.0),
    "sapwood_respiration": (2.0, 0.7),
    "wood_density": (-7.6, 1.1),
    "sla": (-45.0, 83.1),
    "root_allocation": (75.4, -37.1),
    "rhizodeposition": (17.8, -9.4),
    "coarse_root_share": (3.8, 1.3),
}
LARGE_CHANGE = 20


def command(*words):
    """Seconds that a command takes."""
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "lgrow", *map(str, words), "--quiet"], check=True)
    return time.perf_counter() - began


def table_5(out, unit):
    words = ["sensitivity", "poplar", "--vary", *PAPER, "--years", YEARS, "--seeds", SEEDS]
    seconds = command(*words, "--out", out)
    wood = pd.read_csv(out / "effects.csv").query("output == 'wood_dry_kg'")
    wood["paper"] = [change for both in PAPER.values() for change in both]
    shown = wood[["parameter", "direction", "paper", "change_percent", "error_percent"]]
    print(shown.round(1).to_string(index=False))
    large = wood[wood.paper.abs() > LARGE_CHANGE]
    agree = (large.paper * large.change_percent > 0).sum()
    print(f"The paper's sign in {agree} of its {len(large)} changes above {LARGE_CHANGE} %.")
    print(f"Table 5: {seconds:.1f} s, {seconds / unit:.0f} yardsticks\n")


def sweep(folder, on_cluster):
    levels, seeds = [0.8, 0.9, 1.0, 1.1], 6 * cores()
    began = time.perf_counter()
    for level in levels:
        for seed in range(seeds):
            settings = {"light_fraction": level}
            lgrow.grow("poplar", years=YEARS, seed=seed, parameters=settings, threads=1)
    ideal = (time.perf_counter() - began) / cores()
    print(f"{len(levels) * seeds} runs one by one, divided by {cores()} cores: {ideal:.1f} s")
    words = ["sweep", "poplar", "--vary", f"light_fraction={','.join(map(str, levels))}"]
    words += ["--years", YEARS, "--seeds", seeds]
    for where, flags in [("here", []), *[("cluster", ["--cluster", "local"])] * on_cluster]:
        seconds = command(*words, *flags, "--out", folder / where)
        own = pd.read_csv(folder / where / "outcomes.csv").seconds.sum() / cores()
        print(
            f"Sweep, {where}: {seconds:.1f} s, {seconds / ideal:.2f} times that, and "
            f"{seconds / own:.2f} times its own runs' time divided by the cores"
        )
    if on_cluster:
        here, there = ((folder / each / "runs.csv").read_bytes() for each in ("here", "cluster"))
        print("The two tables are", "the same." if here == there else "DIFFERENT.")


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--cluster", action="store_true", help="also sweep on a local Dask cluster")
    on_cluster = parser.parse_args().cluster
    lgrow.grow("poplar", years=2)  # fills numba's cache, and warms this process
    unit = yardstick()
    print(f"One yardstick is {unit:.2f} s.\n")
    with tempfile.TemporaryDirectory() as folder:
        table_5(Path(folder, "table"), unit)
        sweep(Path(folder), on_cluster)


if __name__ == "__main__":
    main()

"""What it costs to record a stem's rings and knots, beside the year of growth that they are of."""

import statistics
import time
import timeit
import warnings

import lgrow
from lgrow.engine.timber.recording import updated

CASES = (
    ("maple", 10, {}),
    ("pine_stand", 15, {"plot_side": 6}),
    ("pine_stand", 40, {"plot_side": 6}),
    ("poplar", 4, {}),
)


def measure(grammar, years, parameters):
    growth = lgrow.start(grammar, parameters=parameters, threads=1)
    for _ in range(years):
        start = time.perf_counter()
        growth.advance()
        last_year = time.perf_counter() - start
    tree = growth.plants[0].tree
    times = timeit.repeat(lambda: updated(tree, year_ends=True), number=20, repeat=25)
    seconds = statistics.median(times) / 20
    size = sum(column.nbytes for column in tree.history.columns().values())
    print(
        f"{grammar:<11} year {years:2}: {len(tree.segments):6} segments, {1e6 * seconds:4.0f} µs"
        f" ({seconds / last_year:.2%} of that year), {size / years:5.0f} bytes a year"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", lgrow.InputWarning)
    for case in CASES:
        measure(*case)

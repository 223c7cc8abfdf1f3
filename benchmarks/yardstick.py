"""The unit that benchmarks are measured in, so that machines can be compared."""

import statistics
import time

REFERENCE_SECONDS = 0.5  # a yardstick on the machine that the targets were set for


def _count():
    t = 0
    for i in range(10**7):
        t += i


def median_seconds(work, repeats=5):
    """Median wall time of `work()`."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def yardstick():
    """Seconds that Python takes here to add up ten million integers."""
    return median_seconds(_count)


def report(name, seconds, unit, target_seconds=None):
    """Print a time in seconds and yardsticks, beside a target set for the reference machine."""
    line = f"{name:<52} {seconds:9.3f} s {seconds / unit:9.3f} yardsticks"
    if target_seconds is not None:
        target = target_seconds / REFERENCE_SECONDS
        line += f"   target {target:g}: {'met' if seconds / unit <= target else 'MISSED'}"
    print(line, flush=True)

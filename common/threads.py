"""Spreads independent pieces of work over the cores."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

from .errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_THREADS = 4096
_PROCESSES_A_CORE = 2

_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)


def cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def count() -> int:
    """The number of threads that `spread` uses here and now."""
    return _limit.get() or cores()


def processes() -> int:
    """`count`, for work in processes: each takes memory, so there are at most two for each core."""
    return min(count(), _PROCESSES_A_CORE * cores())


@contextmanager
def limited_to(threads: int | None) -> Iterator[None]:
    """Use this many threads within the block. None changes nothing."""
    if threads is not None and not 1 <= threads <= MOST_THREADS:
        mend = f"Ask for 1 or more, and at most {MOST_THREADS:,}. This machine has {cores()} cores."
        raise InputError(f"cannot work on {threads} threads", mend)
    token = _limit.set(int(threads) if threads else _limit.get())
    try:
        yield
    finally:
        _limit.reset(token)


def spread(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`work` of every item, in order.

    A result is the same on any number of threads as long as the items do not depend on `count()`,
    or the answer does not depend on how the work is cut.
    """
    items = list(items)
    if len(items) < 2 or count() == 1:
        return [work(item) for item in items]
    return list(_pool(count()).map(work, items))


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    # Work that spreads again from within a worker would wait for its own pool.
    return ThreadPoolExecutor(threads, "lgrow", initializer=lambda: _limit.set(1))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # threads do not survive a fork

"""Work on a Dask cluster.

A stand's patch is not a task. Each Dask worker starts the same plain process that a patch has on
one machine, and only passes its messages on.
"""

import asyncio
import atexit
import logging
import os
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from importlib.util import find_spec
from queue import Empty, SimpleQueue
from typing import Any

from ...common import threads
from ...common.crew import Hand, Inbox
from ...common.errors import InputError, InputWarning
from ...common.version import VERSION
from ...common.workers import ONE_THREAD, Exited, Worker, tell

SECONDS_TO_CONNECT = 15
LOOPBACK = "127.0.0.1"
SECONDS_TO_LISTEN = 1.0
"""A worker answers after this long, even if its patch has no news."""
LONGEST_SILENCE = 120.0
"""s. A worker that does not answer is lost, and a patch that nobody asks after is ended."""
_NO_WORKERS = "the cluster has no workers now\nThe stand grows on as soon as one joins."

Call = tuple[Callable[..., Any], tuple[object, ...]]


@contextmanager
def connect(address: str, workers: int | None = None) -> Iterator[Any]:
    """A client of the scheduler at `address`. "local" starts a cluster that listens on loopback."""
    if not find_spec("distributed"):
        mend = 'Install it: pip install "dask[distributed]".'
        raise InputError("a cluster needs Dask, which is not installed", mend)
    with ExitStack() as stack:
        if address == "local":
            address = stack.enter_context(_local_cluster(workers or max(2, threads.processes())))
        from distributed import Client

        try:
            client = Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError) as error:
            mend = 'Give what `dask scheduler` prints, such as tcp://HOST:8786, or "local".'
            raise InputError(f"no Dask scheduler answers at {address} ({error})", mend) from None
        yield stack.enter_context(client)


@contextmanager
def _local_cluster(workers: int) -> Iterator[str]:
    """The address of a new cluster on this machine.

    Each of Dask's workers first runs the main script of the process that starts it. So that
    process is not the user's, whose script may have no `__main__` guard.
    """
    inbox: SimpleQueue[tuple[Worker, str | Exited]] = SimpleQueue()
    host = Worker(inbox)
    try:
        host.call(_host_cluster, workers)
        import_module("distributed")  # meanwhile, for it takes a second
        news = None
        while news is None:
            with suppress(Empty):
                _, news = inbox.get(timeout=0.5)  # lets Ctrl-C through on Windows
        if isinstance(news, Exited):
            raise ConnectionError("the local cluster did not start. Leave out --cluster.")
        yield news
    finally:
        host.dismiss()
        with suppress(Empty):
            while host.alive:
                inbox.get(timeout=SECONDS_TO_CONNECT)
        host.kill(wait=True)


def _host_cluster(workers: int) -> None:
    from distributed import LocalCluster

    cluster = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host=LOOPBACK,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": f"{LOOPBACK}:0"},
        worker_dashboard_address=f"{LOOPBACK}:0",
        memory_limit=None,
        silence_logs=logging.ERROR,
    )
    atexit.register(cluster.close)
    tell(cluster.scheduler_address)


class DaskWorkers:
    """An `Employer`: each thread of each of a scheduler's workers is a place for one patch."""

    is_local = False

    def __init__(self, client: Any) -> None:
        self._client = client

    def places(self) -> int:
        return sum(self._workers().values())

    def hire(self, inbox: Inbox, patches: int) -> tuple[Sequence[Hand], Sequence[int]]:
        # The scheduler goes on listing a worker for minutes after its host has failed.
        while not (workers := _those_that_answer(self._client, self._workers())):
            time.sleep(SECONDS_TO_LISTEN)
        seats = sorted((n, address) for address, count in workers.items() for n in range(count))
        hosts = [address for _, address in seats[:patches]]
        counts = [workers[address] // hosts.count(address) for address in hosts]
        return [_RemoteHand(self._client, address, inbox) for address in hosts], counts

    def _workers(self) -> dict[str, int]:
        """The threads of each, by its address. It waits until there is one."""
        is_first = True
        while True:
            try:
                if workers := self._client.nthreads():
                    return dict(workers)
            except Exception as error:  # Dask has many kinds for a scheduler that has gone
                raise ConnectionError(f"the cluster has stopped working: {error}") from None
            if is_first:
                warnings.warn(_NO_WORKERS, InputWarning, stacklevel=1)  # the run does not keep it
            is_first = False
            time.sleep(SECONDS_TO_LISTEN)


def _those_that_answer(client: Any, workers: dict[str, int]) -> dict[str, int]:
    """A worker with another version of lgrow is refused."""

    def version() -> str:
        # A nested function travels whole, so it runs whatever lgrow the worker has.
        try:
            return f"lgrow {__import__('lgrow').__version__}"
        except ImportError:
            return "no lgrow"

    versions = client.run(version, on_error="ignore")
    for address, found in versions.items():
        if found != f"lgrow {VERSION}":
            cause = f"the worker at {address} has {found}, and not {VERSION}"
            raise InputError(cause, "Install the same version everywhere.")
    return {address: count for address, count in workers.items() if address in versions}


class _RemoteHand:
    """Stands for a `Worker` that a Dask worker has started."""

    def __init__(self, client: Any, address: str, inbox: Inbox) -> None:
        self._client, self._address, self._inbox = client, address, inbox
        self._key = os.urandom(8).hex()
        self._calls: SimpleQueue[Call | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._keep_in_touch, daemon=True)
        self._thread.start()

    def call(self, function: Callable[..., Any], *arguments: object) -> None:
        self._calls.put((function, arguments))

    def kill(self, wait: bool = False) -> None:
        self._calls.put(None)
        if wait:
            self._thread.join(SECONDS_TO_CONNECT)

    def _keep_in_touch(self) -> None:
        """A call and its answer take one trip through the scheduler, if the answer comes soon."""
        try:
            self._run(_start_patch, VERSION)
            is_working = False
            while None not in (calls := self._next_calls(0 if is_working else LONGEST_SILENCE / 4)):
                is_working = is_working or bool(calls)
                for news in self._run(_pass_on, calls, SECONDS_TO_LISTEN * is_working):
                    is_working = False
                    self._inbox.put((self, news))
            self._run(_end_patch)
        except Exception:  # whatever has broken, this patch is out of reach
            self._inbox.put((self, Exited(-1)))

    def _next_calls(self, seconds: float) -> list[Call | None]:
        calls: list[Call | None] = []
        with suppress(Empty):
            while True:
                calls.append(self._calls.get(timeout=0 if calls else seconds))
        return calls

    def _run(self, function: Callable[..., Any], *arguments: object) -> Any:
        async def asked() -> Any:
            answers = self._client.run(function, self._key, *arguments, workers=[self._address])
            return await asyncio.wait_for(answers, LONGEST_SILENCE)

        return self._client.sync(asked)[self._address]


# All that follows runs in a Dask worker.
_patches: dict[str, Worker] = {}
_last_asked: dict[str, float] = {}


def _start_patch(key: str, version: str) -> None:
    if version != VERSION:  # it has joined since the workers were asked, and is refused next time
        raise RuntimeError(f"this worker has lgrow {VERSION}")
    _patches[key], _last_asked[key] = Worker(SimpleQueue(), ONE_THREAD), time.monotonic()
    threading.Thread(target=_end_if_forsaken, args=(key,), daemon=True).start()


async def _pass_on(key: str, calls: list[Call], seconds: float) -> list[Any]:
    """Give a patch some calls, and wait up to this long for its next news."""
    patch, _last_asked[key] = _patches[key], time.monotonic()
    for function, arguments in calls:
        patch.call(function, *arguments)
    # Looking often, in the worker's own loop, takes none of the few threads that it could wait in.
    while patch.inbox.empty() and (waited := time.monotonic() - _last_asked[key]) < seconds:
        await asyncio.sleep(min(0.001 + waited / 10, 0.02))
    return [] if patch.inbox.empty() else [patch.inbox.get()[1]]


def _end_patch(key: str) -> None:
    if patch := _patches.pop(key, None):
        patch.kill(wait=True)


def _end_if_forsaken(key: str) -> None:
    while key in _patches and time.monotonic() - _last_asked[key] < LONGEST_SILENCE:
        time.sleep(SECONDS_TO_LISTEN)
    _end_patch(key)

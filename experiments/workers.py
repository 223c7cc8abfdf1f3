"""Where runs are made: in processes on this machine, or on a Dask cluster."""

import os
import sys
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from ..common import threads
from ..common.errors import warn
from ..common.workers import ONE_THREAD, Exited, Worker, tell
from .trials import Outcome, Trial, TrialInputs, perform, warm_up

IDLE_SECONDS = 60
"""For this long a local worker waits for the next experiment."""
LOST = "the process that made the run died twice: it crashed, was killed or ran out of memory"

_resting: dict[threading.Timer, tuple[object, Worker]] = {}
"""Warm workers with the surroundings that they started in, by the timer that will end each."""
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_resting.clear)

Finished = Generator[tuple[Trial, Outcome], None, None]
"""Each trial with its outcome, as soon as it has one."""


@contextmanager
def hired(cluster: str | None) -> Iterator["Workers"]:
    """The workers of a cluster, or else one for each core."""
    if cluster:
        from ..growth.processes.cluster import connect

        with connect(cluster) as client:
            yield ClusterWorkers(client)
        return
    workers = LocalWorkers(threads.processes())
    try:
        yield workers
    finally:
        workers.release()


class LocalWorkers:
    """A process for each core, with one run at a time, so that a crash costs only that run."""

    def __init__(self, cores: int) -> None:
        self.cores = cores
        self._surroundings = (Path.cwd(), list(sys.path))
        self._inbox: SimpleQueue[tuple[Worker, Outcome | Exited]] = SimpleQueue()
        self._idle = [self._hire()]  # it loads while the experiment is checked

    def run(self, inputs: TrialInputs, trials: Sequence[Trial]) -> Finished:
        waiting, lost_once = deque(trials), set()
        busy: dict[Worker, Trial] = {}
        share = max(1, self.cores // max(len(trials), 1))

        def hand_out() -> None:
            while waiting and len(busy) < self.cores:
                if (worker := self._idle.pop() if self._idle else self._hire()).alive:
                    worker.call(_perform_and_tell, inputs, waiting[0], share, dict(os.environ))
                    busy[worker] = waiting.popleft()

        try:
            hand_out()
            while busy:
                try:
                    worker, news = self._inbox.get(timeout=0.5)  # lets Ctrl-C through on Windows
                except Empty:
                    continue
                if not (trial := busy.pop(worker, None)):
                    continue
                again = isinstance(news, Exited) and trial not in lost_once
                if again:
                    lost_once.add(trial)
                    waiting.appendleft(trial)
                self._idle.append(worker)
                hand_out()
                if not again:
                    yield trial, Outcome(failure=LOST) if isinstance(news, Exited) else news
        finally:
            for worker in busy:
                worker.kill(wait=True)

    def release(self) -> None:
        """Let the workers rest, for another experiment may follow."""
        while self._idle:
            timer = threading.Timer(IDLE_SECONDS, _end_rest)
            timer.args, timer.daemon = [timer], True
            _resting[timer] = self._surroundings, self._idle.pop()
            timer.start()

    def _hire(self) -> Worker:
        with suppress(KeyError):  # none is left
            while True:
                timer, (surroundings, worker) = _resting.popitem()
                timer.cancel()
                if surroundings == self._surroundings:
                    worker.inbox = self._inbox
                    return worker
                worker.dismiss()
        worker = Worker(self._inbox, ONE_THREAD)
        worker.call(warm_up)
        return worker


def _end_rest(timer: threading.Timer) -> None:
    with suppress(KeyError):  # it has just been hired
        _resting.pop(timer)[1].dismiss()


def _perform_and_tell(
    inputs: TrialInputs, trial: Trial, cores: int, environment: dict[str, str]
) -> None:
    for name in os.environ.keys() - environment.keys():  # it may have changed since the start
        del os.environ[name]
    os.environ.update(environment | ONE_THREAD)
    outcome = perform(inputs, trial, cores)
    sys.stdout.flush()
    tell(outcome)


class ClusterWorkers:
    """Dask itself gives a lost worker's runs to another."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self._sent: Any = None

    def run(self, inputs: TrialInputs, trials: Sequence[Trial]) -> Finished:
        if not self.client.nthreads():
            warn("the cluster has no workers yet", "The runs start as soon as one joins.")
        # Unlike scattered data, a task's result is made again when its worker is lost.
        self._sent = self._sent or self.client.submit(_itself, inputs, pure=False)
        suspects = []
        for trial, outcome in self._attempt(trials):
            if outcome:
                yield trial, outcome
            else:
                suspects.append(trial)
        # A run that kills its workers drags its neighbours down with it, so each is tried alone.
        for suspect in suspects:
            for trial, outcome in self._attempt([suspect]):
                yield trial, outcome or Outcome(failure=LOST)

    def _attempt(self, trials: Sequence[Trial]) -> Iterator[tuple[Trial, Outcome | None]]:
        """The outcome is None where Dask has given a run up."""
        from distributed import KilledWorker, as_completed

        jobs = {
            self.client.submit(_perform, self._sent, tuple(trial), pure=False): trial
            for trial in trials
        }
        try:
            for job in as_completed(list(jobs), loop=self.client.loop):
                trial = jobs.pop(job)
                try:
                    outcome = job.result()
                except KilledWorker:
                    outcome = None
                except CancelledError as error:
                    raise ConnectionError(f"the cluster has stopped working: {error}") from None
                yield trial, outcome
        finally:
            if jobs and self.client.status == "running":
                self.client.cancel(list(jobs))


Workers = LocalWorkers | ClusterWorkers


def _itself(inputs: TrialInputs) -> TrialInputs:
    return inputs


def _perform(inputs: TrialInputs, trial: Any) -> Outcome:
    return perform(inputs, Trial(*trial))

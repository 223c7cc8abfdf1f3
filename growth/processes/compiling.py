"""Shortens a first run: other cores compile the kernels that it will need later.

numba compiles one kernel at a time in a process. So workers rehearse the later parts of a run on a
tiny tree, which leaves their machine code in the cache. The run never waits for a worker: what it
does not find there, it compiles itself.
"""

import gc
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from queue import SimpleQueue
from typing import Any

import numpy as np

from ...common import threads
from ...common.kernels import on_missing_kernel
from ...common.workers import ONE_THREAD, Worker
from ...engine.exposure import Exposure
from ...engine.farquhar import Farquhar
from ...engine.foliage import Blades
from ...engine.light.exact import ExactLight
from ...engine.light.scattered.method import ScatteredLight
from ...engine.light.scattered.optics import Optics
from ...engine.light.scattered.period import ScatteredExposure
from ...engine.light.scene import Scene
from ...engine.light.sky import overcast_sky
from ...engine.light.voxel import VoxelLight
from ...engine.production import LitFoliage
from ...engine.timber import recording
from ...engine.timber.history import StemHistory
from ...engine.tree import Copies, Leaves, Segments, Tree
from ...engine.views import View
from ...engine.weather.series import HalfHours
from ...lsys.strings.alphabet import Alphabet
from ...lsys.strings.string import String
from ...turtle import pruning
from ...turtle.build import trace
from ..model import Model


@dataclass(frozen=True)
class Rehearsal:
    function: Callable[..., None]
    arguments: tuple[object, ...] = ()

    def __call__(self) -> None:
        self.function(*self.arguments)


_begun: set[Rehearsal] = set()  # by this process; a script's later runs do not repeat them


class CompilingAhead:
    """Starts the workers when a first kernel is not in the cache. A later run starts none."""

    def __init__(self, *, writes_results: bool) -> None:
        self._writes_results = writes_results
        self._model: Model | None = None
        self.workers: list[Worker] = []

    def expect(self, model: Model) -> None:
        """Say which model is about to run."""
        self._model = model

    @contextmanager
    def if_needed(self) -> Iterator[None]:
        """No worker outlives the block."""
        try:
            with on_missing_kernel(self._start):
                yield
        finally:
            for worker in self.workers:
                worker.kill(wait=True)

    def _start(self) -> None:
        if not (model := self._model):
            return
        self._model, spare_cores = None, min(threads.count(), threads.cores()) - 1
        wanted = rehearsals_for(model, spare_cores, writes_results=self._writes_results)
        rehearsals = [each for each in wanted if each not in _begun]
        count = min(spare_cores, len(rehearsals))
        with suppress(OSError):  # no process can be started here
            for number in range(count):
                self.workers.append(worker := Worker(SimpleQueue(), ONE_THREAD))
                worker.call(_rehearse_and_end, rehearsals[number::count])
                _begun.update(rehearsals[number::count])


def rehearsals_for(model: Model, workers: int, *, writes_results: bool) -> list[Rehearsal]:
    """What workers should rehearse, in this order. The run itself begins with the rewriting."""
    rehearsals: list[Rehearsal] = []
    if model.site:
        species, light = next(iter(model.members.values())).species, type(model.site.light)
        leaves = isinstance(species.foliage, Blades)
        if light in (ExactLight, ScatteredLight, VoxelLight):
            farquhar = leaves and type(species.photosynthesis) is Farquhar
            rehearsals.append(Rehearsal(_photosynthesise, (light, leaves, farquhar)))
        rehearsals += [Rehearsal(_record_a_stem), Rehearsal(_prune)]
    if writes_results:  # the table comes last, for a run that overtakes the worker needs it first
        rehearsals += [Rehearsal(_draw_a_picture), Rehearsal(_write_a_table)]
    return [Rehearsal(_run_the_turtle), *rehearsals] if workers > len(rehearsals) else rehearsals


def _rehearse_and_end(rehearsals: list[Rehearsal]) -> None:
    gc.set_threshold(100_000)  # the compiler makes a great many objects
    with threads.limited_to(1), warnings.catch_warnings(action="ignore"):
        for rehearse in rehearsals:
            with suppress(Exception):  # the run will meet the same fault, and report it
                rehearse()
    os._exit(0)


def _seedling(*, leaves: bool = True) -> Tree:
    """Its values do not matter: kernels are compiled for their arguments' types."""
    needles = {} if leaves else {"foliage": 1e-3, "foliage_area": 0.01, "needle_reach": 0.02}
    stem = Segments.new(1, length=0.3, radius=0.003, **needles)
    blades = Leaves.new(2 * leaves, segment=0, area=0.01, base=(0.0, 0.0, 0.3))
    return Tree(stem, leaves=blades, history=StemHistory())


def _run_the_turtle() -> None:
    trace(String.of(Alphabet(), [("F", [1.0])]))


def _record_a_stem() -> None:
    recording.updated(_seedling(), year_ends=True)


def _prune() -> None:
    string, nothing = String.of(Alphabet(), [("F", [1.0])]), np.empty(0, np.int64)
    pruning.without_dead_branches(string, Tree())
    pruning.without_shoots(string, nothing, nothing)


def _photosynthesise(light: type, leaves: bool, farquhar: bool) -> None:
    tree, two = _seedling(leaves=leaves), np.ones(2)
    sun = np.array([[0.0, 0.6, 0.8], [0.6, 0.0, 0.8]])
    hours = HalfHours(sun, 500 * two, 200 * two, 20 * two)
    given: dict[str, Any] = {
        "scene": Scene.of([tree]),
        "method": light(),
        "sky": overcast_sky(),
        "hours": hours,
        "rng": np.random.default_rng(0),
    }
    if light is ScatteredLight:
        given |= {"optics": [Optics()], "trees": [tree], "positions": np.zeros((1, 2))}
        exposure: Exposure = ScatteredExposure(**given)
    else:
        exposure = Exposure(**given)
    if farquhar:
        lit = LitFoliage(tree, Blades(specific_area=30.0), partial(View, tree.leaves), exposure, 0)
        Farquhar(vcmax25=50.0, jmax25=100.0, rd25=1.0).produce(lit)
    else:
        exposure.sums(0)


def _write_a_table() -> None:
    from ...formats.tables.compiled import blocks

    list(blocks([np.ones(1), np.arange(1)], 6))


def _draw_a_picture() -> None:
    from ...turtle.pictures.picture import draw

    draw([Copies(_seedling())], size=(100, 100))

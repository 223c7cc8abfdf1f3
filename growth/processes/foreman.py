"""Decides where a forest's patches are: hires workers, evens out their load, makes good a loss.

While the trees are on workers, they are saved at each year's end. Every change of place goes
through those files, as a resumed run does, and so changes no result.
"""

import os
import pickle
import shutil
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from ...common import threads
from ...common.arrays import Floats, Ints
from ...common.crew import Crew, Hand, Inbox, WorkerLost
from ...common.errors import InputError, warn
from ...common.team import POSTS
from ...common.workers import Worker
from ...engine.light.scattered.method import ScatteredLight
from ...formats.checkpoints import Arrays, StoredTrees
from ...formats.runs import SCRATCH
from ..model import Model
from ..plant import Plant
from ..stands.forest import Forest
from ..stands.patch import Patch
from ..stands.tiles import shared_out
from .costs import ORGANS_LIKE_A_TREE, PeriodWork
from .hidden_state import HiddenState, has_changed
from .records import year_flows_of
from .sources import ModelSource, UnfitModel, patch_in_a_worker

Result = TypeVar("Result")

UNEVEN = 1.03  # how much longer a year must take than it would after moving some tiles
MOST_LOSSES = 3  # in one year, before they are taken for a fault


class Employer(Protocol):
    """Where workers come from: this machine, or a cluster."""

    @property
    def is_local(self) -> bool:
        """Whether they are on this machine."""

    def places(self) -> int:
        """How many patches could work at once now."""

    def hire(self, inbox: Inbox, patches: int) -> tuple[Sequence[Hand], Sequence[int]]:
        """New processes, and the threads of each patch. This process keeps a patch that is left."""


class ThisMachine:
    is_local = True

    def places(self) -> int:
        return threads.processes()

    def hire(self, inbox: Inbox, patches: int) -> tuple[Sequence[Hand], Sequence[int]]:
        counts = [max(1, len(each)) for each in np.array_split(range(threads.count()), patches)]
        # Beside many workers, the tables and the report are load enough for this process.
        is_kept = patches <= 2
        # They keep this environment, for a long sum in BLAS depends on its number of threads.
        return [Worker(inbox) for _ in range(patches - is_kept)], counts


@dataclass(frozen=True)
class WorkPlan:
    """All that is needed to put a forest on workers."""

    source: ModelSource
    employer: Employer
    years: int
    """The year at which the run is to end."""
    workers: int | None
    """The number of patches, if the user has chosen it."""
    folder: Path | None
    """Where the workers' files may go; None for the system's temporary folder."""

    @property
    def is_asked_for(self) -> bool:
        return self.workers is not None or not self.employer.is_local


class SavedForest(NamedTuple):
    """A forest at a year's end."""

    state: Arrays
    trees: StoredTrees


class _Entangled(Exception):
    """The trees have changed an object that they share, so where they are grown would matter."""


class Foreman:
    """Without a `plan`, it leaves the forest in this process."""

    def __init__(self, forest: Forest, on_reload: Callable[[HiddenState], None]) -> None:
        self.forest = forest
        """After a loss it is a new one."""
        self.plan: WorkPlan | None = None
        self.saved: SavedForest | None = None
        """The last year's end, while the trees are on workers."""
        self._on_reload = on_reload
        self._scratch: Path | None = None
        self._patches = 0  # none means that all is done here

    def begin(self, saved: SavedForest | None) -> None:
        """Sow, or else take up a saved forest."""
        self.saved = saved
        if saved:
            self.forest.restore(saved.state)
        organs = saved.trees.organs if saved else 0
        self._patches = self._wanted(len(self.forest.grown_stems), organs)
        self.surely(lambda _: None, is_set_up=False, changes=saved is None)

    def through_a_year(self, grow: Callable[[Forest], Result]) -> Result:
        """`grow`, on as many patches as now pays. It may be called again, on a new forest."""
        is_set_up, organs = True, {}
        if self.plan:
            organs = self.surely(lambda forest: forest.survey(_organs))
            if (patches := self._wanted(len(organs), sum(organs.values()))) != self._patches:
                self._change_to(patches)
                is_set_up = self._patches != patches

        def evened_and_grown(forest: Forest) -> Result:
            self._even_out(organs)
            return grow(forest)

        return self.surely(evened_and_grown, is_set_up=is_set_up, changes=True)

    def surely(
        self, work: Callable[[Forest], Result], *, is_set_up: bool = True, changes: bool = False
    ) -> Result:
        """`work`, begun again from the last year's end if a worker is lost on the way."""
        losses, plan = 0, self.plan
        while True:
            try:
                if not is_set_up:
                    self._set_up()
                result = work(self.forest)
                if self._patches and changes:
                    crew, model = self.forest.crew, self.forest.model
                    if any(crew.each(_has_changed_its_model)) or has_changed(model):
                        raise _Entangled
                    self._save()
                return result
            except WorkerLost as loss:
                if (losses := losses + 1) >= MOST_LOSSES:
                    self._do_without(f"workers were lost {losses} times in one year: {loss}")
            except UnfitModel as error:
                if self.plan and not self.plan.employer.is_local:
                    raise
                self._give_up(error.cause, error.mend)
            except OSError as error:  # such as a full disk under the workers' files
                if not (plan and self._patches) or plan.is_asked_for:
                    raise
                self._give_up(str(error), None)
            except _Entangled:
                self._give_up(_SHARED_OBJECTS, _USE_VARIABLES)
            assert plan
            self._renew(self._unchanged_model(plan.source))
            is_set_up = False

    def call_home(self) -> None:
        """Bring all the plants into this process, for good."""
        if self._patches:
            flows = self.surely(lambda forest: forest.survey(year_flows_of))
            self._give_up("its plants have been asked for", "Leave out cluster and workers.")
            self._renew(self.forest.model)
            self._set_up()
            for stem, plant in self.forest.plants.items():
                plant.year_flows = flows[stem]
            self.close()
        self.plan = None

    def release(self) -> None:
        """Free the memory of trees that are on workers. Only `saved` is left of them."""
        if self.saved:
            self._renew(self.forest.model)

    def close(self) -> None:
        """End the workers, and delete their files."""
        self._dismiss()
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _wanted(self, trees: int, organs: int) -> int:
        """The number of patches to have on workers."""
        if not (plan := self.plan):
            return 0
        forest, now, places = self.forest, self._patches, plan.employer.places()
        most = len(np.unique(forest.planting.tile_of[forest.standing]))
        if not plan.employer.is_local:
            return max(now, min(most, plan.workers or most, places))
        if plan.workers:
            return now or _unless_one(min(most, plan.workers))
        periods = len(forest.site.clock.period_days) * (plan.years - forest.year)
        is_scattered = isinstance(forest.site.light, ScatteredLight)
        work = PeriodWork(trees, organs, is_scattered=is_scattered)
        return _unless_one(work.best_patches(max(now, 1), min(most, places), periods))

    def _change_to(self, patches: int) -> None:
        if not self._patches:
            if has_changed(self.forest.model):
                self._give_up(_SHARED_OBJECTS, _USE_VARIABLES)
                return
            try:
                self._save()
            except UnfitModel as error:
                self._give_up(error.cause, error.mend)
                return
            except OSError as error:
                if self.plan and self.plan.is_asked_for:
                    raise
                self._give_up(str(error), None)
                return
        self._patches = patches
        self._renew(self.forest.model)

    def _give_up(self, cause: str, mend: str | None) -> None:
        if self.plan and self.plan.is_asked_for:
            warn(f"the stand is grown in one process, because {cause}", mend)
        self.plan, self._patches = None, 0

    def _do_without(self, cause: str) -> None:
        """Workers that nobody has asked for must not be what stops a run."""
        if self.plan and self.plan.is_asked_for:
            mend = "They may have run out of memory. Resume the run with more of it."
            raise InputError(cause, mend) from None
        self._give_up(cause, None)

    def _unchanged_model(self, source: ModelSource) -> Model:
        """The model as it was before the work that has failed."""
        if not has_changed(model := self.forest.model):
            return model
        if model.has_users_modules:  # loading it anew would not undo what was done to them
            cause = f"the stand cannot be grown on workers, because {_SHARED_OBJECTS}"
            raise InputError(cause, f"Leave out --workers and --cluster. Or else: {_USE_VARIABLES}")
        model, hidden_state = source.load()
        self._on_reload(hidden_state)
        return model

    def _renew(self, model: Model) -> None:
        """Give up the forest and its crew, for a new one without plants."""
        old = self.forest.planting
        self._dismiss()
        self.forest = Forest(model, old.seed, old.weather, old.max_modules)

    def _dismiss(self) -> None:
        self.forest.crew.dismiss()
        if self.forest.crew.own:
            self.forest.crew.own.team.tidy()
        for path in self._scratch.glob(f"*{POSTS}") if self._scratch else ():
            with suppress(OSError):
                path.unlink()

    def _set_up(self) -> None:
        """Bring a new forest to the state that was last saved, on a new crew."""
        if self.saved:
            self.forest.restore(self.saved.state)
        if self._patches:
            self.forest.crew = self._hired()
            self.forest.patch_of = self._evenly(self.forest.standing.astype(float))
        if self.saved:
            self.forest.take_up(self.saved.trees)
        else:
            self.forest.sow()
        if not self._patches:
            self.saved = None

    def _hired(self) -> Crew[Patch]:
        assert self.plan
        planting, employer, scratch = self.forest.planting, self.plan.employer, self._folder()
        given = planting.seed, planting.weather, planting.max_modules, planting.positions
        try:
            make = pickle.dumps(partial(patch_in_a_worker, self.plan.source, *given, scratch))
        except (pickle.PicklingError, TypeError, AttributeError) as error:
            raise UnfitModel(f"it cannot be sent to a worker ({error})") from None
        inbox: Inbox = SimpleQueue()
        try:
            hands, counts = employer.hire(inbox, self._patches)
        except OSError as error:
            if not employer.is_local:
                raise
            raise WorkerLost(f"no process can be started ({error})") from None
        self._patches = len(counts)
        make_own = partial(Patch, planting) if len(hands) < len(counts) else None
        return Crew.hired(hands, inbox, scratch, counts, make, make_own)

    def _folder(self) -> Path:
        assert self.plan
        if self._scratch is None and self.plan.folder:
            # On Windows, files from a folder of `mkdtemp` stay closed to other users when moved.
            scratch = self.plan.folder / os.urandom(4).hex().join(reversed(SCRATCH))
            scratch.mkdir()
            self._scratch = scratch.absolute()
        self._scratch = self._scratch or Path(tempfile.mkdtemp(*SCRATCH)).absolute()
        return self._scratch

    def _save(self) -> None:
        assert self.plan
        forest, before = self.forest, self.saved
        folder, is_last = self._folder(), forest.year == self.plan.years
        try:
            files = forest.crew.each(Patch.save, folder, tight=is_last)
        except InputError as error:
            raise UnfitModel(error.cause, error.mend, error.place) from None
        self.saved = SavedForest(forest.saved(), StoredTrees(files))
        for file in before.trees.files if before else ():
            if file.path.parent == self._scratch:  # no run folder has taken it
                with suppress(PermissionError):  # a virus scanner has it; it goes with the folder
                    file.path.unlink()

    def _evenly(self, work: Floats) -> Ints:
        """The patch of each stem, given the work of each."""
        tile_of, middles = self.forest.planting.tile_of, self.forest.planting.tile_middles
        return shared_out(middles, np.bincount(tile_of, work).astype(float), self._patches)[tile_of]

    def _even_out(self, organs: dict[int, int]) -> None:
        """Move tiles between patches, as some trees outgrow others. `organs` is by stem."""
        if self._patches < 2 or not self.saved:
            return
        forest, work = self.forest, np.zeros(len(self.forest.standing))
        work[list(organs)] = np.add(list(organs.values()), ORGANS_LIKE_A_TREE)
        better = self._evenly(work)
        if np.bincount(forest.patch_of, work).max() > UNEVEN * np.bincount(better, work).max():
            forest.patch_of = better
            forest.take_up(self.saved.trees)


_SHARED_OBJECTS = "its trees change an object that they share"
_USE_VARIABLES = "Keep what changes in a `variable`, or in the site's state."


def _unless_one(patches: int) -> int:
    """A lone patch on this machine needs no workers."""
    return patches if patches > 1 else 0


def _organs(plant: Plant) -> int:
    return len(plant.tree.segments) + len(plant.tree.leaves)


def _has_changed_its_model(patch: Patch) -> bool:
    return has_changed(patch.planting.model)

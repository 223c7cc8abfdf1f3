"""`lgrow.start`: grow a model one year at a time, and change its plants in between."""

import copy
import weakref
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..common import threads as threading
from ..common.errors import InputError
from ..common.progress import progress_bar
from ..formats.locks import claimed
from ..formats.runs import RunFolder, RunManifest
from ..growth.library import find
from ..growth.model import Model
from ..growth.plant import Plant
from ..growth.processes.launch import RunOptions
from ..growth.processes.process import Process
from ..growth.processes.simulation import Simulation
from .growing import Saver, set_up
from .patches import lasting, plan_patches
from .run import Run

if TYPE_CHECKING:
    from ..formats.weather import WeatherOptions


def start(
    grammar: str | Path,
    *,
    years: int | None = None,
    seed: int = 0,
    parameters: Mapping[str, object] | None = None,
    weather: str | Path | None = None,
    weather_options: "WeatherOptions | None" = None,
    out: str | Path | bool | None = None,
    resume: bool = False,
    force: bool = False,
    saved_grammar: bool = False,
    threads: int | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    max_modules: int | None = None,
    progress: bool = False,
) -> "Growth":
    """Set the seedlings of a model, and wait. The options are those of `grow`.

    `years` is only a plan, which `Growth.years` shows. You may stop before it or go on after it.
    A stand stays in this process unless `workers` or `cluster` is given.
    """
    run_options = RunOptions(seed, weather, weather_options, max_modules)
    file = find(grammar)
    with (
        threading.limited_to(threads),
        RunFolder.claim(file.stem, out, resume=resume, force=force) as folder,
        ExitStack() as connections,
    ):

        def spread(process: Process, model: Model, years: int) -> None:
            if cluster or workers is not None:
                plan = parameters, workers, cluster, folder, connections
                plan_patches(*plan, process, model, years)

        given = file, parameters, run_options, years, folder, resume, saved_grammar, spread
        process, manifest, saver = set_up(*given, needs_length=False)
        if saver and not process.year:
            saver.save_year(process)  # so that other commands see that the folder is taken
        growth = Growth(process, manifest, saver, threads, progress)
        weakref.finalize(growth, connections.pop_all().close)
    return growth


class Growth:
    """A model that waits between two years. `start` makes one."""

    def __init__(
        self,
        process: Process,
        manifest: RunManifest,
        saver: Saver | None,
        threads: int | None,
        progress: bool,
    ) -> None:
        self._process, self._manifest, self._saver = process, manifest, saver
        self._threads, self._progress = threads, progress
        self._last_written = self._folder_state()
        self._is_in_mid_year = False

    @property
    def year(self) -> int:
        """Years that have been grown."""
        return self._process.year

    @property
    def years(self) -> int:
        """Years that were planned, or have been grown if that is more."""
        return self._manifest.years

    @property
    def death(self) -> str | None:
        """As `Run.death`. Once it is not None, the model cannot advance."""
        return self._process.ended

    @property
    def plants(self) -> list[Plant]:
        """The living plants, in the order of their stems. A replica stand has only one.

        They are what a stage is given, and may be changed in the same ways. The tables show such
        a change in the next year's row. Plants that were on workers stay here from now on.
        """
        if not isinstance(self._process, Simulation):
            mend = "See its string and its organs with result()."
            raise InputError("this grammar has no species, and so no plants to change", mend)
        with threading.limited_to(self._threads):
            self._process.foreman.call_home()
        return [plant for plant in self._process.forest.plants.values() if not plant.death]

    def advance(self) -> None:
        """Grow one more year, and save it if there is a run folder."""
        process, unit = self._process, self._process.unit
        if process.ended:
            cause = f"the model cannot advance. {process.ended}"
            raise InputError(cause, "Test first whether its `death` is None.")
        name, total = self._manifest.name, max(self.years, self.year + 1)
        bar = progress_bar(name, total, f"{unit}s", done=self.year, show=self._progress)
        with self._working() as saver, bar as tick:
            self._is_in_mid_year = True
            try:
                process.step(tick)
            except BaseException:
                if isinstance(process, Simulation):
                    process.foreman.close()  # a notebook may hold on to this object for long
                raise
            self._is_in_mid_year = False
            if self.year > self.years:
                self._manifest.years = self.year
                if saver:
                    saver.folder.write_manifest(self._manifest)
            if saver:
                saver.save_year(process)

    def result(self) -> Run:
        """The run so far, which later years leave as it is. The grammar's `End` runs each time."""
        process = self._process
        with self._working() as saver:
            process.warn_of_the_worst()
            last = process.checkpoint(resumable=False)
            if last.stored:
                last = lasting(last, None)
            else:
                last = replace(last, scene=copy.deepcopy(last.scene))
            if saver:
                saver.save_year(process)  # with what has been changed since the year's end
                saver.write_results(last)
            process.finish()
        if saver:
            saver.folder.require_up_to_date()
        return Run(replace(self._manifest), last, saver.folder.path if saver else None)

    def __repr__(self) -> str:
        return f"<Growth of {self._manifest.name}: {self._process.unit} {self.year}>"

    @contextmanager
    def _working(self) -> Iterator[Saver | None]:
        """The folder is locked only while work goes on, for a notebook may never let go of it."""
        if self._is_in_mid_year:
            cause = f"the model was stopped in the middle of a {self._process.unit}"
            raise InputError(cause, "Start it again; with a run folder, give resume=True.")
        with threading.limited_to(self._threads), ExitStack() as stack:
            if saver := self._saver:
                stack.enter_context(claimed(saver.folder.path))
                if self._folder_state() != self._last_written:
                    cause = "something else has changed the folder since this model last saved"
                    raise InputError(cause, "Start again, with resume=True.", saver.folder.place)
            try:
                yield saver
            finally:
                self._last_written = self._folder_state()

    def _folder_state(self) -> dict[int, int]:
        saved = self._saver.folder.checkpoints() if self._saver else {}
        return {year: path.stat().st_mtime_ns for year, path in saved.items()}

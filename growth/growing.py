"""`lgrow.grow`: run a model year by year, and keep its run folder up to date."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from ..common import threads as threading
from ..common.errors import InputError, warn
from ..common.progress import progress_bar
from ..formats.checkpoints import Checkpoint
from ..formats.runs import Recipe, RunFolder, latest_folder, new_folder
from ..formats.skies import write_sky
from ..formats.tables import atomic
from ..lsys.advice import unsaved_state
from .launch import Conditions, launch
from .model import Model, load_model
from .process import Process
from .run import Run
from .simulation import Simulation
from .species import observed_in

if TYPE_CHECKING:
    from ..formats.weather import WeatherOptions


class Stopped(KeyboardInterrupt):
    """Ctrl-C, in a run that can be resumed from `folder`."""

    def __init__(self, folder: Path, done: str) -> None:
        super().__init__(f"Stopped; {folder} holds {done}. Grow again with resume=True to go on.")
        self.folder, self.done = folder, done


def grow(
    grammar: str | Path,
    *,
    years: int | None = None,
    seed: int = 0,
    parameters: Mapping[str, object] | None = None,
    weather: str | Path | None = None,
    weather_options: "WeatherOptions | None" = None,
    out: str | Path | bool = False,
    resume: bool = False,
    force: bool = False,
    threads: int | None = None,
    cluster: str | None = None,
    max_modules: int | None = None,
    progress: bool = False,
) -> Run:
    """Grow the tree or stand of a `.l` file, or of a shipped grammar such as "poplar".

    `years` defaults to the grammar's derivation length, and `parameters` replaces its values.
    `weather` names a file, and `weather_options` gives what that file does not tell.

    `out` names the run folder to write; True makes a new one under `runs/`. With `resume`, the run
    in that folder goes on from its last whole year; with `force`, it is replaced.

    `cluster` is the address of a Dask scheduler that shares the light's work, or "local".
    """
    if resume and (force or not out):
        mend = "Give resume the folder's name as `out`, and do not give force."
        raise InputError("a run cannot be resumed this way", mend)
    with threading.limited_to(threads), ExitStack() as stack:
        model = load_model(grammar, parameters)
        folder = _chosen_folder(model, out, resume=resume)
        earlier = folder.read_recipe() if folder and resume and folder.holds_run else None
        if folder and not earlier:
            folder.require_free(force=force)
        years = model.length(earlier.years if earlier and years is None else years)
        conditions = Conditions(seed, weather, weather_options, max_modules)
        process, recipe = launch(model, conditions, years)
        if cluster:
            _share_the_light(process, cluster, stack)
        if folder and earlier:
            _resume(process, model, recipe, earlier, folder)
        else:
            process.start()
        saver = _Saver(model, recipe, folder, begun=bool(earlier)) if out else None
        try:
            _grow(process, recipe, saver, progress=progress)
            last = process.checkpoint(resumable=False)
            if saver:
                saver.write_results(last)
        except KeyboardInterrupt:
            if saver and saver.folder and (saved := saver.folder.checkpoints()):
                saver.folder.write_tables(saver.folder.read_last())
                raise Stopped(saver.folder.path, f"{process.unit} {max(saved)}") from None
            raise
        process.finish()
    return Run(recipe, last, saver.folder.path if saver and saver.folder else None)


def _chosen_folder(model: Model, out: str | Path | bool, *, resume: bool) -> RunFolder | None:
    """The folder that was named; to resume without a name, this grammar's latest."""
    if not isinstance(out, bool):
        return RunFolder(out)
    latest = latest_folder(model.name) if resume else None
    if resume and not latest:
        mend = "Name the run's folder with --out."
        raise InputError(f"there is no run of {model.name} under runs/ to resume", mend)
    return RunFolder(latest) if latest else None


def _share_the_light(process: Process, address: str, stack: ExitStack) -> None:
    from .cluster import connect, light_runner

    if not isinstance(process, Simulation):
        raise InputError("this grammar computes no light to share out", "Leave out --cluster.")
    process.forest.run = light_runner(stack.enter_context(connect(address)))


def _resume(
    process: Process, model: Model, recipe: Recipe, earlier: Recipe, folder: RunFolder
) -> None:
    if changes := recipe.differences(earlier):
        mend = (
            "Give the run's own grammar and flags (see its run.json), or start anew with --force."
        )
        raise InputError(f"the run cannot be resumed: {'; '.join(changes)}", mend, folder.place)
    for grammar in model.grammars.values():
        for message in unsaved_state(grammar):
            raise InputError(f"the run cannot be resumed, for it would diverge.\n{message}")
    if recipe.lgrow_version != earlier.lgrow_version:
        cause = f"the run was begun by lgrow {earlier.lgrow_version}; its last digits may differ"
        warn(cause, place=folder.place)
    if folder.checkpoints():
        process.restore(folder.read_last())
    else:
        process.start()
    if process.year > recipe.years:
        cause = f"the run has already reached {process.unit} {process.year}"
        raise InputError(cause, f"Ask for {process.year} or more.", folder.place)
    folder.write_recipe(recipe)


class _Saver:
    """Writes a run folder. It touches nothing until a first year has shown that the model runs."""

    def __init__(
        self, model: Model, recipe: Recipe, folder: RunFolder | None, *, begun: bool
    ) -> None:
        self.model, self.recipe, self._chosen = model, recipe, folder
        self.folder = folder if begun else None
        self._resumable = not any(unsaved_state(g) for g in model.grammars.values())

    def save_year(self, process: Process) -> None:
        checkpoint = process.checkpoint(resumable=self._resumable)
        if not self.folder:
            folder = self._chosen or RunFolder(new_folder(self.recipe.name))
            folder.begin(self.recipe)
            self.folder = folder
        self.folder.write_year(checkpoint)

    def write_results(self, last: Checkpoint) -> None:
        from ..formats.report.run import run_report

        assert self.folder
        folder = self.folder
        observed = observed_in(self.model.program.namespace)
        folder.write_tables(last)
        folder.write_organs(last)
        if last.sky is not None:
            write_sky(folder.path / "sky.csv", last.sky)
        page = run_report(self.recipe, last, observed)
        with atomic(folder.path / "report.html") as file:
            file.write(page.encode())


def _grow(process: Process, recipe: Recipe, saver: _Saver | None, *, progress: bool) -> None:
    unit = f"{process.unit}s"
    with progress_bar(recipe.name, recipe.years, unit, done=process.year, show=progress) as tick:
        while process.year < recipe.years and not process.ended:
            process.advance(tick)
            if saver:
                saver.save_year(process)
    if saver and not process.year:
        saver.save_year(process)

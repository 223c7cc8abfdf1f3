"""`lgrow.grow`: run a model year by year, and keep its run folder up to date."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ..common import threads as threading
from ..common.errors import InputError, Stopped, noting_warnings
from ..common.progress import progress_bar
from ..common.text import read_text, substituting
from ..formats.checkpoints import Checkpoint
from ..formats.report import loading_matplotlib
from ..formats.runs import RunFolder, RunManifest
from ..formats.skies import write_sky
from ..growth.library import FOLDER, find, shipped
from ..growth.model import Model, load_model
from ..growth.processes.compiling import CompilingAhead
from ..growth.processes.launch import RunOptions, launch
from ..growth.processes.process import Process
from ..growth.species import observed_in
from .checking import unsaved
from .patches import lasting, plan_patches, telling_of_memory
from .run import Run

if TYPE_CHECKING:
    from ..formats.weather import WeatherOptions

_USE_THE_SAVED_TEXT = (
    "A shipped grammar has changed since the run began. To go on with the text that run.json "
    "holds, add --saved-grammar. That text is a program, so do this only with a run that you trust."
)


def grow(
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
) -> Run:
    """Grow the tree or stand of a `.l` file, or of a shipped grammar such as "poplar".

    `years` defaults to the grammar's derivation length, and `parameters` replaces its values.
    `weather` names a file, and `weather_options` gives what that file does not tell.

    `out` names the run folder to write; True makes a new one under `runs/`. With `resume`, the run
    in that folder goes on from its last whole year; with `force`, it is replaced. With
    `saved_grammar`, a resumed run uses the shipped grammars as it saved them, not as they are now.

    A large stand is grown in patches, by several processes. `workers` sets their number, and
    `cluster` is the address of a Dask scheduler whose workers hold them, or "local". Neither
    changes a result.
    """
    run_options = RunOptions(seed, weather, weather_options, max_modules)
    with threading.limited_to(threads), ExitStack() as stack:
        file = find(grammar)
        folder = stack.enter_context(RunFolder.claim(file.stem, out, resume=resume, force=force))
        stack.enter_context((ahead := CompilingAhead(writes_results=bool(folder))).if_needed())
        spread = partial(plan_patches, parameters, workers, cluster, folder, stack)
        with telling_of_memory(lambda: folder if resume else None):
            process, manifest, saver = set_up(
                file,
                parameters,
                run_options,
                years,
                folder,
                resume,
                saved_grammar,
                spread,
                loaded=ahead.expect,
            )
        if folder:
            stack.enter_context(loading_matplotlib())
        try:
            with telling_of_memory(lambda: saver.folder if saver and saver.begun else None):
                last = lasting(_grow(process, manifest, saver, progress=progress), folder)
        except KeyboardInterrupt:
            if saver and saver.begun and (saved := saver.folder.checkpoints()):
                saver.folder.write_tables(saver.folder.read_last())
                raise Stopped(saver.folder.path, f"{process.unit} {max(saved)}") from None
            raise
    if folder:
        folder.require_up_to_date()
    return Run(manifest, last, folder.path if folder else None)


def set_up(
    file: Path,
    parameters: Mapping[str, object] | None,
    run_options: RunOptions,
    years: int | None,
    folder: RunFolder | None,
    resume: bool,
    saved_grammar: bool,
    spread: Callable[[Process, Model, int], None],
    *,
    needs_length: bool = True,
    loaded: Callable[[Model], None] = lambda _: None,
) -> "tuple[Process, RunManifest, Saver | None]":
    """A process that has been started or resumed, what it is made from, and what saves it.

    `spread` is given the process before it has any plants, its model, and the years to run.
    """
    earlier = folder.read_manifest() if folder and resume and folder.has_manifest else None
    edited = _edited_shipped_grammars(file, earlier) if earlier else {}
    with noting_warnings() as messages, substituting(edited if saved_grammar else {}):
        loaded(model := load_model(file, parameters))
        years = earlier.years if earlier and years is None else years
        if years is None and not needs_length:
            years = model.grammar.derivation_length or 0
        process, manifest = launch(model, run_options, model.length(years))
    if folder and earlier:
        used = {each.path for grammar in model.grammars.values() for each in grammar.files}
        mend = _USE_THE_SAVED_TEXT if used & edited.keys() and not saved_grammar else None
        folder.require_same(manifest, earlier, mend)
    if folder:
        folder.remove_scratch()
    spread(process, model, manifest.years)
    if folder and earlier:
        _resume(process, model, manifest, folder)
    else:
        process.start()
    process.keep_warnings(messages)
    saver = Saver(model, manifest, folder, begun=bool(earlier)) if folder else None
    return process, manifest, saver


def _edited_shipped_grammars(main: Path, earlier: RunManifest) -> dict[Path, str]:
    """The text that a run saved of each shipped grammar that has changed since."""
    saved = {file["name"]: file["text"] for file in earlier.included}
    if main.resolve() in shipped().values() and main.stem == earlier.name:
        saved[main.name] = earlier.grammar
    files = (path for path in FOLDER.rglob("*.l") if path.name in saved)
    return {path: saved[path.name] for path in files if read_text(path) != saved[path.name]}


def _resume(process: Process, model: Model, manifest: RunManifest, folder: RunFolder) -> None:
    for grammar in model.grammars.values():
        for message in unsaved(grammar):
            raise InputError(f"the run cannot be resumed, for it would diverge.\n{message}")
    # Year 0 is made again, for only a year's growth shows whether Start left hidden state.
    if (checkpoint := folder.read_last_whole()) and checkpoint.year:
        process.restore(checkpoint)
    else:
        process.start()
    if process.year > manifest.years:
        cause = f"the run has already reached {process.unit} {process.year}"
        raise InputError(cause, f"Ask for {process.year} or more.", folder.place)
    folder.write_manifest(manifest)


class Saver:
    """Writes a run folder. An earlier run stays until a first year shows that the model runs."""

    def __init__(
        self, model: Model, manifest: RunManifest, folder: RunFolder, *, begun: bool
    ) -> None:
        self.model, self.manifest, self.folder, self.begun = model, manifest, folder, begun
        self._resumable = not any(map(unsaved, model.grammars.values()))

    def save_year(self, process: Process) -> None:
        checkpoint = process.checkpoint(resumable=self._resumable)
        is_last = process.year >= self.manifest.years or bool(process.ended)
        if not self.begun:
            self.folder.begin(self.manifest)
            self.begun = True
        self.folder.write_year(checkpoint, is_last=is_last)

    def write_results(self, last: Checkpoint) -> None:
        from ..formats.report.run import run_report

        folder = self.folder
        observed = observed_in(self.model.program.namespace)
        folder.write_tables(last)
        folder.write_organs(last)
        if last.sky is not None:
            with folder.unless_open("sky.csv") as path:
                write_sky(path, last.sky)
        folder.write_text("report.html", run_report(self.manifest, last, observed))


def _grow(
    process: Process, manifest: RunManifest, saver: Saver | None, *, progress: bool
) -> Checkpoint:
    """Grow to the manifest's last year, saving each year and then the results. Gives the last."""
    first, unit = process.year, f"{process.unit}s"
    with progress_bar(manifest.name, manifest.years, unit, done=first, show=progress) as tick:
        for is_last in process.run_until(manifest.years, tick):
            if saver and (process.year > first or (is_last and not first)):
                saver.save_year(process)
            if is_last:
                last = process.checkpoint(resumable=False)
                process.release()
                if saver:
                    saver.write_results(last)
    return last

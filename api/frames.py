"""What the window's worker does. It is a process apart, so that an endless rule can be ended."""

import atexit
import contextlib
import importlib
import io
import itertools
import os
import pickle
import shutil
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..common import notices
from ..common.errors import InputError, InputWarning
from ..common.text import noting_files
from ..common.workers import has_calls_waiting, tell
from ..turtle.preview.source import Described, Ended, Frame, Remark, Setting
from .sources import SourceOptions, history

if TYPE_CHECKING:
    from ..lsys.reading.grammar import Grammar
    from ..lsys.reading.parameters import Parameter

_PACKAGE = __name__.partition(".")[0]
_files = itertools.count()


@dataclass(frozen=True)
class Job:
    """What to grow, and the folder that its frames go to."""

    source: Path
    is_grammar: bool
    options: SourceOptions
    folder: Path


@dataclass(frozen=True)
class Loaded:
    """What one worker has had to load, so that a spare can load it before it is needed."""

    modules: tuple[str, ...]
    kernels: tuple[tuple[str, str, Any], ...]
    """Module, name and argument types."""


@cache
def _set_up(folder: Path) -> None:
    atexit.register(shutil.rmtree, folder, ignore_errors=True)  # in case the window is killed
    notices.on_first_compilation(lambda text: tell(Remark(text)))
    warnings.showwarning = lambda message, *_, **__: tell(Remark(f"warning: {message}"))


def grow_frames(job: Job) -> None:
    """Tell the window of the grammar, of each frame, and then of the end or the mistake."""
    _set_up(job.folder)
    warnings.simplefilter("default", InputWarning)  # anew, so that each growth warns again
    loaded = set(sys.modules)
    with noting_files() as read:
        message = None
        try:
            _grow(job, lambda: (*read, *_modules_beside(job.source, loaded).values()))
        except InputError as error:
            message = str(error)
            read |= {Path(error.place.file): ""} if error.place else {}
        except (Exception, SystemExit) as error:
            traceback.print_exc()
            message = f"{type(error).__name__}: {error}\nThe terminal shows where it happened."
    modules = _modules_beside(job.source, loaded)
    tell(Ended(message, (*read, *modules.values())))
    tell(_loaded())
    for name in modules:  # they may be edited too
        del sys.modules[name]


def _modules_beside(source: Path, loaded: set[str]) -> dict[str, Path]:
    """The files of the Python modules that a grammar has imported from its own folder."""
    new = set(sys.modules) - loaded
    files = {name: Path(getattr(sys.modules[name], "__file__", None) or "") for name in new}
    folder = source.resolve().parent
    return {name: file for name, file in files.items() if file.parent == folder}


def _grow(job: Job, files_read: Callable[[], tuple[Path, ...]]) -> None:
    if job.is_grammar:
        settings = _settings(job.source, job.options.get("parameters") or {})
        tell(Described(files_read(), settings))
    for snapshot in history(job.source, job.options, to_draw=True):
        file = job.folder / f"{os.getpid()}-{next(_files)}"
        with file.open("wb") as stream:
            pickle.dump(snapshot, stream, pickle.HIGHEST_PROTOCOL)
        if job.is_grammar and snapshot.number == 0:  # its Python has read its data by now
            tell(Described(files_read(), settings))
        tell(Frame(snapshot.number, snapshot.total, snapshot.label, file))
        if snapshot.number in (1, 2):
            tell(_loaded())


def _settings(source: Path, parameters: Mapping[str, Any]) -> tuple[Setting, ...]:
    """The parameters of a grammar and its members, even if the values given to them are wrong."""
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
        try:
            grammars = _grammars(source, parameters)
        except InputError:
            grammars = _grammars(source, {})
    return tuple(
        _setting(prefix, parameter)
        for prefix, grammar in grammars.items()
        for parameter in grammar.parameters.values()
    )


def _grammars(source: Path, parameters: Mapping[str, Any]) -> "dict[str, Grammar]":
    """As `Model.grammars`. Only a stem map can name members, so others' Python need not run."""
    from ..growth.library import load_grammar
    from ..growth.model import model_of

    grammar = load_grammar(source, parameters)
    if any("read_stem_map" in text for text in grammar.sources.values()):
        return model_of(grammar, parameters).grammars
    return {"": grammar}


def _setting(prefix: str, parameter: "Parameter") -> Setting:
    default, bounds = parameter.default, parameter.bounds
    choices = parameter.choices or ((True, False) if isinstance(default, bool) else ())
    return Setting(
        name=prefix + parameter.name,
        default=str(default),
        help=parameter.help,
        bounds=bounds if bounds and 0 < bounds[1] - bounds[0] < float("inf") else None,
        whole=isinstance(default, int),
        choices=tuple(map(str, choices)),
    )


def _loaded() -> Loaded:
    from numba.extending import is_jitted

    modules = sorted(name for name in sys.modules if name.startswith(f"{_PACKAGE}."))
    kernels = [
        (module, name, signature)
        for module in modules
        for name, value in list(vars(sys.modules[module]).items())
        if is_jitted(value) and value.py_func.__module__ == module
        for signature in value.signatures
    ]
    return Loaded(tuple(modules), tuple(kernels))


def load_ahead(loaded: Loaded) -> None:
    """Load what another worker needed, until a job arrives. Nothing of the user's is run."""
    with contextlib.suppress(Exception):  # whatever fails here will be met, and told, by a job
        for _ in _loading(loaded):
            if has_calls_waiting():
                break


def _loading(loaded: Loaded) -> Iterator[object]:
    from ..growth.library import load_grammar, shipped

    yield from map(importlib.import_module, (f"{__package__}.snapshots", *loaded.modules))
    yield load_grammar(next(iter(shipped().values())))  # builds the parser
    for module, name, signature in loaded.kernels:
        yield getattr(sys.modules[module], name).compile(signature)

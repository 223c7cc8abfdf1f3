"""The process that grows for the window, so that a rule that never ends can be abandoned.

It reads pickled orders from its standard input and writes pickled news to its standard output.
"""

import contextlib
import importlib
import itertools
import os
import pickle
import queue
import shutil
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from ..common import notices
from ..common.errors import InputError, InputWarning
from ..common.text import noting_files
from ..turtle.preview.source import Described, Ended, Frame, Remark, Setting
from .subjects import Options, history

_PACKAGE = __name__.partition(".")[0]
_files = itertools.count()


@dataclass(frozen=True)
class Job:
    """What to grow, and the folder that its frames go to."""

    source: Path
    is_grammar: bool
    options: Options
    folder: Path


@dataclass(frozen=True)
class Warmth:
    """What one worker has had to load, so that a spare can load it before it is needed."""

    modules: tuple[str, ...]
    kernels: tuple[tuple[str, str, Any], ...]
    """Module, name and argument types."""


def serve() -> None:
    """Take orders until the window closes the pipe."""
    orders: queue.SimpleQueue[Job | Warmth] = queue.SimpleQueue()
    # The grammar's own `print` goes to the terminal, and its `input` finds nothing.
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    threading.Thread(target=_listen, args=(incoming, orders), daemon=True).start()

    def send(news: object) -> None:
        outgoing.write(pickle.dumps(news))
        outgoing.flush()

    notices.on_first_compilation(lambda text: send(Remark(text)))
    warnings.showwarning = lambda message, *_, **__: send(Remark(f"warning: {message}"))
    while True:
        order = orders.get()
        if isinstance(order, Job):
            _work(order, send)
            continue
        with contextlib.suppress(Exception):  # whatever fails here will be met, and told, by a job
            for _ in _warm_up(order):
                if not orders.empty():
                    break


def _listen(incoming: BinaryIO, orders: "queue.SimpleQueue[Job | Warmth]") -> None:
    folder = None
    try:
        while True:
            order = pickle.load(incoming)
            folder = order.folder if isinstance(order, Job) else folder
            orders.put(order)
    finally:
        if folder:  # the window was killed before it could tidy up
            shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)  # also from the middle of an endless rule


def _work(job: Job, send: Callable[[object], None]) -> None:
    warnings.simplefilter("default", InputWarning)  # anew, so that each growth warns again
    modules = set(sys.modules)
    with noting_files() as read:
        message = None
        try:
            _grow(job, send)
        except InputError as error:
            message = str(error)
            read |= {Path(error.place.file): ""} if error.place else {}
        except (Exception, SystemExit) as error:
            traceback.print_exc()
            message = f"{type(error).__name__}: {error}\nThe terminal shows where it happened."
    send(Ended(message, tuple(read)))
    send(_warmth())
    for name in set(sys.modules) - modules:  # modules beside the grammar may be edited too
        origin = Path(getattr(sys.modules[name], "__file__", None) or "")
        if origin.parent == job.source.resolve().parent:
            del sys.modules[name]


def _grow(job: Job, send: Callable[[object], None]) -> None:
    if job.is_grammar:
        _describe(job, send)
    for snapshot in history(job.source, job.options):
        file = job.folder / f"{os.getpid()}-{next(_files)}"
        with file.open("wb") as stream:
            pickle.dump(snapshot, stream, pickle.HIGHEST_PROTOCOL)
        send(Frame(snapshot.number, snapshot.total, snapshot.label, file))
        if snapshot.number in (1, 2):
            send(_warmth())


def _describe(job: Job, send: Callable[[object], None]) -> None:
    """Tell of the grammar's files and parameters, even if the values given to them are wrong."""
    from .library import load_grammar

    with warnings.catch_warnings(action="ignore"):
        try:
            grammar = load_grammar(job.source, job.options.get("parameters"))
        except InputError:
            grammar = load_grammar(job.source)
    settings = []
    for each in grammar.parameters.values():
        choices = each.choices or ((True, False) if isinstance(each.default, bool) else ())
        sliding = each.bounds and 0 < each.bounds[1] - each.bounds[0] < float("inf")
        bounds, whole = each.bounds if sliding else None, isinstance(each.default, int)
        texts = tuple(map(str, choices))
        settings.append(Setting(each.name, str(each.default), each.help, bounds, whole, texts))
    send(Described(tuple(grammar.sources), tuple(settings)))


def _warmth() -> Warmth:
    from numba.extending import is_jitted

    modules = sorted(name for name in sys.modules if name.startswith(f"{_PACKAGE}."))
    kernels = [
        (module, name, signature)
        for module in modules
        for name, value in list(vars(sys.modules[module]).items())
        if is_jitted(value) and value.py_func.__module__ == module
        for signature in value.signatures
    ]
    return Warmth(tuple(modules), tuple(kernels))


def _warm_up(warmth: Warmth) -> Iterator[object]:
    """Load step by step, without running anything of the user's."""
    from .library import load_grammar, shipped

    yield from map(importlib.import_module, (f"{__package__}.snapshots", *warmth.modules))
    yield load_grammar(next(iter(shipped().values())))  # builds the parser
    for module, name, signature in warmth.kernels:
        yield getattr(sys.modules[module], name).compile(signature)

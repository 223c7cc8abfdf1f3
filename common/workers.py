"""Worker processes, for the window, for experiments and for the patches of a stand.

A worker is a plain Python subprocess: `multiprocessing` would run the user's script again unless
it had a `__main__` guard. Calls go to its standard input, and news comes from its standard output.
"""

import atexit
import io
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from queue import SimpleQueue
from typing import IO, Any

from .console import is_open

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
"""The environment for one of many workers, whose libraries must not each take all the cores."""

# Ctrl-C is for the parent to handle.
_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    f"sys.path[:] = sys.argv[1:]; from {__name__} import _serve; _serve()"
)


@dataclass(frozen=True)
class Exited:
    """The last news of every worker."""

    status: int


class _Printed(str):
    """What a worker's code has printed."""


class Worker:
    """A process that makes calls one after the other, and ends when its parent does.

    Whatever a call passes to `tell` is put into `inbox` as (worker, news).
    """

    def __init__(
        self, inbox: "SimpleQueue[tuple[Worker, Any]]", environment: Mapping[str, str] | None = None
    ) -> None:
        self.inbox = inbox
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if sys.stderr and is_open(2) else subprocess.DEVNULL,  # as under pythonw
            env={**os.environ, **(environment or {})},
        )
        self._calls: SimpleQueue[bytes] = SimpleQueue()
        for work in (self._read, self._write):
            threading.Thread(target=work, daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, function: Callable[..., Any], *arguments: object) -> None:
        """Have the worker call a module's function, after the calls that it has been given."""
        self._calls.put(pickle.dumps((function, arguments)))

    def dismiss(self) -> None:
        """Let the worker tidy up and end."""
        self._calls.put(b"")

    def kill(self, wait: bool = False) -> None:
        self._process.kill()
        self.dismiss()
        if wait:
            self._process.wait()

    def _write(self) -> None:
        """In a thread, since a pipe that is not yet being read may be full."""
        assert self._process.stdin
        with suppress(OSError), self._process.stdin as pipe:
            while call := self._calls.get():
                pickle.dump(call, pipe)
                pipe.flush()

    def _read(self) -> None:
        assert self._process.stdout
        with suppress(EOFError, OSError, pickle.UnpicklingError), self._process.stdout as pipe:
            while True:
                if isinstance(news := pickle.load(pipe), _Printed):
                    with suppress(OSError, ValueError):  # the output is closed, or lacks a letter
                        print(news, end="", flush=True)
                else:
                    self.inbox.put((self, news))
        self.kill()
        self.inbox.put((self, Exited(self._process.wait())))


# All that follows runs in the worker.
_waiting: SimpleQueue[bytes] = SimpleQueue()
_to_parent: IO[bytes]


def tell(news: object) -> None:
    """Send news to the parent."""
    _to_parent.write(pickle.dumps(news))
    _to_parent.flush()


def next_call() -> Any:
    """Wait for the parent's next call, make it, and give its result."""
    function, arguments = pickle.loads(_waiting.get())
    return function(*arguments)


def has_calls_waiting() -> bool:
    return not _waiting.empty()


class _PrintInParent(io.RawIOBase):
    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        tell(_Printed(bytes(data).decode(errors="replace")))
        return len(data)


def _serve() -> None:
    global _to_parent
    # The two pipes are kept from the grammar's own `input` and `print`. On Windows, loading a
    # library such as numpy's can also hang while a thread is reading the standard input itself.
    from_parent, _to_parent = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    printed = io.BufferedWriter(_PrintInParent())
    sys.stdout = io.TextIOWrapper(printed, "utf-8", "backslashreplace", "\n", line_buffering=True)
    threading.Thread(target=_listen, args=(from_parent,), daemon=True).start()
    while True:
        next_call()


def _listen(from_parent: IO[bytes]) -> None:
    try:
        while True:
            _waiting.put(pickle.load(from_parent))
    finally:
        atexit._run_exitfuncs()
        os._exit(0)  # also from the middle of an endless rule

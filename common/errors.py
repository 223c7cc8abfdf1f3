"""The one family of errors and warnings that users see."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

_noted: ContextVar[list[str] | None] = ContextVar("noted_warnings", default=None)


@dataclass(frozen=True)
class Place:
    """A spot in a user's file. Lines and columns count from 1; `text` is the line itself."""

    file: str
    line: int | None = None
    column: int | None = None
    text: str | None = None

    def __str__(self) -> str:
        return ":".join(str(part) for part in (self.file, self.line, self.column) if part)


def describe(cause: str, mend: str | None = None, place: Place | None = None) -> str:
    """Lay a message out: where, what, the line with a caret, and what to do."""
    lines = [f"{place}: {cause}" if place else cause]
    if place and place.text:
        lines.append("    " + place.text.rstrip().expandtabs(4))
        if place.column:
            indent = len(place.text[: place.column - 1].expandtabs(4))
            lines.append("    " + " " * indent + "^")
    if mend:
        lines.append(mend)
    return "\n".join(lines)


class InputError(Exception):
    """A mistake in what the user gave: a grammar, a data file or an option.

    `cause` says what is wrong and `mend`, a whole sentence, what to do about it.
    """

    def __init__(self, cause: str, mend: str | None = None, place: Place | None = None) -> None:
        super().__init__(cause, mend, place)
        self.cause, self.mend, self.place = cause, mend, place

    def __str__(self) -> str:
        return describe(self.cause, self.mend, self.place)


class InputWarning(UserWarning):
    """Something in the input that lgrow can work with, but that the user should know of."""


class UnfitLibrary(ImportError):
    """An installed library lacks something that lgrow cannot do without."""


class Stopped(KeyboardInterrupt):
    """Ctrl-C, in a run or an experiment that can be resumed from `folder`, which holds `done`."""

    def __init__(self, folder: Path, done: str) -> None:
        super().__init__(f"Stopped; {folder} holds {done}. Give resume=True to go on.")
        self.folder, self.done = folder, done


class OutOfMemory(MemoryError):
    """A run has stopped for want of memory. It can be resumed from `folder`, which holds `year`."""

    def __init__(self, detail: str, folder: Path, year: int) -> None:
        cause = f"there is not enough memory{f': {detail}' if detail else ''}"
        mend = f"{folder} holds year {year}. Resume it with more memory, or on a cluster."
        super().__init__(describe(cause, mend))
        self.folder = folder


class ResultsInUse(InputError):
    """A finished run or experiment could not replace some files. Resuming `folder` writes them."""

    def __init__(self, folder: Path, names: Iterable[str]) -> None:
        cause = f"the work is done and saved, but these files are out of date: {', '.join(names)}"
        mend = "They are open in another program. Close them there, and resume to write them."
        super().__init__(cause, mend, Place(str(folder)))
        self.folder = folder


def warn(cause: str, mend: str | None = None, place: Place | None = None) -> None:
    """Issue an `InputWarning`. The command line prints it on standard error."""
    message = describe(cause, mend, place)
    if (noted := _noted.get()) is not None:
        noted.append(message)
    warnings.warn(message, InputWarning, stacklevel=2)


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Collect the message of each `warn` within the block. They are still issued."""
    noted: list[str] = []
    token = _noted.set(noted)
    try:
        yield noted
    finally:
        _noted.reset(token)


def suggest(word: str, known: Iterable[str], what: str = "names") -> str:
    """A mend for a misspelt word: the nearest known one, or else the whole choice."""
    by_lower_case = {name.lower(): name for name in known}
    for nearest in difflib.get_close_matches(word.lower(), by_lower_case, n=1):
        return f"Did you mean {by_lower_case[nearest]}?"
    if not by_lower_case:
        return f"There are no {what}."
    return f"The {what} are: {', '.join(by_lower_case.values())}."

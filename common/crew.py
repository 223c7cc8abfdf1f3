"""A crew: processes that each hold one object, and make the same calls on it side by side.

The coordinator may hold one of the objects itself. A crew that has only that one starts no process
and pickles nothing, so the code that uses a crew is the same for one process and for many.
"""

import pickle
import traceback
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, Concatenate, Generic, NamedTuple, ParamSpec, Protocol, TypeVar

from . import threads
from .errors import InputError, InputWarning, warn
from .team import Team
from .workers import Exited, next_call, tell

Held = TypeVar("Held")
Result = TypeVar("Result")
Arguments = ParamSpec("Arguments")
Inbox = SimpleQueue[tuple[Any, Any]]


class Hand(Protocol):
    """A process of a crew: a `Worker` on this machine, or a stand-in for one on another."""

    def call(self, function: Callable[..., Any], *arguments: object) -> None: ...

    def kill(self, wait: bool = False) -> None: ...


class WorkerLost(Exception):
    """A process of the crew has ended. The crew is of no more use."""


class _Answer(NamedTuple):
    value: Any = None
    error: BaseException | None = None
    is_meeting: bool = False
    """The call goes on, once it has been given the values of all."""
    warnings: Sequence[tuple[str, type[Warning]]] = ()


class Crew(Generic[Held]):
    """`own` is the coordinator's object, if it has one. It comes first."""

    def __init__(self, own: Held | None) -> None:
        self.own = own
        self._hands: Sequence[Hand] = ()
        self._inbox: Inbox = SimpleQueue()
        self._own_threads: int | None = None

    @classmethod
    def hired(
        cls,
        hands: Sequence[Hand],
        inbox: Inbox,
        folder: Path,
        thread_counts: Sequence[int],
        make: bytes,
        make_own: Callable[[Team], Held] | None,
    ) -> "Crew[Held]":
        """Have each hand make its object. `make` is a pickled function like `make_own`; if it
        fails, the first call raises the error.

        The hands report to `inbox`, and all can see `folder`. There is a count of threads for the
        coordinator, if it makes an object, and then for each hand.
        """
        crew, size = cls(None), len(thread_counts)
        crew._hands, crew._inbox = hands, inbox
        if make_own:
            crew.own = make_own(Team(0, size, folder, crew._meet))
            crew._own_threads = thread_counts[0]
        for number, hand in enumerate(hands, size - len(hands)):
            hand.call(_join, make, number, size, folder, thread_counts[number])
        return crew

    @property
    def is_alone(self) -> bool:
        return not self._hands

    def each(
        self,
        function: Callable[Concatenate[Held, Arguments], Result],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> list[Result]:
        """What a module's function, or a method, gives for each object. They may meet on the way.

        After an error the crew is of no more use, unless it is alone.
        """
        if self._hands:
            self._send(_perform, (function, arguments, keywords))
        results = []
        if self.own is not None:
            with threads.limited_to(self._own_threads):
                results.append(function(self.own, *arguments, **keywords))
        answers = self._answers()
        while self.own is None and all(answer.is_meeting for answer in answers):
            self._send(pickle.loads, [answer.value for answer in answers])
            answers = self._answers()
        assert not any(answer.is_meeting for answer in answers), "some have not come to a meeting"
        return results + [answer.value for answer in answers]

    def dismiss(self) -> None:
        """End the other processes, and wait until they have gone."""
        for wait in (False, True):
            for hand in self._hands:
                hand.kill(wait)

    def _meet(self, own_value: Any) -> list[Any]:
        answers = self._answers()
        assert all(answer.is_meeting for answer in answers), "some have not come to a meeting"
        values = [own_value, *(answer.value for answer in answers)]
        self._send(pickle.loads, values)
        return values

    def _send(self, function: Callable[[bytes], Any], content: object) -> None:
        pickled = pickle.dumps(content)  # so that whatever passes it on need not understand it
        for hand in self._hands:
            hand.call(function, pickled)

    def _answers(self) -> list[_Answer]:
        answers: dict[Hand, _Answer] = {}
        while len(answers) < len(self._hands):
            try:
                hand, news = self._inbox.get(timeout=0.5)  # lets Ctrl-C through on Windows
            except Empty:
                continue
            if isinstance(news, Exited):
                raise WorkerLost(f"a worker's process ended with status {news.status}")
            answers[hand] = answer = pickle.loads(news)
            if answer.error:
                raise answer.error
        for hand in self._hands:
            for message, category in answers[hand].warnings:
                if category is InputWarning:
                    warn(message)
                else:
                    warnings.warn(message, category, stacklevel=1)
        return [answers[hand] for hand in self._hands]


# All that follows runs in a hand.
_held: Any = None
_threads = 1


def _join(make: bytes, number: int, size: int, folder: Path, thread_count: int) -> None:
    global _held, _threads
    _threads = thread_count
    try:
        _held = pickle.loads(make)(Team(number, size, folder, _meet))
    except Exception as error:
        _held = error


def _meet(value: Any) -> list[Any]:
    tell(pickle.dumps(_Answer(value, is_meeting=True)))
    return list(next_call())


def _perform(call: bytes) -> None:
    try:
        if isinstance(_held, Exception):
            raise _held
        function, arguments, keywords = pickle.loads(call)
        with warnings.catch_warnings(record=True) as caught, threads.limited_to(_threads):
            warnings.simplefilter("default")
            value = function(_held, *arguments, **keywords)
        issued = [(str(each.message), _known_kind(each.category)) for each in caught]
        tell(pickle.dumps(_Answer(value, warnings=issued)))
    except Exception as error:
        tell(_pickled_failure(error))


def _known_kind(category: type[Warning]) -> type[Warning]:
    """A grammar's own class of warning cannot travel."""
    return next(k for k in category.__mro__ if k is InputWarning or k.__module__ == "builtins")


def _pickled_failure(error: Exception) -> bytes:
    if isinstance(error, InputError | OSError | MemoryError):
        with suppress(Exception):
            pickle.loads(pickled := pickle.dumps(_Answer(error=error)))
            return pickled
    return pickle.dumps(_Answer(error=RuntimeError(f"in a worker:\n{traceback.format_exc()}")))

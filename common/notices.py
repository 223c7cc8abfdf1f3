"""Tells a waiting user that machine code is being made. Free of numba, so it loads at once."""

from collections.abc import Callable

_listeners: list[Callable[[str], None]] = []


def on_first_compilation(tell: Callable[[str], None]) -> None:
    """Have `tell` called with a message when the next kernel has to be compiled."""
    _listeners.append(tell)


def compiling() -> None:
    """A kernel was not in the cache."""
    while _listeners:
        _listeners.pop()("Compiling for this machine; later runs start at once.")

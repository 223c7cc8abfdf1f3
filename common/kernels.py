"""Compiled kernels: serial numba functions that release the interpreter's lock.

`threads.spread` runs them on all cores. Beside numba's own `prange` that compiles several times
faster and needs no threading layer, so kernels may be called from any thread.

numba's cache does not notice a change to a function in another file. After editing a kernel that
other files' kernels call, delete their `__pycache__` folders.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from . import notices

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel_with(**options: Any) -> Callable[[Function], Function]:
    """`kernel`, with further options for `numba.njit`."""
    options = {"nogil": True, "error_model": "numpy"} | options

    def decorate(function: Function) -> Function:
        try:
            return cast(Function, numba.njit(cache=True, **options)(function))
        except RuntimeError:  # no folder that the cache could be written to
            return cast(Function, numba.njit(**options)(function))

    return decorate


def kernel(function: Function) -> Function:
    """Compile a function at its first call, and keep the machine code on disk."""
    return kernel_with()(function)


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, _event: object) -> None:
        notices.compiling()

    def on_end(self, _event: object) -> None:
        pass


event.register("numba:compile", _Announcer())

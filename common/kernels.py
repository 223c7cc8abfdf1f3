"""Compiled kernels: serial numba functions that release the interpreter's lock.

`threads.spread` runs them on all cores. Beside numba's own `prange` that compiles several times
faster and needs no threading layer, so kernels may be called from any thread.

numba's cache does not notice a change to a function in another file. After editing a kernel that
other files' kernels call, delete their `__pycache__` folders.
"""

from collections.abc import Callable
from contextlib import suppress
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from . import notices

Function = TypeVar("Function", bound=Callable[..., Any])


class Cache(FunctionCache):  # type: ignore[misc]
    """numba's disk cache, but quicker to open; a damaged file or a full disk only costs time."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first import all that it can compile, scipy's linear algebra included, which
        # takes half a second. Machine code needs only the runtime, and the compiler loads the rest.
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(OSError, EOFError, UnpicklingError):
            super().save_overload(*arguments)


def kernel_with(**options: Any) -> Callable[[Function], Function]:
    """`kernel`, with further options for `numba.njit`."""
    options = {"nogil": True, "error_model": "numpy"} | options

    def decorate(function: Function) -> Function:
        compiled = numba.njit(**options)(function)
        if not numba.config.DISABLE_JIT:
            with suppress(RuntimeError):  # no folder that the cache could be written to
                compiled._cache = Cache(function)  # as cache=True does with numba's own class
        return cast(Function, compiled)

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

"""Compiled kernels: serial numba functions that release the interpreter's lock.

`threads.spread` runs them on all cores. Beside numba's own `prange` that compiles several times
faster and needs no threading layer, so kernels may be called from any thread.

numba's cache does not notice a change to a function in another file. After editing a kernel that
other files' kernels call, delete their `__pycache__` folders.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from . import notices
from .errors import UnfitLibrary

Function = TypeVar("Function", bound=Callable[..., Any])

TESTED_NUMBA = "0.68"
"""The latest version that lgrow has been tested with."""

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def _inner(name: str) -> Any:
    """A part of `numba.core`, such as "caching.FunctionCache"; None if this numba lacks it.

    numba may change these parts in any version, so all that lgrow uses of them is fetched here.
    """
    module, _, part = name.rpartition(".")
    try:
        return getattr(import_module(f"numba.core.{module}"), part, None)
    except ImportError:
        return None


def numba_part(name: str) -> Any:
    """A part of `numba.core` that lgrow cannot do without."""
    if (part := _inner(name)) is None:
        raise UnfitLibrary(
            f"numba {numba.__version__} lacks numba.core.{name}, which lgrow needs.\n"
            f'Update lgrow, or install an earlier numba: pip install "numba=={TESTED_NUMBA}.*"'
        )
    return part


_FunctionCache: Any = _inner("caching.FunctionCache") or object


class _LabelledFiles:
    """A kernel's cache files, in which the machine code says what it was compiled from.

    numba lists new code before it writes it, under a name that old code may still have. Another
    process could load that old code in between, or ever after if the writer is killed.
    """

    def __init__(self, files: Any, source_stamp: object) -> None:
        self._files, self._source_stamp, self.flush = files, source_stamp, files.flush

    def save(self, key: object, code: object) -> None:
        self._files.save(key, (self._source_stamp, key, code))

    def load(self, key: object) -> object:
        found = self._files.load(key)
        return found[2] if found and found[:2] == (self._source_stamp, key) else None


class _Cache(_FunctionCache):  # type: ignore[misc]
    """numba's disk cache, but quicker to open; a damaged file or a full disk only costs time."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        with suppress(AttributeError):
            files: Any = vars(self).get("_cache_file")
            self._cache_file = _LabelledFiles(files, files._source_stamp)

    def load_overload(self, *arguments: Any) -> Any:
        # numba would first import all that it can compile, scipy's linear algebra included, which
        # takes half a second. Machine code needs only the runtime, and the compiler loads the rest.
        with suppress(Exception):  # if this numba differs, its own way still serves
            signature, context = arguments
            _inner("runtime.rtsys").initialize(context)
            return self._load_overload(signature, context)
        try:
            return super().load_overload(*arguments)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(OSError, EOFError, UnpicklingError):
            super().save_overload(*arguments)


class _KernelCache(_Cache):
    """That of one of lgrow's own kernels, and not of a grammar's rule."""

    def load_overload(self, *arguments: Any) -> Any:
        if (code := super().load_overload(*arguments)) is None and (tell := _on_missing.get()):
            tell()
        return code


_on_missing: ContextVar[Callable[[], None] | None] = ContextVar("on_missing", default=None)


@contextmanager
def on_missing_kernel(tell: Callable[[], None]) -> Iterator[None]:
    """Within the block, call `tell` before this thread compiles a kernel that can be cached."""
    token = _on_missing.set(tell)
    try:
        yield
    finally:
        _on_missing.reset(token)


def _takes_our_cache(compiled: Any) -> bool:
    return _FunctionCache is not object and hasattr(compiled, "_cache")


def _dispatcher(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """`numba.njit`, which would compile anew for each constant that a kernel calls it with."""
    compiled = numba.njit(**options)(function)
    if find := getattr(compiled, "get_call_template", None):
        plain = numba.types.unliteral
        compiled.get_call_template = lambda args, named: find(tuple(map(plain, args)), named)
    return compiled


def kernel_with(**options: Any) -> Callable[[Function], Function]:
    """`kernel`, with further options for `numba.njit`."""
    options = _OPTIONS | {"nogil": True} | options

    def decorate(function: Function) -> Function:
        compiled = _dispatcher(function, options)
        with suppress(RuntimeError):  # no folder that the cache could be written to
            if _takes_our_cache(compiled):
                compiled._cache = _KernelCache(
                    function
                )  # as cache=True does with numba's own class
            else:
                compiled = numba.njit(cache=True, **options)(function)
        return cast(Function, compiled)

    return decorate


def c_function(function: Callable[..., Any], signature: Any, *, cached: bool) -> Any:
    """As `numba.cfunc`, with the quicker cache where this numba allows it."""
    try:
        compiled = _inner("ccallback.CFunc")(function, signature, {}, {})
    except TypeError:
        compiled = None
    if not (cached and _takes_our_cache(compiled)):
        arguments, result = signature
        return numba.cfunc(result(*arguments), cache=cached)(function)
    compiled._cache = _Cache(function)
    compiled.compile()
    return compiled


def kernel(function: Function) -> Function:
    """Compile a function at its first call, and keep the machine code on disk."""
    return kernel_with()(function)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that makes no array. Without counting references it compiles and runs faster."""
    return kernel_with(_nrt=False)(function)


def inner_kernel(function: Function) -> Function:
    """A `lean_kernel` that is cached only as part of its callers. Python must never call it."""
    return _for_kernels_only(function, forceinline=False)


def small_kernel(function: Function) -> Function:
    """An `inner_kernel` whose code is put in the place of each call."""
    return _for_kernels_only(function, forceinline=True)


def _for_kernels_only(function: Function, *, forceinline: bool) -> Function:
    options = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True, "forceinline": forceinline}
    return cast(Function, _dispatcher(function, options))


def record_at(dtype: Any) -> Callable[[int], Any]:
    """A function for kernels that gives the record of this numpy type at an address."""
    record = numba.from_dtype(dtype)

    def typed(_typing: Any, _address: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], context.get_value_type(record))

        return record(numba.types.int64), generate

    return cast(Callable[[int], Any], numba.extending.intrinsic(typed))


def equation(function: Function) -> Function:
    """Leave a function as it is for arrays, and let kernels call it on single numbers."""
    return cast(Function, register_jitable(**_OPTIONS, forceinline=True)(function))


if (_Listener := _inner("event.Listener")) and (_register := _inner("event.register")):

    class _Announcer(_Listener):  # type: ignore[misc, valid-type]
        def on_start(self, _event: object) -> None:
            notices.compiling()

        def on_end(self, _event: object) -> None:
            pass

    with suppress(TypeError, ValueError):  # without it, only the notice is missing
        _register("numba:compile", _Announcer())

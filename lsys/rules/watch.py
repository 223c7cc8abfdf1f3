"""Notices when a run changes an object of the python blocks, which no checkpoint holds.

Each object gets a checksum of what it holds itself, in which other objects stand as their paths.
"""

import datetime
import marshal
import random
import re
import sys
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from operator import is_
from pathlib import PurePath
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from ...common.own_files import is_users_module
from . import contents
from .caches import CacheWatch
from .constants import Constants
from .contents import PLAIN, UNORDERED, Part, walk
from .python_blocks import imported_modules

_LONG = 64  # items; a longer container of built-in values is summed in one piece, which is faster
_VALUES = (datetime.date, datetime.time, datetime.timedelta, PurePath)  # told by how they print
_FIXED_STEP = re.compile(r"\.\w+|\[(\d+|'\w+')\]")  # one that is the same in any process


class Watch:
    """Compares the objects of the python blocks with how they were when the watch was made."""

    def __init__(self, constants: Constants) -> None:
        self.constants = constants
        self._others: list[Part] = [
            ("numpy.random", np.random.get_bit_generator()),  # type: ignore[attr-defined]
            *imported_modules(constants.grammar).items(),
        ]
        self._packed: dict[int, bytes] = {}
        self._sums, objects = self._checksums(self._roots())
        self._changeable = [value for value in objects.values() if not self._is_fixed(value)]
        self._first_contents = self._contents()
        self._sources = {
            path: (value, self._sums_of(value))
            for path, value in objects.items()
            if contents.is_source(value)
        }
        self._caches = CacheWatch(constants.grammar, constants.namespace, self._sums_of)
        self._holders = {p: v for p, v in objects.items() if constants.anatomy.may_cache(v)}
        for holder in self._holders.values():
            self._caches.begin(holder)
        self.numbers = self._values(constants.roots(), _number)
        """For each name, a checksum of the numbers under it that is the same in any process."""
        self.has_given_first_values = False
        """Whether a variable's first value has been taken from a generator or an iterator."""

    def changes(self) -> list[str]:
        """The path of each object that has changed, such as `shade` or `stage.count`.

        Of those that are reached from one name, only the nearest is listed.
        """
        (texts, held), (first_texts, first_held) = self._contents(), self._first_contents
        is_as_before = texts == first_texts and all(map(is_, held, first_held))
        sums = self._sums if is_as_before else self._checksums(self._roots())[0]
        changed = [path for path in sums | self._sums if sums.get(path) != self._sums.get(path)]
        changed += [p for p, (value, then) in self._sources.items() if self._sums_of(value) != then]
        changed += [
            path for path, value in self._holders.items() if self._caches.holds_state(value)
        ]
        by_name = {first_name(path): path for path in reversed(changed)}
        return list(reversed(by_name.values()))

    @contextmanager
    def first_values(self) -> Iterator[None]:
        """Within the block, taking numbers from a random generator or an iterator is no change.

        It is for the variables' first values, which a checkpoint replaces.
        """
        sources = self._sources.items()
        as_before = {path: value for path, (value, then) in sources if self._sums_of(value) == then}
        yield
        now = {path: (value, self._sums_of(value)) for path, value in as_before.items()}
        self.has_given_first_values |= any(now[path][1] != self._sources[path][1] for path in now)
        self._sources |= now

    def _roots(self) -> list[Part]:
        return [*self.constants.roots(), *self._others]

    def _is_fixed(self, value: Any) -> bool:
        """Whether it is a library's class or function that holds nothing, or is watched apart."""
        is_code = isinstance(value, type | FunctionType)
        is_librarys = is_code and not self.constants.anatomy.is_own(value.__module__)
        return contents.is_source(value) or (is_librarys and not self._parts(value))

    def _contents(self) -> tuple[list[Any], list[Any]]:
        """What the first objects hold now: texts to compare by value, and objects by identity.

        If both are as they were, so are the checksums, which take several times as long.
        """
        self._packed = {}
        parts = self._roots()
        for value in self._changeable:
            parts += self._parts(value)
            parts.append((str(zlib.crc32(self._own_bytes(value))), type(value)))
        return [step for step, _ in parts], [part for _, part in parts]

    def settings(self) -> dict[str, int]:
        """Like `numbers`, as they are now, with flags, words, and the imported modules and code."""
        modules = list(imported_modules(self.constants.grammar).items())
        return self._values([*self.constants.roots(), *modules], _setting)

    def _values(self, roots: list[Part], counted: Callable[[str, Any], bytes]) -> dict[str, int]:
        """`counted` gives the bytes that stand for a value, after the step that leads to it."""
        sums = Counter[str]()
        held = [(name, "", value) for name, value in roots]
        for path, value, parts in walk(roots, self._parts):
            if UNORDERED not in path:
                held += [(path, step, part) for step, part in parts]
                if isinstance(value, np.ndarray) or id(value) in self._packed:
                    sums[first_name(path)] += zlib.crc32(self._own_bytes(value))
        for path, step, value in held:
            if data := counted(step, value):
                sums[first_name(path)] += zlib.crc32(data)
        return dict(sums)

    def _checksums(
        self, roots: list[Part], *, sources: bool = False
    ) -> tuple[dict[str, int], dict[str, Any]]:
        """The checksum of each root and each object, and the objects, all by their paths.

        What iterators and random generators hold is left out, unless `sources` is given.
        """

        def is_open(value: Any) -> bool:
            return sources or not contents.is_source(value)

        self._packed = {}
        visits = list(walk(roots, lambda value: self._parts(value) if is_open(value) else []))
        paths = {id(visit.value): visit.path for visit in visits}

        def label(value: Any) -> Any:
            if type(value) is int:
                return hex(value)  # Python refuses to print a very long one in decimal
            return value if type(value) in PLAIN else [paths[id(value)]]

        sums = {name: hash(repr(label(value))) for name, value in roots}
        for path, value, parts in visits:
            held = repr([type(value), *((step, label(part)) for step, part in parts)])
            own = zlib.crc32(self._own_bytes(value)) if is_open(value) else 0
            sums[path] = hash((held, own, sums.get(path)))
        return sums, {visit.path: visit.value for visit in visits}

    def _sums_of(self, value: Any) -> dict[str, int]:
        return self._checksums([("", value)], sources=True)[0]

    def _parts(self, value: Any) -> list[Part]:
        has_objects = type(value) is np.ndarray and value.dtype == object
        packed = value.ravel().tolist() if has_objects else value
        if type(packed) in (list, tuple, dict, set) and len(packed) > _LONG:
            items = packed.values() if type(packed) is dict else packed
            with suppress(ValueError):
                if np.ndarray not in map(type, items):  # marshal would not look into their objects
                    self._packed[id(value)] = marshal.dumps(packed, 2)
                    return []
        if value is random:  # a library may draw from it too, so only if the user has imported it
            return [("", random.random.__self__)]  # type: ignore[attr-defined]
        return self.constants.anatomy.parts(value)

    def _own_bytes(self, value: Any) -> Any:
        """What an object holds besides its parts."""
        packed = self._packed.get(id(value), b"")
        if isinstance(value, np.ndarray):
            owner = contents.memory_owner(value)
            is_on_disk = isinstance(owner, np.memmap) and not owner.flags.writeable
            if owner is not value or value.dtype.hasobject or is_on_disk:
                start = contents.position_in(owner, value)
                return repr((value.shape, value.strides, start)).encode() + packed
            return np.asarray(value).ravel("K").view(np.uint8)
        if contents.is_random_generator(value):
            return _random_state(value)
        if isinstance(value, bytearray):
            return value
        if contents.is_file(value):
            return _reading_position(value)
        if isinstance(value, FunctionType):
            return repr(id(value.__code__)).encode()
        is_number = hasattr(type(value), "__float__") and not hasattr(type(value), "__len__")
        return str(value).encode() if is_number or isinstance(value, _VALUES) else packed


def _number(_step: str, value: Any) -> bytes:
    return marshal.dumps(value, 2) if type(value) in (int, float, np.int64, np.float64) else b""


def _setting(step: str, value: Any) -> bytes:
    """A text that may be a path does not count, since it can differ between machines."""
    is_word = type(value) is str and "/" not in value and "\\" not in value
    if type(value) is FunctionType and is_users_module(value.__module__):
        data = _instructions(value.__code__)  # its file may have been edited since the import
    else:
        data = marshal.dumps(value, 2) if is_word or type(value) is bool else _number(step, value)
    return step.encode() + data if data and _FIXED_STEP.fullmatch(step) else data


def _instructions(code: CodeType) -> bytes:
    held = (_instructions(c) if type(c) is CodeType else _setting("", c) for c in code.co_consts)
    return b"".join([code.co_code, repr(code.co_names).encode(), *held])


def first_name(path: str) -> str:
    """The name of the python blocks that a path starts from."""
    return re.split(r"[.\[{]", path)[0]


def _random_state(generator: Any) -> bytes:
    if isinstance(generator, random.Random):
        return marshal.dumps(generator.getstate(), 2)
    if isinstance(generator, np.random.RandomState):
        state = generator.get_state(legacy=False)
    else:
        state = getattr(generator, "bit_generator", generator).state
    values = [*state.pop("state").values(), *state.values()]
    return b"".join(v.tobytes() if isinstance(v, np.ndarray) else repr(v).encode() for v in values)


def _reading_position(file: Any) -> bytes:
    """How far a file has been read. One that is written is no state of the model."""
    if file is sys.stdin or file.closed or (file.writable() and hasattr(file, "name")):
        return b""
    try:
        return repr(file.tell()).encode()
    except OSError:  # a text file does not tell while a loop runs through it
        return b"in a loop"

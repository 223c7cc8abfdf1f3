"""How processes that work side by side hand each other arrays.

Large arrays go through files in a folder that all can see, and only the news of them goes through
the coordinator. A file is closed before anyone hears of it, which is what a network disk needs.
"""

import mmap
import os
import pickle
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeVar
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

Value = TypeVar("Value")

POSTS = ".posted"
"""The end of the names of the files."""
_ALIGNMENT = 64  # bytes; a cache line
# Each map holds a file open, and macOS allows a process only 256. So those in use are shared.
_maps: WeakValueDictionary[Path, mmap.mmap] = WeakValueDictionary()


@dataclass(frozen=True)
class _InFile:
    path: Path
    start: int
    dtype: np.dtype[Any]
    shape: tuple[int, ...]


Posted = NDArray[Any] | _InFile
"""An array that any member of the team can get with `opened`."""


class Team:
    """One member's side of the exchanges. All members must make the same ones, in the same order.

    `meet` gives each member's value to every member. A team of one keeps all in memory.
    """

    def __init__(
        self,
        number: int = 0,
        size: int = 1,
        folder: Path = Path(),
        meet: Callable[[Any], list[Any]] = lambda value: [value],
    ) -> None:
        self.number, self.size, self._folder, self._meet = number, size, folder, meet
        self._file: IO[bytes] | None = None
        self._written: list[Path] = []

    def post(self, array: NDArray[Any]) -> Posted:
        """Put an array where the others can read it, once `gathered` has told them of it."""
        if self.size == 1 or not array.size:
            return array
        if self._file is None:
            self._written.append(self._folder / f"{os.urandom(8).hex()}{POSTS}")
            self._file = self._written[-1].open("xb")
        self._file.write(bytes(-self._file.tell() % _ALIGNMENT))
        start = self._file.tell()
        self._file.write(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
        return _InFile(self._written[-1], start, array.dtype, array.shape)

    def gathered(self, value: Value) -> list[Value]:
        """Wait for all members, and give the value of each. It should be small."""
        if self.size == 1:
            return [value]
        self._close()
        return self._meet(value)

    def shared(self, value: Value) -> list[Value]:
        """As `gathered`, for a large value."""
        if self.size == 1:
            return [value]
        posts = self.gathered(self.post(np.frombuffer(pickle.dumps(value, 5), np.uint8)))
        return [
            value if number == self.number else pickle.loads(opened([post])[0].data)
            for number, post in enumerate(posts)
        ]

    def tidy(self) -> None:
        """Delete what this member has posted. The others must have finished with it."""
        with suppress(OSError):  # the disk is full
            self._close()
        for path in self._written[:]:
            with suppress(OSError):  # Windows keeps a file that is mapped; it is tried next time
                path.unlink(missing_ok=True)
                self._written.remove(path)

    def _close(self) -> None:
        if file := self._file:
            self._file = None
            file.close()


def opened(posts: Iterable[Posted]) -> list[NDArray[Any]]:
    """The arrays, not to be changed. Of one in a file, only the parts that are used are read."""

    def mapped(post: _InFile) -> NDArray[Any]:
        if (content := _maps.get(post.path)) is None:
            with post.path.open("rb") as file:
                content = _maps[post.path] = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        return np.ndarray(post.shape, post.dtype, content, post.start)

    return [mapped(post) if isinstance(post, _InFile) else post for post in posts]


ALONE = Team()

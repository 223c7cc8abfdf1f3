"""The trees of a large stand, in files that are written and read a few trees at a time.

Each patch of ground writes a file of its own. It is a zip archive whose members, named 0, 1 and so
on, each hold some trees and their states as `squeezed` gives them.
"""

import io
import zipfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar, overload

import numpy as np

from ...common.errors import InputError, Place
from ...engine.tree import Copies, Look, organ_count
from .packing import (
    DAMAGE,
    Arrays,
    copies_from,
    flattened,
    packed_together,
    prefixed,
    squeezed,
    taken_apart,
    under,
    unsqueezed,
)

Item = TypeVar("Item")

MEND = "Copy the file again, or have that year grown again with --resume."
ORGANS_AT_ONCE, TREES_AT_ONCE = 30_000, 500  # a member is full with either


class OnDemand(Sequence[Item]):
    """A list whose items are made each time that they are asked for."""

    def __init__(self, length: int, make: Callable[[int], Item]) -> None:
        self._numbers, self._make = range(length), make

    def __len__(self) -> int:
        return len(self._numbers)

    @overload
    def __getitem__(self, index: int) -> Item: ...
    @overload
    def __getitem__(self, index: slice) -> list[Item]: ...
    def __getitem__(self, index: int | slice) -> Item | list[Item]:
        if isinstance(index, slice):
            return [self._make(number) for number in self._numbers[index]]
        return self._make(self._numbers[index])


@dataclass(eq=False)
class TreeFile:
    """One file of trees."""

    path: Path
    stems: list[int]
    """The number of each tree's stem. They rise."""
    heights: list[float]
    """Of each tree, m."""
    members: list[int]
    """The number of trees in each member."""
    organs: int
    content: bytes | None = field(default=None, repr=False)
    """All of the file, if it is held in memory."""

    @classmethod
    def beside(cls, checkpoint: Path, name: str, **rest: Any) -> "TreeFile":
        """From what `described` gave."""
        return cls(checkpoint.absolute().with_name(name), **rest)

    def described(self) -> dict[str, Any]:
        facts = {name: getattr(self, name) for name in ("stems", "heights", "members", "organs")}
        return {"name": self.path.name, **facts}

    def read(self, member: int) -> bytes:
        """The archive's checksum is tested."""
        try:
            source = io.BytesIO(self.content) if self.content else self.path
            with zipfile.ZipFile(source) as archive:
                return archive.read(str(member))
        except FileNotFoundError:
            cause = "this part of the checkpoint is no longer there"
            mend = f"If the run has gone on, load it again. Or else: {MEND}"
        except DAMAGE as error:
            cause, mend = f"the checkpoint is damaged ({error})", MEND
        raise InputError(cause, mend, Place(str(self.path)))


def write_trees(
    path: Path, trees: Iterable[tuple[int, Copies, Arrays]], *, tight: bool = False
) -> TreeFile:
    """Write trees, each given with its stem and its state: all of them, or no file.

    `tight` also deflates them, which saves a third of the room and takes ten times as long.
    """
    file = TreeFile(path.absolute(), [], [], [], 0)
    waiting: list[tuple[Copies, Arrays]] = []
    method, written = zipfile.ZIP_DEFLATED if tight else zipfile.ZIP_STORED, 0

    def write_member() -> None:
        arrays = prefixed("scene/", packed_together([flattened(copies) for copies, _ in waiting]))
        arrays |= prefixed("states/", packed_together([state for _, state in waiting]))
        looks = [asdict(copies.tree.look) for copies, _ in waiting]
        archive.writestr(str(len(file.members)), squeezed(arrays, looks))
        file.members.append(len(waiting))
        waiting.clear()

    from ..tables import atomic  # that package loads numba, which plain derivation does without

    with atomic(path) as stream, zipfile.ZipFile(stream, "w", method, compresslevel=1) as archive:
        for stem, copies, state in trees:
            waiting.append((copies, state))
            file.stems.append(stem)
            file.heights.append(copies.tree.height)
            file.organs += organ_count([copies])
            if file.organs - written >= ORGANS_AT_ONCE or len(waiting) >= TREES_AT_ONCE:
                written = file.organs
                write_member()
        if waiting:
            write_member()
    return file


class StoredTrees:
    """The trees of some files, in the order of their stems. They are best read in that order."""

    def __init__(self, files: Sequence[TreeFile]) -> None:
        self.files = files
        places = (
            (number, member, row)
            for number, file in enumerate(files)
            for member, count in enumerate(file.members)
            for row in range(count)
        )
        facts = (each for file in files for each in zip(file.stems, file.heights, strict=True))
        trees = sorted(zip(facts, places, strict=True))
        self.stems = [stem for (stem, _), _ in trees]
        self.heights = [height for (_, height), _ in trees]
        self._places = [place for _, place in trees]
        self._last_read: dict[int, tuple[int, list[tuple[Arrays, Look, Arrays]]]] = {}
        self.scene: Sequence[Copies] = OnDemand(len(self._places), self._copies)
        self.states: Sequence[Arrays] = OnDemand(len(self._places), self._state)

    def __reduce__(self) -> tuple[type["StoredTrees"], tuple[Sequence[TreeFile]]]:
        return StoredTrees, (self.files,)

    @property
    def organs(self) -> int:
        return sum(file.organs for file in self.files)

    @property
    def size(self) -> int:
        """Of the files, in bytes."""
        return sum(file.path.stat().st_size for file in self.files)

    def check(self) -> None:
        """Raise `InputError` if a file is missing or damaged."""
        for file in self.files:
            for member in range(len(file.members)):
                file.read(member)

    def in_memory(self) -> "StoredTrees":
        """The same trees, which no longer need their files."""
        return StoredTrees([replace(each, content=each.path.read_bytes()) for each in self.files])

    def _copies(self, tree: int) -> Copies:
        flat, look, _ = self._record(tree)
        return copies_from(_own(flat), look)

    def _state(self, tree: int) -> Arrays:
        return _own(self._record(tree)[2])

    def _record(self, tree: int) -> tuple[Arrays, Look, Arrays]:
        number, member, row = self._places[tree]
        last_member, records = self._last_read.get(number, (-1, []))
        if last_member != member:
            arrays, looks = unsqueezed(self.files[number].read(member))
            flat, states = (
                taken_apart(under(k, arrays), len(looks)) for k in ("scene/", "states/")
            )
            records = list(zip(flat, (Look(**look) for look in looks), states, strict=True))
            self._last_read[number] = member, records
        return records[row]


def _own(arrays: Arrays) -> Arrays:
    """Copies, for a slice would keep all of its member in memory."""
    return {name: np.array(array) for name, array in arrays.items()}

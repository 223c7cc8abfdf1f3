"""Tables of organs: one array for each property, one row for each organ."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..common.arrays import Bools, Ints


def column(blank: float | tuple[float, float, float]) -> Any:
    """Declare a column by the value, and so the type and shape, that a new row has."""
    return field(metadata={"blank": np.asarray(blank)})


@dataclass(eq=False, repr=False)
class Organs:
    """What segments, buds and leaves have in common."""

    id: Ints = column(-1)
    """Stays with an organ for life, and is unique within its tree."""
    module: Ints = column(-1)
    """Position in the string of the module that stands for the organ; -1 without a string."""
    age: Ints = column(0)
    """Year ends that the organ has lived through."""

    def __len__(self) -> int:
        return len(self.id)

    def __repr__(self) -> str:
        return f"<{len(self)} {type(self).__name__.lower()}>"

    @classmethod
    def new(cls, count: int, **given: Any) -> Self:
        """`count` organs. Columns that are not given hold their blank value; ids count from 0."""
        given.setdefault("id", np.arange(count))
        made = {}
        for name, blank in _blanks(cls).items():
            made[name] = np.empty((count, *blank.shape), blank.dtype)
            made[name][...] = given.pop(name, blank)
        return cls(**made, **given)

    @classmethod
    def joined(cls, tables: Sequence[Self]) -> Self:
        """The rows of several tables, one after the other. Row references are not renumbered."""
        tables = tables or [cls.new(0)]
        return cls(**{n: np.concatenate([getattr(t, n) for t in tables]) for n in _blanks(cls)})

    def columns(self) -> dict[str, NDArray[Any]]:
        """Every stored column by name."""
        return {name: getattr(self, name) for name in _blanks(type(self))}

    def take(self, rows: Ints | Bools) -> Self:
        """A copy of some rows. Row references are not renumbered."""
        index = np.flatnonzero(rows) if rows.dtype == np.bool_ else rows
        return type(self)(**{name: v.take(index, axis=0) for name, v in self.columns().items()})


def _blanks(table: type[Organs]) -> dict[str, NDArray[Any]]:
    return {name: each.metadata["blank"] for name, each in table.__dataclass_fields__.items()}

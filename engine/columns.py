"""Tables of organs: one array for each property, one row for each organ."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Self, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from ..common.arrays import Bools, Ints

Fact = TypeVar("Fact")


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
    own: dict[str, NDArray[Any]] = field(default_factory=dict, kw_only=True)
    """Further columns, which a grammar has named."""

    def __len__(self) -> int:
        return len(self.id)

    def __repr__(self) -> str:
        return f"<{len(self)} {type(self).__name__.lower()}>"

    @classmethod
    def new(cls, count: int, **given: Any) -> Self:
        """`count` organs. Columns that are not given hold their blank value; ids count from 0."""
        given.setdefault("id", np.arange(count))
        made: dict[str, Any] = {}
        for name, blank in blanks(cls).items():
            made[name] = np.empty((count, *blank.shape), blank.dtype)
            made[name][...] = given.pop(name, blank)
        return cls(**made, **given)

    @classmethod
    def joined(cls, tables: Sequence[Self]) -> Self:
        """The rows of several tables, one after the other. Row references are not renumbered."""
        tables = tables or [cls.new(0)]
        stored = {n: np.concatenate([getattr(t, n) for t in tables]) for n in blanks(cls)}
        return cls(**stored, own=stacked([table.own for table in tables], list(map(len, tables))))

    def columns(self) -> dict[str, NDArray[Any]]:
        """Every stored column by name, except the grammar's `own`."""
        return {name: getattr(self, name) for name in blanks(type(self))}

    def take(self, rows: Ints | Bools) -> Self:
        """A copy of some rows. Row references are not renumbered."""
        index = np.flatnonzero(rows) if rows.dtype == np.bool_ else rows
        stored = {name: values.take(index, axis=0) for name, values in self.columns().items()}
        return type(self)(**stored, own={name: v[index] for name, v in self.own.items()})


def stacked(
    tables: Sequence[Mapping[str, NDArray[Any]]], lengths: Sequence[int]
) -> dict[str, NDArray[Any]]:
    """Tables of these lengths, one below the other. A column is empty where a table lacks it."""
    columns = {}
    for name in dict.fromkeys(name for table in tables for name in table):
        is_text = any(name in table and table[name].dtype.kind == "U" for table in tables)
        parts = [
            table[name] if name in table else np.full(length, "" if is_text else np.nan)
            for table, length in zip(tables, lengths, strict=True)
        ]
        columns[name] = np.concatenate([part.astype(str) for part in parts] if is_text else parts)
    return columns


def once_a_table(find: Callable[[type[Organs]], Fact]) -> Callable[[type[Organs]], Fact]:
    """`functools.cache`, for a function of a table's class, which mypy takes to be unhashable."""
    return cast(Callable[[type[Organs]], Fact], cache(find))


@once_a_table
def blanks(table: type[Organs]) -> Mapping[str, NDArray[Any]]:
    """What a new row holds in each stored column."""
    declared = table.__dataclass_fields__.items()
    return {name: each.metadata["blank"] for name, each in declared if each.metadata}

"""A plant's organs as stages and quantities see them: with traversals, and columns to write."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Floats, Ints
from ..common.errors import InputError, suggest
from ..engine.columns import Organs
from ..engine.traversals import OPERATIONS, traverse
from ..engine.tree import Segments
from ..engine.views import Quantity, View, for_each, properties
from .light_columns import refuse_undeclared

FROM_THE_PLANT = ("year", "period", "plant", "stem", "axis", "leaf_area", "water_potential")
"""What a view has besides its table's columns and its module's arguments."""


class OrganView(View):
    """A `View` with the four traversals of Perttunen (2009), Appendix A.

    Their `values` are a number, an array with one for each organ, or a function of the organs.
    `join` is np.add, np.multiply, np.maximum or np.minimum.
    """

    def __getattr__(self, name: str) -> Any:
        if not (name.startswith("_") or name in self._extras or name in self._organs.own):
            refuse_undeclared(name)
        return super().__getattr__(name)

    def for_each(self, values: Quantity | ArrayLike) -> Floats:
        """A value for each organ."""
        return for_each(values, self, "what the traversal is given")

    def accumulate(self, values: Quantity | ArrayLike, join: np.ufunc = np.add) -> float:
        """The values of all the organs, joined into one. Without organs, the greatest is NaN."""
        _operation(join)
        if not len(self) and join.identity is None:
            return np.nan
        return float(join.reduce(self.for_each(values)))

    def accumulate_down(self, values: Quantity | ArrayLike, join: np.ufunc = np.add) -> Floats:
        """For each segment, its value joined with those of all that it carries."""
        return traverse(self._parents(), self.for_each(values), _operation(join), True)

    def propagate_up(self, values: Quantity | ArrayLike, join: np.ufunc = np.add) -> Floats:
        """For each segment, the values on the path from the ground to it, joined."""
        return traverse(self._parents(), self.for_each(values), _operation(join), False)

    def _parents(self) -> Ints:
        if not isinstance(self._organs, Segments) or self._rows is not None:
            mend = "Call it on plant.segments. In a quantity that is shoot.plant.segments."
            raise InputError("this traversal needs all the segments of a tree", mend)
        return self._organs.parent


class StageView(OrganView):
    """All of a plant's segments, leaves or buds. The species' own columns can be written."""

    def __init__(self, organs: Organs, extras: Mapping[str, Callable[[], Any]]) -> None:
        super().__init__(organs, None, extras)

    def __getattr__(self, name: str) -> Any:
        is_own = not name.startswith("_") and name in self._organs.own
        return self._organs.own[name] if is_own else super().__getattr__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        own, table = self._organs.own, type(self._organs).__name__.lower()
        if name in (*self._extras, *properties(type(self._organs))):
            super().__setattr__(name, value)
        if name not in own:
            declare = f'Declare it, as in Species({COLUMN_FIELDS[table]}={{"{name}": 0.0}}).'
            mend = f"{suggest(name, own, 'columns')} {declare}" if own else declare
            raise InputError(f"the {table} have no column {name} to write", mend)
        if not own[name].flags.writeable:
            cause = f"these {table} are those from before the plant was last changed"
            raise InputError(cause, f"Write to plant.{table}.{name}.")
        own[name][:] = for_each(value, self, f"the new {name}")


COLUMN_FIELDS = {"segments": "segment_columns", "leaves": "leaf_columns", "buds": "bud_columns"}
"""The argument of `Species` that declares each table's own columns."""


def _operation(join: np.ufunc) -> int:
    if not any(join is each for each in OPERATIONS):
        mend = "Give np.add, np.multiply, np.maximum or np.minimum."
        raise InputError(f"a traversal cannot join values by {join!r}", mend)
    return [join is each for each in OPERATIONS].index(True)

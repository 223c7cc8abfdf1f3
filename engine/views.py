"""Read-only views of organs for a species' own functions, and checks of a part's parameters."""

import linecache
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Floats, Ints
from ..common.errors import InputError, Place, suggest
from .columns import Organs, once_a_table


class View:
    """Some organs, as one array for each property: `shoot.length`, `shoot.light` and so on.

    `extras` are further properties of all the organs, made when first read: their module's
    arguments, and the year. They hide a column of the same name.
    """

    _organs: Organs
    _rows: Ints | None
    _extras: Mapping[str, Callable[[], Any]]
    _supposed: dict[str, Callable[["View"], Any]]
    _count: int

    def __init__(
        self,
        organs: Organs,
        rows: Ints | None = None,
        extras: Mapping[str, Callable[[], Any]] | None = None,
    ) -> None:
        count = len(organs if rows is None else rows)
        vars(self).update(
            _organs=organs, _rows=rows, _extras=extras or {}, _supposed={}, _count=count
        )

    def __setattr__(self, name: str, value: object) -> None:
        mend = "Change organs with a rule, or lose them with plant.shed(...)."
        raise InputError(f"the organs' {name} can only be read here", mend)

    def __len__(self) -> int:
        return self._count

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in self._supposed and name not in self._extras:
            return self._supposed[name](self)
        known = properties(type(self._organs))
        if name in self._extras:
            value = self._extras[name]()
        elif name in self._organs.own:
            value = self._organs.own[name]
        elif name in known:
            value = getattr(self._organs, name)
        else:
            raise InputError(
                f"{type(self._organs).__name__.lower()} have no property {name}",
                suggest(name, [*self._extras, *self._organs.own, *known], "properties"),
            )
        if isinstance(value, np.ndarray):
            value = value.copy() if self._rows is None else value[self._rows]
            value.setflags(write=False)
        vars(self)[name] = value
        return value


Quantity = float | Callable[[View], Any]
"""One number for all organs, or a function that is given a `View` and returns one for each."""


def suppose(organs: View, **properties: Callable[[View], Any]) -> None:
    """Have a view answer with these functions of itself from now on, in place of its columns.

    A function that held the view would form a cycle, and keep the whole tree in memory.
    """
    organs._supposed.update(properties)
    for name in properties:
        vars(organs).pop(name, None)


@once_a_table
def properties(table: type[Organs]) -> tuple[str, ...]:
    """The names of a table's columns, stored and derived."""
    derived = [name for name, member in vars(table).items() if isinstance(member, property)]
    return tuple(name for name in (*table.__dataclass_fields__, *derived) if name != "own")


def evaluate(quantity: Quantity | ArrayLike, organs: View, what: str) -> Floats:
    """The value for each organ. One that is negative or no number is refused as `what`."""
    if isinstance(quantity, (float, int)) and 0 <= quantity < np.inf:
        values = np.empty(organs._count)
        values.fill(quantity)
        return values
    values = for_each(quantity, organs, what)
    if not _are_sizes(values):
        bad = values[~((values >= 0) & (values < np.inf))][0]
        name = f" from {quantity.__name__}()" if hasattr(quantity, "__name__") else ""
        raise InputError(
            f"{what}{name} is {bad}",
            "It must be a finite number, 0 or more; np.maximum(x, 0) cuts off a negative one.",
            place_of(quantity),
        )
    return values


def _are_sizes(values: Floats) -> bool:
    """Whether all values are finite, and 0 or more."""
    # On the few organs of a young tree, argmin takes a quarter of min's time. Both find a NaN.
    return not len(values) or bool(
        values[values.argmin()] >= 0 and values[values.argmax()] < np.inf
    )


def for_each(quantity: Quantity | ArrayLike, organs: View, what: str) -> Floats:
    """A number of any size for each organ, from a number, an array or a function of the organs."""
    given = quantity(organs) if callable(quantity) else quantity
    values = np.empty(organs._count)
    try:
        if given is None or np.asarray(given).shape not in ((), values.shape):
            raise ValueError
        values[:] = given
    except (TypeError, ValueError):
        cause = f"{what} is {shown(given)}, and not a number for each organ"
        mend = f"Give one number, or an array with one for each of the {len(organs)} organs."
        raise InputError(cause, mend, place_of(quantity)) from None
    return values


def shown(value: object) -> str:
    """A value in a message: an array by its shape."""
    if isinstance(value, np.ndarray) and value.ndim:
        return f"an array of shape {value.shape}"
    return f"{value!r:.60}"


def place_of(function: object) -> Place | None:
    """The line at which a modeller's function starts; None for lgrow's own, and for a number."""
    code = getattr(function, "__code__", None)
    if code is None or getattr(function, "__module__", "").startswith("lgrow."):
        return None
    text = linecache.getline(code.co_filename, code.co_firstlineno)
    return Place(code.co_filename, code.co_firstlineno, text=text)


def require_between(part: object, lowest: float, highest: float, *names: str) -> None:
    """Refuse a part whose named fields, where they are plain numbers, are out of range."""
    for name in names:
        value = getattr(part, name)
        if value is None or callable(value):
            continue
        if not (isinstance(value, int | float | np.number) and lowest <= value <= highest):
            limits = "a positive number" if 0 < lowest < 1e-30 else f"{lowest:g} or more"
            if highest < np.inf:
                limits += f", at most {highest:g}"
            raise InputError(f"{type(part).__name__}'s {name} is {value!r}", f"Make it {limits}.")


def require_parts(whole: object, **kinds: tuple[type, ...]) -> None:
    """Refuse a part whose named fields are not of these classes."""
    for name, allowed in kinds.items():
        if not isinstance(getattr(whole, name), allowed):
            written: dict[type, str] = {dict: 'a dict, {"name": ...}', list: "a list, [...]"}
            kept = (kind for kind in allowed if kind not in (type(None), tuple))
            choice = " or ".join(written.get(kind, f"{kind.__name__}(...)") for kind in kept)
            cause = f"{type(whole).__name__}'s {name} is {getattr(whole, name)!r}"
            raise InputError(cause, f"Give it {choice}.")


def require_among(part: object, name: str, choices: tuple[str, ...]) -> None:
    """Refuse a part whose named field is not one of these words."""
    if (value := getattr(part, name)) not in choices:
        mend = suggest(str(value), choices, "choices")
        raise InputError(f"{type(part).__name__}'s {name} is {value!r}", mend)


POSITIVE = float(np.finfo(float).tiny)
"""The lower limit of a number that is divided by."""

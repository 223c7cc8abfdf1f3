"""The values that a compiled body takes from outside: parameters, variables, constants, tables.

None of them is compiled in. They are read anew for each pass and handed over in one array, so the
machine code depends only on their form: their types, and the lengths of tables.
"""

import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from types import MethodType
from typing import Any

import numpy as np

from ..strings.alphabet import Alphabet

LIMIT = 2**53  # whole numbers from here on are left to Python
Getter = Callable[[], Any]

_LONGEST_TUPLE = 24  # a longer one is handed over as an array
_PLAIN = {float: "float", np.float64: "float", bool: "bool", np.bool_: "bool", str: "str"}
_ARRAY_TYPES = {np.dtype(name): name for name in ("int64", "float64")}
_READERS = {"float": "c.as_float({})", "int": "{}", "bool": "({} != 0)", "str": "c.as_text({})"}


def reading_code(type_: str, slot: str) -> str:
    """The code that reads a value of a plain type from a slot."""
    return _READERS[type_].format(slot)


def plain_type(value: Any) -> str | None:
    """The name of a value's type, if compiled code can stand in for it."""
    if type(value) in (int, np.int64):
        return "int" if abs(int(value)) < LIMIT else None
    return _PLAIN.get(type(value))


def lay_out(value: Any, data: bytearray, alphabet: Alphabet) -> str | None:
    """Append a value to the data, and return the code that reads it; None if there is none."""
    at = len(data) // 8
    if type_ := plain_type(value):
        number = alphabet.text_number(value) if type_ == "str" else value
        data += struct.pack("=d", number) if type_ == "float" else struct.pack("=q", int(number))
        return reading_code(type_, f"outside[{at}]")
    if type(value) in (tuple, list) and 0 < len(value) <= _LONGEST_TUPLE:
        parts = [lay_out(part, data, alphabet) for part in value]
        return None if None in parts else f"({', '.join(map(str, parts))},)"
    if type(value) in (tuple, list) and set(map(plain_type, value)) <= {"int", "float"}:
        value = np.array(value)
    if type(value) is not np.ndarray or not value.ndim or value.dtype not in _ARRAY_TYPES:
        return None
    item = _ARRAY_TYPES[value.dtype]
    if item == "int64" and value.size and not -LIMIT < value.min() <= value.max() < LIMIT:
        return None
    data += value.tobytes()
    return f"carray(opaque(shifted(outside, {at})), {value.shape}, numba.{item})"


@dataclass
class OutsideValues:
    """The values and functions from outside its body that one translated rule uses."""

    alphabet: Alphabet
    _values: list[tuple[Getter, str]] = field(default_factory=list)
    _functions: list[tuple[Getter, Any]] = field(default_factory=list)
    _data: bytearray = field(default_factory=bytearray)

    def take(self, getter: Getter) -> str | None:
        """Add a value, and return the code that reads it; None if its type cannot be compiled."""
        value, size = getter(), len(self._data)
        code = lay_out(value, self._data, self.alphabet)
        if code is None:
            del self._data[size:]
            return None
        self._values.append((getter, code))
        return code

    def rely_on(self, getter: Getter) -> Any:
        """Return a function, and record that the compiled code holds only while it is the same."""
        self._functions.append((getter, getter()))
        return self._functions[-1][1]

    def read(self) -> bytes | None:
        """The values as they are now, or None if they no longer have the form that was compiled."""
        data = bytearray()
        try:
            same = all(
                _is_same(getter(), function) for getter, function in self._functions
            ) and all(
                lay_out(getter(), data, self.alphabet) == code for getter, code in self._values
            )
        except (LookupError, AttributeError, TypeError, ValueError):
            return None
        return bytes(data) if same else None


def _is_same(new: Any, old: Any) -> bool:
    """Whether two functions are one. A method is made anew each time that it is read."""
    return new is old or (type(old) is MethodType and bool(old == new))

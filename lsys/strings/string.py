"""A string of modules, held as arrays."""

import io
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...common.arrays import Bools, Floats, Ints
from .alphabet import Alphabet, PackedModule, Successor
from .arrays import Kinds

_COMPILED_FROM = 100_000  # modules; a shorter string is done before numba has loaded
_COUNTING_BLOCK = 1 << 18  # np.bincount widens its input to 8 bytes a module


class String:
    """A sequence of modules. Treat it as immutable: its methods return new strings.

    `kinds` has a number for each module and `slots` eight bytes for each argument, in string
    order. A float is stored as it is. Everything else is an int64 in the float's place (read it
    through `slots.view(np.int64)`): an int, a bool as 0 or 1, a str as an index into
    `alphabet.texts`, and an object as an index into `objects`.
    """

    def __init__(
        self, alphabet: Alphabet, kinds: Kinds, slots: Floats, objects: list[Any] | None = None
    ) -> None:
        self.alphabet = alphabet
        self.kinds = kinds
        self.slots = slots
        self.objects = [] if objects is None else objects

    @classmethod
    def of(
        cls, alphabet: Alphabet, modules: Iterable[tuple[str | int, Sequence[Any]]] = ()
    ) -> "String":
        """A string from pairs of a module's name (or kind) and its arguments."""
        kinds, objects = [], list[Any]()
        slots = [np.empty(0)]
        for name, values in modules:
            kinds.append(alphabet[name].kind)
            for argument, value in zip(alphabet[name].arguments, values, strict=True):
                slots.append(_as_slots([value], argument.type, alphabet, objects))
        return cls(alphabet, np.array(kinds, alphabet.kind_type), np.concatenate(slots), objects)

    @classmethod
    def from_bytes(cls, alphabet: Alphabet, packed: Successor, objects: list[Any]) -> "String":
        """A string from the bytes of its kinds and the bytes of its slots."""
        kinds = np.frombuffer(bytearray(packed[0]), alphabet.kind_type)
        return cls(alphabet, kinds, np.frombuffer(bytearray(packed[1])), objects)

    def split(self) -> list[PackedModule]:
        """Each module as its kind and the bytes of its slots."""
        return self.alphabet.split((self.kinds.tobytes(), self.slots.tobytes()))

    def __len__(self) -> int:
        return len(self.kinds)

    def __repr__(self) -> str:
        return f"<String of {len(self):,} modules>"

    def __str__(self) -> str:
        text = io.BytesIO()
        self.write(text)
        return text.getvalue().decode()

    @cached_property
    def offsets(self) -> Ints:
        """Where each module's arguments start in `slots`; one more entry marks the end."""
        return self._find_offsets()

    def _find_offsets(self) -> Ints:
        offsets = np.zeros(len(self) + 1, np.int64)
        if len(self) < _COMPILED_FROM:
            np.add.accumulate(self.alphabet.widths.take(self.kinds), out=offsets[1:])
        else:
            from .links import fill_offsets  # loads numba

            fill_offsets(self.kinds, self.alphabet.widths, offsets)
        return offsets

    def positions(self, name: str) -> Ints:
        """Where the modules of this name stand."""
        positions: Ints = (self.kinds == self.alphabet[name].kind).nonzero()[0]
        return positions

    def column(self, name: str, argument: str | int) -> NDArray[Any]:
        """One argument of every module of this name. Texts and objects come as an object array."""
        type_, where = self._locate(name, argument)
        if type_ == "float":
            return self.slots[where]
        numbers = self.slots.view(np.int64)[where]
        if type_ in ("int", "bool"):
            return numbers != 0 if type_ == "bool" else numbers
        pool = self.alphabet.texts if type_ == "str" else self.objects
        return np.fromiter((pool[number] for number in numbers.tolist()), object, len(numbers))

    def with_column(self, name: str, argument: str | int, values: ArrayLike) -> "String":
        """This string with one argument of every module of this name replaced."""
        type_, where = self._locate(name, argument)
        changed = String(self.alphabet, self.kinds, self.slots.copy(), self.objects)
        changed.slots[where] = _as_slots(values, type_, self.alphabet, self.objects)
        return changed

    def select(self, keep: Bools) -> "String":
        """The modules for which `keep` is true."""
        kept_slots = keep.repeat(self.alphabet.widths.take(self.kinds))
        return String(self.alphabet, self.kinds[keep], self.slots[kept_slots], self.objects)

    def counts(self) -> dict[str, int]:
        """How many modules of each name there are, for the names that occur."""
        totals = np.zeros(len(self.alphabet), np.int64)
        for start in range(0, len(self), _COUNTING_BLOCK):
            totals += np.bincount(self.kinds[start : start + _COUNTING_BLOCK], None, len(totals))
        return {self.alphabet[kind].name: n for kind, n in enumerate(totals.tolist()) if n}

    def arguments(self, position: int) -> tuple[Any, ...]:
        """The arguments of one module, as Python values."""
        start = int(self.offsets[position])
        module = self.alphabet[int(self.kinds[position])]
        return tuple(
            self._value(start + index, argument.type)
            for index, argument in enumerate(module.arguments)
        )

    def module_text(self, position: int) -> str:
        """One module as it is printed, such as `B(2,0.6)`."""
        module = self.alphabet[int(self.kinds[position])]
        texts = (
            f"{value:.9g}" if argument.type == "float" else repr(value)
            for argument, value in zip(module.arguments, self.arguments(position), strict=True)
        )
        return f"{module.name}({','.join(texts)})"

    def write(self, file: IO[bytes]) -> None:
        """Print the string to a binary file, on one line and without a line end."""
        if len(self) < _COMPILED_FROM:
            file.write(" ".join(map(self.module_text, range(len(self)))).encode())
        else:
            from .printing import write  # loads numba

            write(self.alphabet, self.kinds, self.slots, self.objects, file)

    def object_slots(self) -> Ints:
        """The slots that hold an index into `objects`."""
        found = [self._locate(m.name, index)[1] for m, index in self.alphabet.object_arguments]
        return np.concatenate([np.empty(0, np.int64), *found])

    def compacted(self) -> "String":
        """This string with a list of its own of just the objects that it uses."""
        where = self.object_slots()
        slots = self.slots.copy()
        numbers = slots.view(np.int64)
        used, numbers[where] = np.unique(numbers[where], return_inverse=True)
        return String(self.alphabet, self.kinds, slots, [self.objects[n] for n in used.tolist()])

    def _locate(self, name: str, argument: str | int) -> tuple[str, Ints]:
        module = self.alphabet[name]
        index = module.index(argument)
        # Not kept, for they take as much memory as the string, and each tree of a stand has one.
        offsets = self.offsets if "offsets" in vars(self) else self._find_offsets()
        return module.arguments[index].type, offsets[self.positions(name)] + index

    def _value(self, slot: int, type_: str) -> Any:
        if type_ == "float":
            return self.slots.item(slot)
        number = self.slots.view(np.int64).item(slot)
        if type_ in ("int", "bool"):
            return bool(number) if type_ == "bool" else number
        return (self.alphabet.texts if type_ == "str" else self.objects)[number]


def _as_slots(values: Any, type_: str, alphabet: Alphabet, objects: list[Any]) -> Floats:
    if type_ == "float":
        return np.asarray(values, np.float64)
    if type_ in ("int", "bool"):
        numbers = np.asarray(values, bool if type_ == "bool" else None).astype(np.int64)
        if type_ == "int" and not np.array_equal(numbers, values):
            raise ValueError("an int argument takes whole numbers only")
    elif type_ == "str":
        numbers = np.array([alphabet.text_number(str(text)) for text in values], np.int64)
    else:
        numbers = np.arange(len(objects), len(objects) + len(values))
        objects.extend(values)
    return numbers.view(np.float64)

"""Where the turtle stands at the modules of a string."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ..common.arrays import Bools, Floats, Ints
from ..lsys.strings.alphabet import Alphabet
from ..lsys.strings.string import String
from . import frames
from .frames import Move

SEGMENTS = ("F", "Fd")


class Stops(NamedTuple):
    """The turtle's state on reaching some modules, in the order of the string."""

    module: Ints
    """Position in the string."""
    slot: Ints
    """Where the module's first argument is in the string's slots."""
    carrier: Ints
    """Row of the last segment on the way from the ground; -1 if there is none."""
    depth: Ints
    """Brackets that are open."""
    order: Ints
    """The Gravelius order that a segment would have here."""
    forked: Bools
    """Whether one of those brackets opened after that segment."""
    position: Floats
    heading: Floats
    left: Floats

    @property
    def up(self) -> Floats:
        if not len(self.module):
            return self.heading
        (hx, hy, hz), (lx, ly, lz) = self.heading.T, self.left.T
        return np.column_stack([hy * lz - hz * ly, hz * lx - hx * lz, hx * ly - hy * lx])


@lru_cache(maxsize=1024)
def built_in(alphabet: Alphabet, *names: str) -> tuple[int, ...]:
    """The kinds of those built-in modules whose names the grammar has not taken for its own."""
    return tuple(alphabet[name].kind for name in names if alphabet[name].built_in)


@lru_cache(maxsize=64)
def moves(alphabet: Alphabet) -> Ints:
    """What each kind of module makes the turtle do."""
    table = np.zeros(len(alphabet.widths), np.int64)
    for move in list(Move)[1:]:
        table[list(built_in(alphabet, move.name))] = move
    table[list(built_in(alphabet, *SEGMENTS))] = Move.F
    return table


@lru_cache(maxsize=256)
def _bins(alphabet: Alphabet, wanted: tuple[tuple[int, ...], ...]) -> Ints:
    """For each kind of module, which of the `wanted` sets it is in; -1 if in none."""
    bins = np.full(len(alphabet), -1)
    for number, kinds in enumerate(wanted):
        bins[list(kinds)] = number
    return bins


def walk(string: String, *wanted: Iterable[int]) -> list[Stops]:
    """Run the turtle once, and give its stops at each of the `wanted` sets of kinds."""
    alphabet, sets = string.alphabet, tuple(map(tuple, wanted))
    table, counts = moves(alphabet), np.zeros(len(alphabet), np.int64)
    deepest = frames.survey(string.kinds, table, counts)
    count_of = counts.tolist().__getitem__
    edges = [0, *accumulate(sum(map(count_of, kinds)) for kinds in sets)]
    facts, axes = np.empty((6, edges[-1]), np.int64), np.empty((3, edges[-1], 3))
    frames.walk(
        string.kinds,
        string.slots,
        alphabet.widths,
        table,
        _bins(alphabet, sets),
        np.array(edges),
        np.empty(frames.SAVED * deepest),
        facts,
        axes.reshape(3, -1),
    )
    stops = []
    for start, end in pairwise(edges):  # by index, since unpacking an array is several times slower
        numbers, vectors = facts[:, start:end], axes[:, start:end]
        place = numbers[0], numbers[1], numbers[2], numbers[3], numbers[4]
        stops.append(Stops(*place, numbers[5] > 0, vectors[0], vectors[1], vectors[2]))
    return stops

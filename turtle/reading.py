"""What the turtle tells a grammar about its modules.

The turtle reads the *interpreted* string, whose `source` gives for each of its modules the
position in the grammar's own string that it came from.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.arrays import Ints
from ..common.kernels import kernel
from ..engine.tree import Tree
from ..lsys.strings.string import String
from . import QUERIES
from .frames import Move, survey
from .walk import Stops, built_in, moves, walk


def locate(interpreted: String, source: Ints, modules: int) -> Stops:
    """The turtle's state on reaching each of the `modules` of the grammar's string."""
    # One module more stands for all that interpretation has erased from the string's end.
    kinds = np.append(interpreted.kinds, interpreted.alphabet["SB"].kind)
    padded = String(interpreted.alphabet, kinds.astype(interpreted.kinds.dtype), interpreted.slots)
    stops = walk(padded, range(len(interpreted.alphabet)))[0]
    first = np.searchsorted(source, np.arange(modules))
    return Stops._make(column[first] for column in stops)


def queries_in(string: String) -> list[str]:
    """The names of the query modules that stand in a string."""
    counts = np.zeros(len(string.alphabet), np.int64)
    survey(string.kinds, moves(string.alphabet), counts)
    return [name for name in QUERIES for kind in built_in(string.alphabet, name) if counts[kind]]


def answer_queries(string: String, stops: Stops) -> String:
    """The string with the turtle's position and axes written into `GetPoint`, `H`, `L` and `U`."""
    vectors = {"GetPoint": stops.position, "H": stops.heading, "L": stops.left, "U": stops.up}
    for name in queries_in(string):
        answers = vectors[name][string.positions(name)]
        for axis in range(3):
            string = string.with_column(name, axis, answers[:, axis])
    return string


def carriers(string: String, tree: Tree) -> Ints:
    """For each module, the row of the last segment on the way to it, itself included; or -1."""
    rows = np.full(len(string), -1)
    rows[tree.segments.module] = np.arange(len(tree.segments))
    _carry_on(string.kinds, moves(string.alphabet), rows)
    return rows


@kernel
def _carry_on(kinds: NDArray[Any], move: Ints, rows: Ints) -> None:
    below = np.empty(len(kinds), np.int64)
    carrier, depth = -1, 0
    for module in range(len(kinds)):
        if rows[module] >= 0:
            carrier = rows[module]
        elif move[kinds[module]] == Move.SB:
            below[depth], depth = carrier, depth + 1
        elif move[kinds[module]] == Move.EB and depth > 0:
            carrier, depth = below[depth - 1], depth - 1
        rows[module] = carrier

"""From the tree back to the string: which modules go when organs are lost."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.arrays import Bools, Ints
from ..common.kernels import lean_kernel
from ..engine.tree import Tree
from ..lsys.strings.string import String
from .frames import Move
from .walk import moves

_INERT, _OWN, _WOOD, _LIVING = 0, 1, 2, 4


def without_dead_branches(string: String, tree: Tree, *, keep_wood: bool = False) -> Bools:
    """The modules to keep when each branch with neither foliage nor a bud is shed.

    A branch that has no wood yet but holds a module of the grammar's own, such as a flower, stays.
    With `keep_wood`, so does every branch with a segment.
    """
    is_own = np.array([not module.built_in for module in string.alphabet])
    content = (is_own * _OWN).astype(np.uint8)[string.kinds]
    content[tree.segments.module] = np.where(
        keep_wood | (tree.segments.foliage > 0), _LIVING, _WOOD
    )
    content[tree.buds.module] = content[tree.leaves.module] = _LIVING
    keep, room = np.ones(len(string), bool), np.empty((3, len(string) + 1), np.int64)
    _keep_living(string.kinds, moves(string.alphabet), content, room, keep)
    return keep


def without_shoots(string: String, failed: Ints, established: Ints) -> Bools:
    """The modules to keep when the shoots at positions `failed` are not made.

    Each takes the rest of its branch with it, its bud included, unless one of the `established`
    segments stands there: then it goes alone.
    """
    marks = np.zeros(len(string), np.int8)
    marks[failed], marks[established] = -1, 1
    keep, room = np.ones(len(string), bool), np.empty((2, len(string) + 1), np.int64)
    _keep_made(string.kinds, moves(string.alphabet), marks, room, keep)
    return keep


@lean_kernel
def _keep_living(
    kinds: NDArray[Any], move: Ints, content: NDArray[np.uint8], room: Ints, keep: Bools
) -> None:
    # Each open branch: what it holds, and where its modules start in `kept`.
    holds, first_kept, kept = room[0], room[1], room[2]
    depth = count = holds[0] = 0
    for module in range(len(kinds)):
        if move[kinds[module]] == Move.SB:
            depth += 1
            holds[depth], first_kept[depth] = _INERT, count
        kept[count] = module
        count += 1
        holds[depth] |= content[module]
        if move[kinds[module]] == Move.EB and depth > 0:
            if holds[depth] & _LIVING or holds[depth] == _OWN:
                holds[depth - 1] |= holds[depth]
            else:
                for index in range(first_kept[depth], count):
                    keep[kept[index]] = False
                count = first_kept[depth]
            depth -= 1


@lean_kernel
def _keep_made(
    kinds: NDArray[Any], move: Ints, marks: NDArray[np.int8], room: Ints, keep: Bools
) -> None:
    # From the end backwards, so that the rest of a branch is known on reaching a shoot.
    end, bears_wood = room[0], room[1]
    depth, end[0], bears_wood[0] = 0, len(kinds), False
    for module in range(len(kinds) - 1, -1, -1):
        if move[kinds[module]] == Move.EB:
            depth += 1
            end[depth], bears_wood[depth] = module, False
        elif move[kinds[module]] == Move.SB and depth > 0:
            depth -= 1
            bears_wood[depth] |= bears_wood[depth + 1]
        elif marks[module] > 0:
            bears_wood[depth] = True
        elif marks[module] < 0:
            keep[module] = False
            if not bears_wood[depth]:
                for index in range(module, end[depth]):
                    keep[index] = False
                end[depth] = module

"""Kernels that link each module to its contexts, so that no search has to scan a branch.

A link is a position in the string, or `NONE`. `seen` says for each kind whether contexts see it;
they always see brackets. The results are written into the last arguments.
"""

import numpy as np

from ...common.arrays import Bools, Ints
from ...common.kernels import kernel, lean_kernel
from .alphabet import EB, SB
from .arrays import NONE, Kinds, Links


@lean_kernel
def count_slots(kinds: Kinds, widths: Ints) -> int:
    """The number of arguments that these modules have in all."""
    total = 0
    for kind in kinds:
        total += widths[kind]
    return total


@lean_kernel
def fill_offsets(kinds: Kinds, widths: Ints, offsets: Ints) -> None:
    """Set `offsets[i + 1]` to the number of arguments up to and including module i."""
    total = 0
    for position, kind in enumerate(kinds):
        total += widths[kind]
        offsets[position + 1] = total


@kernel
def link_left(kinds: Kinds, seen: Bools, left: Links) -> None:
    """For each module, the nearest one that contexts see on its path to the root."""
    at_fork = np.empty(len(kinds) + 1, np.int32)
    depth, nearest = 0, NONE
    for position, kind in enumerate(kinds):
        left[position] = nearest
        if kind == SB:
            at_fork[depth] = nearest
            depth += 1
        elif kind == EB and depth:
            depth -= 1
            nearest = at_fork[depth]
        elif seen[kind]:
            nearest = position


@kernel
def link_right(kinds: Kinds, seen: Bools, right: Links) -> None:
    """For each module, the next one that contexts see in its branch, past any side branches."""
    at_fork = np.empty(len(kinds) + 1, np.int32)
    depth, nearest = 0, NONE
    for position in range(len(kinds) - 1, -1, -1):
        kind = kinds[position]
        right[position] = nearest
        if kind == EB:
            at_fork[depth] = nearest
            depth += 1
            nearest = NONE
        elif kind == SB and depth:
            depth -= 1
            nearest = at_fork[depth]
        elif seen[kind]:
            nearest = position


@kernel
def link_branches(kinds: Kinds, seen: Bools, following: Links, closing: Links) -> None:
    """For each module the next bracket or module that contexts see, and for each SB its EB."""
    open_ends = np.empty(len(kinds) + 1, np.int32)
    depth, nearest = 0, NONE
    for position in range(len(kinds) - 1, -1, -1):
        kind = kinds[position]
        following[position] = nearest
        closing[position] = NONE
        if kind == EB:
            open_ends[depth] = position
            depth += 1
        elif kind == SB and depth:
            depth -= 1
            closing[position] = open_ends[depth]
        if seen[kind]:
            nearest = position

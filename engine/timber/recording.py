"""Keep a tree's `StemHistory` up to date as it grows.

To follow every segment would take far more memory than the tree itself. So the history follows the
main axis, and each axis that `measures.stem_segments` may come to count as stem.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Bools, Floats, Ints
from ...common.kernels import inner_kernel, kernel
from ..measures import BREAST_HEIGHT, HIGHEST_SPROUT, LOWEST_STEM
from ..tree import Tree
from .history import KNOT, NOT_YET, PIECE, UNKNOWN, StemHistory

_SHORTER = 1 - 1e-6  # a piece below this share of its length has been cut, and not just rounded


def updated(tree: Tree, *, year_ends: bool = False, pruned: bool = False) -> StemHistory | None:
    """The tree's history, with all that has changed since it was last updated.

    `year_ends` closes the year's ring. `pruned` says that the branches which are missing were cut
    off. A tree without a history does not get one, for its past is lost.
    """
    if (past := tree.history) is None:
        return None
    wood = tree.segments
    rows, earlier, newest = _followed(
        *(wood.id, wood.shoot, wood.parent, wood.lateral, wood.order),
        *(wood.base, wood.direction, wood.length),
        *(past.pieces, past.pieces["id"].argsort(), past.newest),
    )
    pieces, knots = np.empty(len(rows), PIECE), np.empty(len(past.knots) + len(wood), KNOT)
    radii, heir = _fill_pieces(
        *(pieces, rows, earlier, past.pieces, past.radii),
        *(wood.id, wood.length, wood.radius, wood.bark_area, year_ends),
    )
    count = _fill_knots(
        *(knots, rows, heir, past.knots, past.knots["id"].argsort(), past.newest),
        *(wood.id, wood.shoot, wood.parent, wood.lateral, wood.direction),
        *(wood.radius, wood.bark_area, wood.foliage, tree.leaves.segment, tree.buds.segment),
        pruned,
    )
    return StemHistory(newest if year_ends else past.newest, pieces, radii, knots[:count].copy())


@inner_kernel
def _find(records: Any, by_id: Ints, wanted: int) -> int:
    """The row of the record with this id, or -1. `by_id` sorts the records."""
    low, high = 0, len(by_id)
    while low < high:
        middle = (low + high) // 2
        if records[by_id[middle]].id < wanted:
            low = middle + 1
        else:
            high = middle
    return by_id[low] if low < len(by_id) and records[by_id[low]].id == wanted else -1


@inner_kernel
def _under_bark(radius: float, bark_area: float) -> float:
    return math.sqrt(max(radius * radius - bark_area / math.pi, 0.0))


@kernel
def _followed(
    ids: Ints,
    shoot: Ints,
    parent: Ints,
    lateral: Bools,
    order: Ints,
    base: Floats,
    direction: Floats,
    length: Floats,
    old_pieces: Any,
    by_id: Ints,
    old_newest: NDArray[np.int32],
) -> tuple[Ints, Ints, NDArray[np.int32]]:
    """The rows to follow, the old piece that each was (or -1), and `newest` with this year."""
    newest = np.empty(len(old_newest) + 1, np.int32)
    newest_before = -1
    for year in range(len(old_newest)):
        newest[year] = newest_before = old_newest[year]

    reach = np.empty(len(ids))  # the height of the highest tip that a segment carries
    top, main_top, highest_id = 0.0, 0.0, newest_before
    for row in range(len(ids)):
        reach[row] = base[row, 2] + direction[row, 2] * length[row]
        top, highest_id = max(top, reach[row]), max(highest_id, ids[row])
        if order[row] == 1:
            main_top = max(main_top, reach[row])
    newest[-1] = highest_id
    for row in range(len(ids) - 1, -1, -1):
        if parent[row] >= 0:
            reach[parent[row]] = max(reach[parent[row]], reach[row])

    rows, earlier = np.empty(len(ids), np.int64), np.empty(len(ids), np.int64)
    piece, count = np.empty(len(ids), np.int64), 0
    for row in range(len(ids)):
        below, piece[row] = parent[row], -1
        if below >= 0 and piece[below] < 0:
            continue
        was = _find(old_pieces, by_id, ids[row])
        if was < 0 and below >= 0 and ids[row] > newest_before and shoot[row] == shoot[below]:
            was = earlier[piece[below]]  # a rule has split that segment
        on_main = below < 0 or order[below] == 1
        leads = reach[row] > main_top if on_main else reach[row] == reach[below]
        is_low = base[row, 2] <= (HIGHEST_SPROUT if on_main else BREAST_HEIGHT)
        is_sprout = is_low and reach[row] >= max(LOWEST_STEM * top, BREAST_HEIGHT)
        if was >= 0 or not lateral[row] or leads or is_sprout:
            rows[count], earlier[count], piece[row] = row, was, count
            count += 1
    return rows[:count], earlier[:count], newest


@kernel
def _fill_pieces(
    pieces: Any,
    rows: Ints,
    earlier: Ints,
    old_pieces: Any,
    old_radii: NDArray[np.float32],
    ids: Ints,
    length: Floats,
    radius: Floats,
    bark_area: Floats,
    year_ends: bool,
) -> tuple[NDArray[np.float32], Ints]:
    """Gives their `radii`, and for each old piece the one that now has its tip; -1 if none has."""
    start, heir = np.empty(len(old_pieces), np.int64), np.empty(len(old_pieces), np.int64)
    length_now, total = np.empty(len(old_pieces)), 0
    for was in range(len(old_pieces)):
        start[was], heir[was], length_now[was] = total, -1, 0.0
        total += old_pieces[was].rings

    total = 0
    for now in range(len(rows)):
        piece, was = pieces[now], earlier[now]
        piece.id, piece.length, piece.rings = ids[rows[now]], length[rows[now]], year_ends
        if was >= 0:
            piece.rings += old_pieces[was].rings
            heir[was] = now
            length_now[was] += length[rows[now]]
        total += piece.rings
    for was in range(len(old_pieces)):
        if length_now[was] < _SHORTER * old_pieces[was].length:
            heir[was] = -1

    radii, at = np.empty(total, np.float32), 0
    for now in range(len(rows)):
        for ring in range(pieces[now].rings - year_ends):
            radii[at + ring] = old_radii[start[earlier[now]] + ring]
        at += pieces[now].rings
        if year_ends:
            radii[at - 1] = _under_bark(radius[rows[now]], bark_area[rows[now]])
    return radii, heir


@kernel
def _fill_knots(
    knots: Any,
    rows: Ints,
    heir: Ints,
    old_knots: Any,
    by_id: Ints,
    newest: NDArray[np.int32],
    ids: Ints,
    shoot: Ints,
    parent: Ints,
    lateral: Bools,
    direction: Floats,
    radius: Floats,
    bark_area: Floats,
    needles: Floats,
    leaves_on: Ints,
    buds_on: Ints,
    pruned: bool,
) -> int:
    """First those of the branches that are there, then the others. Gives their number."""
    year, places = len(newest), len(ids) + 1  # the last place takes what goes to row -1
    lives, piece = np.zeros(places, np.bool_), np.empty(places, np.int64)
    for row in leaves_on:
        lives[row] = True
    for row in buds_on:
        lives[row] = True
    for row in range(len(ids) - 1, -1, -1):
        lives[row] |= needles[row] > 0
        lives[parent[row]] |= lives[row]
        piece[row] = -1
    piece[-1] = -1
    forks = np.zeros(places, np.bool_)  # where either way may end as the stem, or as a knot
    for now in range(len(rows)):
        piece[rows[now]] = now
        forks[parent[rows[now]]] |= lateral[rows[now]]

    is_there, count = np.zeros(len(old_knots), np.bool_), 0
    for row in range(len(ids)):
        below = parent[row]
        if piece[below] < 0:
            continue
        was, knot = _find(old_knots, by_id, ids[row]), knots[count]
        if was >= 0:
            knots[count], is_there[was] = old_knots[was], True
        elif radius[row] == 0 or not (lateral[row] or forks[below]):
            continue
        else:
            knot.id, knot.born, knot.gone, knot.pruned = ids[row], year, NOT_YET, 0
            while knot.born > 0 and shoot[row] <= newest[knot.born - 1]:
                knot.born -= 1
            knot.died = NOT_YET if knot.born == year else UNKNOWN
            knot.sound_to = knot.dead_to = np.nan
        knot.piece, knot.radius = piece[below], _under_bark(radius[row], bark_area[row])
        knot.east, knot.north, knot.up = direction[row, 0], direction[row, 1], direction[row, 2]
        if lives[row]:
            knot.died, knot.sound_to, knot.pruned = NOT_YET, np.nan, 0
        elif knot.died == NOT_YET:
            knot.died, knot.sound_to = year, _under_bark(radius[below], bark_area[below])
            knot.pruned = pruned  # what is left of it is a stump
        count += 1

    for was in range(len(old_knots)):
        if is_there[was] or heir[old_knots[was].piece] < 0:
            continue
        knots[count] = old_knots[was]
        knot = knots[count]
        knot.piece = heir[knot.piece]
        if knot.gone == NOT_YET:
            below = rows[knot.piece]
            knot.gone, knot.pruned = year, knot.pruned or pruned
            knot.dead_to = _under_bark(radius[below], bark_area[below])
            if knot.died == NOT_YET:
                knot.died, knot.sound_to = year, knot.dead_to
        count += 1
    return count

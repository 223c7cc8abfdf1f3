"""Which organs of a rewritten string are the organs of the tree that stood before.

A successor of its predecessor's kind inherits from it: the first `B` or `Leaf`, and every `F` on
the same axis. Such `F`s share the needles by length. Any other organ is new.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from ..common.arrays import Bools, Ints
from ..common.kernels import lean_kernel
from ..engine.columns import Organs, blanks
from ..engine.traversals import nearest_below
from ..engine.tree import Segments, Tree
from .build import Skeleton

Table = TypeVar("Table", bound=Organs)

SHARED_BY_LENGTH = ("foliage", "foliage_area", "birth_foliage", "q_abs")
_ANY_DEPTH = np.empty(0, np.int64)


class Succession(NamedTuple):
    """A new tree, and for each of its organs the row that it had in the old one; -1 if new."""

    tree: Tree
    segment_origin: Ints
    leaf_origin: Ints
    bud_origin: Ints
    next_id: int


def succeed(
    old: Tree, old_depth: Ints, skeleton: Skeleton, source: Ints, next_id: int
) -> Succession:
    """Carry a tree over to its rewritten string.

    `source` gives, for each module of that string, the position in the old string that it came
    from. `old_depth` is the number of brackets around each old segment. Ids are given out from
    `next_id` on.
    """
    geometry = dict(skeleton.segments)
    written_radius = geometry.pop("radius")
    origin, first = _origins(old.segments, geometry["module"], source, old_depth, skeleton.depth)
    segments = _heirs(old.segments, origin, geometry)
    next_id = _name(segments, first, next_id)
    if np.count_nonzero(first != origin):
        _share_by_length(segments, origin)
    _settle_newcomers(segments, origin < 0, written_radius)

    buds, bud_origin = _first_heirs(old.buds, skeleton.buds, source)
    next_id = _name(buds, bud_origin, next_id)
    leaves, leaf_origin = _first_heirs(old.leaves, skeleton.leaves, source)
    next_id = _name(leaves, leaf_origin, next_id)
    tree = Tree(segments, buds, leaves, old.look, old.history)
    return Succession(tree, origin, leaf_origin, bud_origin, next_id)


def _origins(
    old: Organs, modules: Ints, source: Ints, old_depth: Ints = _ANY_DEPTH, depth: Ints = _ANY_DEPTH
) -> tuple[Ints, Ints]:
    """For the organs at `modules`, the rows of the old ones that they came from; -1 if new.

    The second array has -1 also wherever an earlier organ has the same origin.
    """
    origin, first = np.empty(len(modules), np.int64), np.empty(len(modules), np.int64)
    has_heir = np.zeros(len(old), bool)
    _look_up(old.module, old_depth, modules, depth, source, has_heir, origin, first)
    return origin, first


@lean_kernel
def _look_up(
    old_modules: Ints,
    old_depth: Ints,
    modules: Ints,
    depth: Ints,
    source: Ints,
    has_heir: Bools,
    origin: Ints,
    first: Ints,
) -> None:
    old = 0  # both tables are in the order of their strings, so the next origin is never far
    for row in range(len(modules)):
        came_from = source[modules[row]]
        while old + 1 < len(old_modules) and old_modules[old] < came_from:
            old += 1
        while old > 0 and old_modules[old] > came_from >= 0:
            old -= 1
        origin[row] = first[row] = -1
        is_found = old < len(old_modules) and old_modules[old] == came_from
        if is_found and (len(depth) == 0 or depth[row] == old_depth[old]):
            origin[row] = old
            if not has_heir[old]:
                first[row], has_heir[old] = old, True


def _first_heirs(
    old: Table, from_string: dict[str, np.ndarray], source: Ints
) -> tuple[Table, Ints]:
    """The buds or leaves, of which each has at most one heir, and their origins."""
    modules = from_string["module"]
    if not (len(old) or len(modules)):  # as are the leaves of a conifer
        return type(old)(**old.columns(), own={name: np.empty(0) for name in old.own}), modules
    origin = _origins(old, modules, source)[1]
    return _heirs(old, origin, from_string), origin


def _heirs(old: Table, origin: Ints, from_string: dict[str, np.ndarray]) -> Table:
    columns = dict(from_string)
    (newcomers,) = (origin < 0).nonzero()
    before = old if len(old) else type(old).new(1)
    for name, blank in blanks(type(old)).items():
        if name not in columns:
            columns[name] = values = getattr(before, name).take(origin, axis=0)
            if len(newcomers):
                values[newcomers] = blank
    own = {name: np.append(values, np.nan)[origin] for name, values in old.own.items()}
    return type(old)(**columns, own=own)


def _name(organs: Organs, first_origin: Ints, next_id: int) -> int:
    """Give an id to each organ that is not a first heir, and return the next free one."""
    (unnamed,) = (first_origin < 0).nonzero()
    if len(unnamed):
        organs.id[unnamed] = np.arange(next_id, next_id + len(unnamed))
    return next_id + len(unnamed)


def _share_by_length(segments: Segments, origin: Ints) -> None:
    pieces = np.bincount(origin + 1)[origin + 1]
    split = np.flatnonzero((pieces > 1) & (origin >= 0))
    length = segments.length[split]
    whole = np.bincount(origin[split], length)[origin[split]]
    share = np.divide(length, whole, out=1 / pieces[split], where=whole > 0)
    for name in SHARED_BY_LENGTH:
        getattr(segments, name)[split] *= share
    # Each piece hands all its sapwood down, so only the last asks for what the needles use.
    last = np.zeros(origin.max(initial=0) + 1, np.int64)
    np.maximum.at(last, origin[split], split)
    segments.birth_sapwood[split[last[origin[split]] != split]] = 0.0


def _settle_newcomers(segments: Segments, new: np.ndarray, written_radius: np.ndarray) -> None:
    """A new segment is a shoot of its own, in the light and vigour of the wood that bears it."""
    (rows,) = new.nonzero()
    if not len(rows):
        return
    segments.shoot[rows] = segments.id[rows]
    segments.radius[rows] = written_radius[rows]
    mother = nearest_below(segments.parent, ~new)
    borne = rows[mother[rows] >= 0]
    segments.light[borne] = segments.light[mother[borne]]
    segments.vigour[borne] = segments.vigour[mother[borne]]

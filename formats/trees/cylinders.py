"""Tables of cylinders: SimpleForest's, TreeQSM's, and our own with its leaves."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ...common.errors import InputError, Place
from ...engine.tree import Leaves, Segments, Tree
from ..tables import Table
from .topology import across, assemble, unit
from .units import Units

# Each quantity's names, in lgrow, SimpleForest, TreeQSM and the R packages that pass them on.
_START = ("x y z", "startX startY startZ", "start_1 start_2 start_3")
_END = ("endX endY endZ",)
_AXIS = ("dx dy dz", "axis_x axis_y axis_z", "axis_1 axis_2 axis_3")
_ID, _PARENT = ("id", "cyl_ID"), ("parent", "parentID")
_RADIUS = ("radius", "radius_cyl", "radius_m")
_ORDER = ("order", "branchOrder", "branching_order")
_WORDS = "length extension start_point axis_direction nx ny nz semi_major"
NAMES = " ".join([*_START, *_END, *_AXIS, *_ID, *_PARENT, *_RADIUS, _WORDS]).split()
_EXTRAS = ("heartwood_radius", "foliage_area", "light", "vigour", "q_in", "q_abs")
_FILLING = 0.8  # of a leaf's ellipse, where a table does not say
_TREEQSM_COLUMNS = 10  # that all its versions share


def holds_leaves(table: Table) -> bool:
    return table.has("semi_major") and table.has("nx")


def is_by_name(table: Table) -> bool:
    has_axis = _names(table, _AXIS) and table.has("length")
    return bool(_names(table, _START) and (_names(table, _END) or has_axis))


def is_by_position(table: Table) -> bool:
    """TreeQSM's text has no header, or one with a single name for each vector."""
    if is_by_name(table) or not len(table) or not table.cells(_TREEQSM_COLUMNS - 1)[0]:
        return False
    try:
        axis = np.stack([table.numbers(column) for column in (5, 6, 7)], axis=1)
    except InputError:
        return not table.has_header or table.has("axis_direction")  # the fault is named later
    return bool(np.median(np.abs(np.linalg.norm(axis, axis=1) - 1)) < 0.02)


def read_by_position(table: Table, units: Units) -> Tree:
    parent = table.integers(8)
    mend = "A parent is a row's number, from 1; the root has 0."
    table.refuse((parent < 0) | (parent > len(table)), 8, "is no cylinder's number", mend)
    start, axis = _vectors(table, (2, 3, 4)), _vectors(table, (5, 6, 7))
    sizes = _size(table, 0), _size(table, 1)
    return treeqsm(*sizes, start, axis, parent, table.integers(9), units, table.place)


def treeqsm(
    radius: Floats,
    length: Floats,
    start: Floats,
    axis: Floats,
    parent: Ints,
    extension: Ints,
    units: Units,
    place_of: Callable[[int], Place],
) -> Tree:
    """TreeQSM numbers its cylinders from 1. `extension` is the child that continues the axis."""
    along, thick = units.scales
    segments = Segments.new(
        len(radius),
        id=np.arange(len(radius)) + 1,
        parent=parent - 1,
        lateral=_not_extensions(parent - 1, extension, np.arange(len(radius)) + 1),
        base=start * along,
        direction=axis,
        length=length * along,
        radius=radius * thick,
    )
    return assemble(Tree(segments), place_of)


def read_by_name(table: Table, units: Units, leaves: Table | None) -> Tree:
    """Several trees in one table become one `Tree` with several roots."""
    along, thick = units.scales
    base = _vectors(table, _names(table, _START))
    if _names(table, _AXIS) and table.has("length"):
        direction, length = _vectors(table, _names(table, _AXIS)), _size(table, "length")
        pointless = ~direction.any(axis=1) & (length > 0)
        table.refuse(
            pointless, _names(table, _AXIS)[0], "is of a vector of no length", "Correct it."
        )
    else:
        direction = _vectors(table, _names(table, _END)) - base
        length = np.linalg.norm(direction, axis=1)
    radius = table.find(*_RADIUS)
    if radius is None and _names(table, _END):
        table.index("radius")
    segments = Segments.new(
        len(table),
        base=base * along,
        direction=direction,
        length=length * along,
        radius=_size(table, radius) * thick if radius else 0.0,
        **_optional(table, _EXTRAS),
    )
    if table.has("foliage_kgC"):
        segments.foliage = _size(table, "foliage_kgC")
    if table.has("foliage_radius"):
        segments.needle_reach = np.maximum(
            _size(table, "foliage_radius") * thick - segments.radius, 0
        )
    rows_of = _link(table, segments)
    tree = Tree(segments)
    if leaves is not None:
        tree.leaves = read_leaves(leaves)
        if leaves.has("segment"):
            tree.leaves.segment = rows_of(leaves, "segment")
    return assemble(tree, table.place)


def read_leaves(table: Table) -> Leaves:
    """Leaves as `leaves.csv` has them, not yet on their segments."""
    normal = unit(_vectors(table, ("nx", "ny", "nz")))
    direction = across(normal, _vectors(table, ("ax", "ay", "az")))
    major, minor = _size(table, "semi_major"), _size(table, "semi_minor")
    leaves = Leaves.new(
        len(table),
        base=_vectors(table, ("x", "y", "z")) - direction * major[:, None],
        direction=direction,
        normal=normal,
        **_optional(table, ("filling", "transmittance", "light", "q_in", "q_abs")),
    )
    if not table.has("filling"):
        leaves.filling[:] = _FILLING
    else:
        wrong = (leaves.filling <= 0) | (leaves.filling > 1)
        table.refuse(wrong, "filling", "is not a share", "Give more than 0, and at most 1.")
    np.divide(minor, major, out=leaves.aspect, where=major * minor > 0)
    leaves.area = np.pi * major * minor * leaves.filling
    if table.has("id"):
        leaves.id = table.integers("id")
    return leaves


def _link(table: Table, segments: Segments) -> Callable[[Table, str], Ints]:
    """Set the topology. Returns a look-up from a column of ids to rows of `segments`."""
    id_name, parent_name = table.find(*_ID), table.find(*_PARENT)
    if id_name:
        segments.id = table.integers(id_name)
    elif parent_name:  # ids are row numbers, from 0 if a root's parent is -1
        segments.id += table.integers(parent_name, blank=0).min(initial=0) >= 0
    keys = _keys(table, segments.id)
    order = np.argsort(keys, kind="stable")
    if id_name:
        repeated = np.zeros(len(table), np.bool_)
        repeated[order[1:]] = keys[order[1:]] == keys[order[:-1]]
        mend = "Give each cylinder an id of its own, or tell the trees apart in a column `tree`."
        table.refuse(repeated, id_name, "is also an earlier row's id", mend)

    def rows_of(other: Table, name: str) -> Ints:
        ids = other.integers(name, blank=-1)
        wanted = _keys(other, ids)
        rows = np.append(order, -1)[np.searchsorted(keys[order], wanted)]
        is_found = np.append(keys, np.nan)[rows] == wanted
        other.refuse(~is_found & (ids > 0), name, "is no segment's id", "Correct it; -1 is none.")
        return np.where(is_found, rows, -1)

    if parent_name:
        parent = rows_of(table, parent_name)
        is_own = (parent == np.arange(len(table))) & (segments.id == 0)  # a root, to some programs
        segments.parent = np.where(is_own, -1, parent)
    _mark_branches(table, segments)
    return rows_of


def _keys(table: Table, ids: Ints) -> np.ndarray:
    """Complex numbers sort by tree first and by id second."""
    return np.asarray((table.integers("tree") if table.has("tree") else 0) + 1j * ids)


def _mark_branches(table: Table, segments: Segments) -> None:
    if order := table.find(*_ORDER):
        segments.order = table.integers(order)
        segments.order += segments.order.min(initial=1) < 1  # scanners call the stem 0
        segments.lateral = segments.order > np.append(segments.order, 1)[segments.parent]
    elif table.has("extension"):
        segments.lateral = _not_extensions(
            segments.parent, table.integers("extension"), segments.id
        )
    if table.has("lateral"):
        segments.lateral = table.numbers("lateral") != 0


def _not_extensions(parent: Ints, extension: Ints, ids: Ints) -> Bools:
    if (extension == ids).all():  # some programs reuse the column for the id
        return np.zeros(len(ids), np.bool_)
    lateral: Bools = (extension[parent] != ids) & (parent >= 0)
    return lateral


def _names(table: Table, choices: Sequence[str]) -> list[str]:
    return next((each.split() for each in choices if all(map(table.has, each.split()))), [])


def _vectors(table: Table, columns: Sequence[str | int]) -> Floats:
    return np.stack([table.numbers(column) for column in columns], axis=1)


def _size(table: Table, column: str | int) -> Floats:
    values = table.numbers(column)
    table.refuse(values < 0, column, "is negative", "Correct it.")
    return values


def _optional(table: Table, names: Sequence[str]) -> dict[str, Any]:
    given: dict[str, Any] = {
        name: table.numbers(name, blank=0.0) for name in names if table.has(name)
    }
    return given | ({"age": table.integers("age", blank=0)} if table.has("age") else {})

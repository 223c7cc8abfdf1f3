"""Packs a scene for the kernels of exact light. This is done once, whatever the sky."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Floats, Ints
from .lanes import WIDTH
from .layout import BUNDLE, CYLINDERS, LEAVES, ORIGINS, SHADE, Records, aligned
from .organs import LARGEST, Cylinders, Ellipses
from .rays import NUDGE, OPAQUE
from .scene import Scene

ROW_WIDTH = 1.5  # of the grid, over the median organ's reach; found by timing
SORTED_FROM = 1000  # organs; fewer are bundled as they come


class Packed(NamedTuple):
    """A scene in the layout of `layout.py`, moved so that its receivers lie near (0, 0, 0)."""

    origins: Records
    origins_box: Floats
    shades: Records
    offsets: Floats
    """Where copies stand. Row 0 is (0, 0), for the scene's own organs."""
    row_width: float
    bundles: Sequence[tuple[Records, Records]]
    """The cylinders and the leaves that `shades` points to, which this keeps in memory."""


@dataclass(frozen=True)
class OrganSet:
    """Some `rows` of a table of organs, which may share bundles."""

    rows: Ints
    centre: Floats
    reach: Floats
    columns: dict[str, NDArray[Any]]
    has_needles: bool = False


def pack(scene: Scene) -> Packed:
    origins = np.ascontiguousarray(scene.origins.T)
    middle = (origins.min(axis=1) + origins.max(axis=1)) / 2
    cylinders, leaves, row_width = packed_shade(scene, middle)
    shades = shade_table([(cylinders, leaves)])
    shades["half_sides"], shades["first_receiver"] = LARGEST, 0
    offsets = np.concatenate([group.offsets for group in scene.groups])
    return Packed(*packed_origins(scene, middle), shades, offsets, row_width, [(cylinders, leaves)])


def shade_table(bundles: Sequence[tuple[Records, Records]]) -> Records:
    """A `SHADE` for each pair of cylinders and leaves: as yet without a box, and without rays."""
    table = np.zeros(len(bundles), SHADE)
    table["cylinders"] = [(each.ctypes.data, each.ctypes.data + each.nbytes) for each, _ in bundles]
    table["leaves"] = [(each.ctypes.data, each.ctypes.data + each.nbytes) for _, each in bundles]
    table["first_receiver"] = -1
    return table


def packed_origins(scene: Scene, middle: Floats) -> tuple[Records, Floats]:
    """Where the rays start, counted from `middle`, and the two corners of their box."""
    packets = in_runs(np.arange(scene.receivers), WIDTH)
    rays, box = aligned(len(packets), ORIGINS), np.empty((2, 3))
    for axis in range(3):
        starts = scene.origins[:, axis] - middle[axis] + NUDGE[axis]
        rays["xyz"][:, axis], box[:, axis] = starts[packets], (starts.min(), starts.max())
    return rays, box


def packed_shade(scene: Scene, middle: Floats) -> tuple[Records, Records, float]:
    """The bundles of cylinders and of leaves, and the width of a grid's rows that suits them."""
    ends = np.cumsum([0, *(len(group.offsets) for group in scene.groups)])
    cylinders, leaves = [], []
    for index, group in enumerate(scene.groups):
        copies = (ends[index], ends[index + 1])
        if len(group.cylinders):
            cylinders += [(s, copies) for s in _wood_and_needles(group.cylinders, index == 0)]
        if len(group.ellipses):
            leaves += [(blades_of(group.ellipses), copies)]

    reaches = np.concatenate([[], *(each.reach[each.rows] for each, _ in cylinders + leaves)])
    sample = np.sort(reaches[:: len(reaches) // 1000 + 1])
    return (
        bundled(cylinders, CYLINDERS, middle),
        bundled(leaves, LEAVES, middle),
        ROW_WIDTH * float(sample[len(sample) // 2]) if len(sample) else 1.0,
    )


def _wood_and_needles(cylinders: Cylinders, receiving: bool) -> list[OrganSet]:
    """Bare wood, the wood inside needles, and needles. What has no volume casts no shade."""
    foliated = cylinders.foliage_area > 0
    shared = {
        "axis": cylinders.axis,
        "half_length": cylinders.length / 2,
        "curve": cylinders.curve,
        "receiver": np.where(foliated & receiving, np.cumsum(foliated) - 1, -1),
    }
    wood = shared | {"radius": cylinders.radius, "density": np.full(len(cylinders), OPAQUE)}
    needles = shared | {"radius": cylinders.foliage_radius, "density": cylinders.needle_density}
    solid = cylinders.opaque & (cylinders.radius > 0) & (cylinders.length > 0)
    centre, reach = cylinders.centre, cylinders.reach
    return [
        OrganSet(np.flatnonzero(solid & ~foliated), centre, reach, wood),
        OrganSet(np.flatnonzero(solid & foliated), centre, reach, wood),
        OrganSet(np.flatnonzero(needles["density"] > 0), centre, reach, needles, has_needles=True),
    ]


def blades_of(leaves: Ellipses) -> OrganSet:
    with np.errstate(divide="ignore"):
        depth = np.minimum(-np.log(leaves.passing), OPAQUE)
    columns = {
        "major": leaves.major_axis * leaves.semi_major[:, None],
        "minor": leaves.minor_axis * leaves.semi_minor[:, None],
        "axes_product": leaves.semi_major * leaves.semi_minor,
        "depth": depth,
    }
    return OrganSet(
        np.flatnonzero(columns["axes_product"] > 0), leaves.centre, leaves.reach, columns
    )


def bundled(
    sets: list[tuple[OrganSet, tuple[int, int]]], record: np.dtype[np.void], middle: Floats
) -> Records:
    counts = [-(-len(organs.rows) // BUNDLE) for organs, _ in sets]
    bundles, first = aligned(sum(counts), record), 0
    for (organs, copies), count in zip(sets, counts, strict=True):
        if count:
            part, first = bundles[first : first + count], first + count
            _fill(part, organs, middle)
            part["first_copy"], part["end_copy"] = copies
    return bundles


def _fill(bundles: Records, organs: OrganSet, middle: Floats) -> None:
    rows = organs.rows
    if len(rows) >= SORTED_FROM:
        rows = rows[_neighbours_together(organs.centre.take(rows, axis=0))]
    rows = in_runs(rows, BUNDLE)
    for name, values in (organs.columns | {"centre": organs.centre}).items():
        bundles[name] = values.take(rows, axis=0).swapaxes(1, -1)
    bundles["centre"] -= middle[:, None]
    reach = organs.reach[rows][:, None]
    low, high = (bundles["centre"] - reach).min(axis=2), (bundles["centre"] + reach).max(axis=2)
    bundles["middle"], bundles["half_sides"] = (low + high) / 2, (high - low) / 2
    bundles["has_needles"], bundles["count"] = organs.has_needles, BUNDLE
    bundles["count"][-1] -= rows.size - len(organs.rows)


def in_runs(rows: Ints, size: int) -> Ints:
    """Rows as a table with `size` columns, filled up with the last of them."""
    return np.append(rows, np.full(-len(rows) % size, rows[-1])).reshape(-1, size)


_SPREAD_BITS = sum((np.arange(1024) >> bit & 1) << 3 * bit for bit in range(10))


def morton_codes(points: Floats) -> Ints:
    """Each point's place along Morton's curve through the points' box, in 30 bits."""
    columns = np.ascontiguousarray(points.T)
    columns = columns - columns.min(axis=1, keepdims=True)
    x, y, z = np.take(_SPREAD_BITS, (columns * (1023 / max(columns.max(), 1e-9))).astype(np.int64))
    return np.asarray(x << 2 | y << 1 | z)


def _neighbours_together(points: Floats) -> Ints:
    """The order of points along Morton's curve, which makes bundles small and memory local."""
    # With the row in its low bits each key is unique, so every machine's sort gives one order.
    keys = morton_codes(points) << 32 | np.arange(len(points))
    return np.asarray(np.sort(keys) & 0xFFFFFFFF)

"""What a forester would measure on a tree, in m. The ground is at z = 0."""

import numpy as np

from ..common.arrays import Bools, Floats, Ints
from .traversals import accumulate_down, nearest_below, propagate_up
from .tree import Segments, Tree

BREAST_HEIGHT = 1.3  # m

# When an axis at breast height counts as a stem rather than a branch. All three are assumed.
LOWEST_STEM = 0.75
"""It reaches at least this share of the tree's height."""
THINNEST_STEM = 0.5
"""Its diameter is at least this share of the thickest one's."""
HIGHEST_SPROUT = 0.3
"""If the main axis is a stem too, it leaves that axis at most this high, m."""

_ANGLES = np.arange(8) * np.pi / 8
_TAPES = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


def height(tree: Tree) -> float:
    """From the ground to the highest end of a segment."""
    segments = tree.segments
    return float(np.maximum(segments.base[:, 2], tip_heights(segments)).max(initial=0.0))


def tip_heights(segments: Segments) -> Floats:
    """The z of `segments.tip`."""
    return segments.base[:, 2] + segments.direction[:, 2] * segments.length


def dbh(tree: Tree) -> float:
    """The diameter at breast height; 0 for a lower tree.

    Of several stems it is √(Σ d²), which gives their joint basal area.
    """
    radii = tree.segments.radius[_stems_at_breast_height(tree)]
    return 2 * float(np.hypot.reduce(radii, initial=0.0))


def _stems_at_breast_height(tree: Tree) -> Ints:
    """The row of each stem's segment at 1.3 m."""
    segments = tree.segments
    tips, parent = tip_heights(segments), segments.parent
    above = tips >= BREAST_HEIGHT
    if not np.count_nonzero(above):
        return np.empty(0, np.int64)
    is_first = above & (propagate_up(parent, above.astype(float), False) == 1)
    rows: Ints = is_first.nonzero()[0]
    if len(rows) < 2:
        return rows
    reach = np.zeros(len(segments) + 1)
    np.maximum.at(reach, nearest_below(parent, is_first), tips)
    rows = rows.compress(reach[rows] >= LOWEST_STEM * tips.max())
    if len(rows) == 1:
        return rows
    if (is_main := segments.order[rows] == 1).any():
        starts_branch = (segments.order > 1) & ((parent < 0) | (segments.order[parent] == 1))
        is_sprout = segments.base[nearest_below(parent, starts_branch)[rows], 2] <= HIGHEST_SPROUT
        rows = rows.compress(is_main | is_sprout)
    return rows.compress(segments.radius[rows] >= THINNEST_STEM * segments.radius[rows].max())


def stem_segments(tree: Tree) -> Bools:
    """Which segments are stem: the main axis, and the way to the top of each other stem.

    A branch also takes over higher up, once the main axis has fallen behind it by a quarter.
    """
    segments = tree.segments
    on_stem: Bools = segments.order == 1
    for row in _stems_at_breast_height(tree).tolist():
        tips, rows = tip_heights(segments), np.arange(len(segments))
        carried = nearest_below(segments.parent, rows == row) >= 0
        top = np.where(carried, tips, -np.inf).argmax()
        if tips[carried & on_stem].max(initial=0.0) < LOWEST_STEM * tips[top]:
            on_stem |= accumulate_down(segments.parent, (rows == top).astype(float)) > 0
    return on_stem


def base_diameter(tree: Tree) -> float:
    """The diameter of the thickest segment that stands on the ground."""
    return 2 * float(tree.segments.radius[tree.segments.parent < 0].max(initial=0.0))


def crown_base(tree: Tree, on_stem: Bools | None = None) -> float:
    """The height at which the lowest branch with foliage leaves the stem.

    For a tree without such a branch it is the height of the stem's lowest foliage, and without any
    foliage the tree's own. `on_stem` is `stem_segments(tree)`, if the caller has it at hand.
    """
    segments = tree.segments
    green = segments.foliage > 0
    green[tree.leaves.segment[tree.leaves.segment >= 0]] = True
    if not np.count_nonzero(green):
        return height(tree)
    # In depth-first order a branch off the stem is one run of rows.
    on_stem = stem_segments(tree) if on_stem is None else on_stem
    starts_branch = ~on_stem & ((segments.parent < 0) | on_stem[segments.parent])
    start = np.maximum.accumulate(np.where(starts_branch, np.arange(len(segments)), 0))
    in_branches = green & ~on_stem
    lowest = start[in_branches] if in_branches.any() else np.flatnonzero(green)
    return max(float(segments.base[lowest, 2].min()), 0.0)


def crown_width(tree: Tree) -> float:
    """The tree's width seen from above, as the mean of tapes laid in eight directions.

    Each runs between the outermost ends of segments and centres of leaves.
    """
    segments = tree.segments
    points = np.vstack([segments.base[segments.parent < 0], segments.tip, tree.leaves.centre])
    if not len(points):
        return 0.0
    along = _TAPES @ points[:, :2].T
    return float((along.max(axis=1) - along.min(axis=1)).sum() / len(along))


def foliage_area_on(tree: Tree) -> Floats:
    """For each segment, the area of its own needles and of the leaves that sit on it, m²."""
    blades = np.bincount(tree.leaves.segment + 1, tree.leaves.area, len(tree.segments) + 1)
    return tree.segments.foliage_area + blades[1:]


def buried_share(tree: Tree) -> float:
    """The share of the foliage area whose leaf or needle shoot has its centre below the ground."""
    segments, leaves = tree.segments, tree.leaves
    area = np.append(segments.foliage_area, leaves.area)
    z = np.append((segments.base[:, 2] + tip_heights(segments)) / 2, leaves.centre[:, 2])
    return float(area[z < -1e-9].sum() / area.sum()) if area.any() else 0.0


def buckling_height(diameter: float) -> float:
    """The height at which a cone of wood with this base diameter buckles under its own weight.

    Greenhill's formula, H = 1.24 (E / ρg)^(1/3) D^(2/3), with E = 10 GPa, ρ = 1000 kg/m³ assumed.
    """
    return float(1.24 * (10e9 / (1000 * 9.81)) ** (1 / 3) * diameter ** (2 / 3))

"""Kernels: a sweep lays the shadows of all organs on the rays of one direction.

It uses the grid and the shadows of exact light. For the direct light it adds up optical depths, as
exact light does. For links it keeps the nearest organ ahead of each ray and the nearest behind it.
"""

import math
from typing import NamedTuple

import numpy as np

from ....common.arrays import Floats, Ints
from ....common.kernels import inner_kernel, small_kernel
from ..extinction import KTables
from ..grid import Grid, Vector, lay_out, pair_up, place, project, seen, sort_rays
from ..lanes import WIDTH, Lanes, load, lower, sqrt, store, tagged, upper, where
from ..layout import BUNDLE, ORIGINS, Indices, Record, Records, Workspace, aligned, record_fields
from ..rays import TOUCHING
from ..shadows import (
    cross_cylinders,
    cross_leaves,
    meeting_leaf,
    project_cylinders,
    project_leaves,
    stretch_inside,
)
from .starts import fraction, start_rays
from .targets import QUARTERS

# What a link may end on. Quarter q of face f of the target in seat s is FIRST_END + 8 s + 4 f + q.
SKY, HIDDEN, OPEN_SOIL, FIRST_END = 0, QUARTERS, 2 * QUARTERS, 4 * QUARTERS

# For a packet of rays: the w at which they start backwards, and the distances to the nearest hits,
# each `tagged` with what is hit.
HITS = np.dtype(record_fields("back ahead behind", WIDTH))
FAR = 2.0**200  # the distance of no hit, whose tag is SKY
# For a bundle of leaves: the face that a ray from below meets, and the margin round its own rays.
# For one of shoots: u, v and w of their axes.
SIDES = np.dtype(record_fields("face_below margin axis_u axis_v axis_w", BUNDLE))


class Shade(NamedTuple):
    """All that stands in the way of rays. A bundle's `receiver` is the organ's seat."""

    cylinders: Records
    leaves: Records
    offsets: Floats
    joints: Floats
    """For each seat, m: a ray that meets its organ sooner than this starts in a joint."""
    curves: KTables
    row_width: float
    period: tuple[float, float]
    """The sides of a periodic plot, which has its middle at (0, 0); else zeros."""


class Sweeps(NamedTuple):
    """Directions, and for each the first point and the number of points of every grade."""

    directions: Floats
    first_points: Ints
    counts: Ints
    room: Ints
    """The most cells and rows of each sweep's grid."""


class Scratch(NamedTuple):
    """The memory that one thread needs for a sweep."""

    work: Workspace
    origins: Records
    per_ray: Floats
    hits: Records
    """Empty for the direct light."""
    sides: Records
    slants: Floats
    copies: Floats

    @classmethod
    def for_rays(cls, rays: int, copies: int, *, linking: bool) -> "Scratch":
        work = Workspace.for_rays(rays)
        work.shadows["own_slot"] = -1  # a shoot does shade its own rays
        return cls(
            work,
            aligned(rays // WIDTH, ORIGINS),
            np.empty(rays),
            aligned(len(work.packets) * linking, HITS),
            aligned(1, SIDES),
            np.empty(WIDTH),
            np.empty((copies, 3)),
        )


@inner_kernel
def sweep(
    targets: Records, shade: Shade, sweeps: Sweeps, number: int, table: Floats, scratch: Scratch
) -> tuple[Vector, int]:
    """Trace a sweep into the scratch's packets or hits. Gives its direction and count of rays."""
    x, y, z = (
        sweeps.directions[number, 0],
        sweeps.directions[number, 1],
        sweeps.directions[number, 2],
    )
    first_points, counts = sweeps.first_points[number], sweeps.counts[number]
    whole, origins, per_ray, hits, sides, _, copies = scratch
    count = start_rays(
        targets, (x, y, z), first_points, counts, table, shade.period, origins, per_ray
    )
    unsorted, slots, packets = whole.unsorted[:count], whole.slots[: count * WIDTH], whole.packets
    work = Workspace(
        unsorted,
        whole.cell_of,
        slots,
        whole.starts,
        packets,
        whole.shadows,
        whole.strips,
        whole.pairs,
    )
    room = sweeps.room[number, 0], sweeps.room[number, 1]
    grid = lay_out(origins[:count], (x, y, z), shade.row_width, room, unsorted)
    sort_rays(grid, work)
    linking, shadows = len(hits) > 0, work.shadows[0]
    lowest_w = -math.inf if linking else grid.lowest_w
    if linking:
        _clear_hits(work, per_ray, hits)

    for bundle in shade.cylinders:
        box, ends = (bundle.middle, bundle.half_sides), (bundle.first_copy, bundle.end_copy)
        offsets = shade.offsets[ends[0] : ends[1]]
        for copy in range(_copies_in_view(box, offsets, shade.period, grid, lowest_w, copies)):
            if copy == 0:
                project_cylinders(bundle, grid, shade.curves, shadows)
                if linking and bundle.has_needles:
                    _project_axes(bundle, grid, sides[0])
            place(shadows, bundle.count, (copies[copy, 0], copies[copy, 1], copies[copy, 2]), grid)
            pairs = work.pairs[: pair_up(shadows, bundle.count, grid, work)]
            if linking:
                _link_cylinders(bundle, shadows, sides[0], pairs, packets, hits)
            else:
                cross_cylinders(shadows, pairs, packets)

    for bundle in shade.leaves:
        box, ends = (bundle.middle, bundle.half_sides), (bundle.first_copy, bundle.end_copy)
        offsets = shade.offsets[ends[0] : ends[1]]
        for copy in range(_copies_in_view(box, offsets, shade.period, grid, lowest_w, copies)):
            if copy == 0:
                project_leaves(bundle, grid, shadows)
            place(shadows, bundle.count, (copies[copy, 0], copies[copy, 1], copies[copy, 2]), grid)
            pairs = work.pairs[: pair_up(shadows, bundle.count, grid, work)]
            if linking:
                _link_leaves(bundle, shadows, sides[0], pairs, packets, hits)
            else:
                cross_leaves(bundle, shadows, pairs, packets)
    return (x, y, z), len(slots)


@inner_kernel
def _copies_in_view(
    box: tuple[Floats, Floats],
    offsets: Floats,
    period: tuple[float, float],
    grid: Grid,
    lowest_w: float,
    copies: Floats,
) -> int:
    """List the shifts, as u, v and w, that bring a box (middle, half sides) on to the rays."""
    (across, up, along), (middle, half) = grid.frame, box
    reach_u = abs(across[0]) * half[0] + abs(across[1]) * half[1]
    reach_v = abs(up[0]) * half[0] + abs(up[1]) * half[1] + abs(up[2]) * half[2]
    reach_w = abs(along[0]) * half[0] + abs(along[1]) * half[1] + abs(along[2]) * half[2]
    u, v, w = project(grid.frame, middle[0], middle[1], middle[2])
    least_u, most_u = grid.rows.low - reach_u - u, grid.rows.high + reach_u - u
    least_v, most_v = grid.cells.low - reach_v - v, grid.cells.high + reach_v - v
    least_w = lowest_w - reach_w - w

    # On the ground those shifts fill a rectangle, from `near` to `far` towards the beam.
    east, north = across[1], -across[0]
    near, far = -most_v / along[2], -least_v / along[2]
    west_end = min(east * near, east * far) - max(north * least_u, north * most_u)
    east_end = max(east * near, east * far) - min(north * least_u, north * most_u)
    count = 0
    for copy in range(len(offsets)):
        for i in _periods(west_end - offsets[copy, 0], east_end - offsets[copy, 0], period[0]):
            x = offsets[copy, 0] + i * period[0]
            low, high = _solved(east, least_u + north * x, most_u + north * x)
            other_low, other_high = _solved(north, near - east * x, far - east * x)
            low, high = (
                max(low, other_low) - offsets[copy, 1],
                min(high, other_high) - offsets[copy, 1],
            )
            for j in _periods(low, high, period[1]):
                u, v, w = project(grid.frame, x, offsets[copy, 1] + j * period[1], 0.0)
                copies[count, 0], copies[count, 1], copies[count, 2] = u, v, w
                count += (least_u < u) & (u < most_u) & (least_v < v) & (v < most_v) & (least_w < w)
    return count


@small_kernel
def _solved(factor: float, low: float, high: float) -> tuple[float, float]:
    """The least and the greatest y for which factor × y lies between low and high."""
    if abs(factor) < 1e-12:
        return -math.inf, math.inf
    return min(low / factor, high / factor), max(low / factor, high / factor)


@small_kernel
def _periods(low: float, high: float, side: float) -> range:
    """The multiples of a plot's side that lie between low and high; 0 alone if there is no plot."""
    if side == 0:
        return range(0, 1)
    return range(math.ceil(low / side), math.floor(high / side) + 1)


@inner_kernel
def _clear_hits(work: Workspace, thickness: Floats, hits: Records) -> None:
    for ray in range(len(work.slots)):
        hit, lane = hits[work.slots[ray] // WIDTH], work.slots[ray] % WIDTH
        hit.back[lane] = work.unsorted[ray // WIDTH].w[ray % WIDTH] - thickness[ray]
        hit.ahead[lane] = hit.behind[lane] = FAR


@small_kernel
def _luck(u: Lanes, v: Lanes, w: Lanes, seat: int) -> Lanes:
    """A number from 0 to 1 for each ray that starts at (u, v, w) from the centre of an organ."""
    grain = 1e5 * (1 + seat * 0.6180339887498949 % 1)
    return fraction((u * 1.1347241 + v * 0.7548777 + w * 0.5698403) * grain + grain)


@small_kernel
def _minus_log(x: Lanes) -> Lanes:
    """−ln x by the series of artanh: to 1 part in 300 from x = 0.01 to 1, and never infinite."""
    root = sqrt(sqrt(x))
    z = (1.0 - root) / (1.0 + root)
    square = z * z
    return z * (8.0 + square * (8 / 3 + square * (8 / 5 + square * (8 / 7))))


@inner_kernel
def _project_axes(bundle: Record, grid: Grid, sides: Record) -> None:
    for at in range(0, bundle.count, WIDTH):
        u, v, w = seen(grid.frame, bundle.axis, at)
        store(sides.axis_u, at, u)
        store(sides.axis_v, at, v)
        store(sides.axis_w, at, w)


@small_kernel
def _quarter_of_shoot(bundle: Record, sides: Record, k: int, u: Lanes, v: Lanes, w: Lanes) -> Lanes:
    """The quarter of shoot k that holds the points at (u, v, w) from its centre."""
    along = u * sides.axis_u[k] + v * sides.axis_v[k] + w * sides.axis_w[k]
    in_core = u * u + v * v + w * w - along * along < bundle.radius[k] ** 2 / 2
    return where(in_core, 0.0, 2.0) + where(along < 0.0, 0.0, 1.0)


@inner_kernel
def _link_cylinders(
    bundle: Record, shadows: Record, sides: Record, pairs: Indices, packets: Records, hits: Records
) -> None:
    """Wood stops a ray at its surface, and a shoot after a free path of −ln(luck) / (K A_f / V)."""
    for pair in pairs:
        rays, hit, k = packets[pair // BUNDLE], hits[pair // BUNDLE], pair % BUNDLE
        u, v = load(rays.u, 0) - shadows.u[k], load(rays.v, 0) - shadows.v[k]
        enters, leaves = stretch_inside(shadows, k, u, v)
        front, back = load(rays.w, 0) - shadows.w[k], load(hit.back, 0) - shadows.w[k]
        ahead, behind = upper(enters - front, 0.0), upper(back - leaves, 0.0)
        end_ahead = end_behind = ahead * 0.0 + (FIRST_END + 2 * QUARTERS * bundle.receiver[k])
        if bundle.has_needles:
            luck = _luck(u, v, front, bundle.receiver[k])
            free_path = _minus_log(luck) * (1 / shadows.depth_per_metre[k])
            ahead, behind = ahead + free_path, behind + free_path
            end_ahead = end_ahead + _quarter_of_shoot(bundle, sides, k, u, v, front + ahead)
            end_behind = end_behind + _quarter_of_shoot(bundle, sides, k, u, v, back - behind)
        ahead = where(ahead < leaves - front, tagged(ahead, end_ahead), FAR)
        behind = where(behind < back - enters, tagged(behind, end_behind), FAR)
        store(hit.ahead, 0, lower(ahead, load(hit.ahead, 0)))
        store(hit.behind, 0, lower(behind, load(hit.behind, 0)))


@inner_kernel
def _link_leaves(
    bundle: Record, shadows: Record, sides: Record, pairs: Indices, packets: Records, hits: Records
) -> None:
    """A leaf stops a ray that crosses its ellipse, if its luck is within the leaf's filling."""
    for at in range(0, bundle.count, WIDTH):
        per_area = load(shadows.major_u, at) * load(shadows.minor_v, at)
        per_area -= load(shadows.major_v, at) * load(shadows.minor_u, at)
        store(sides.face_below, at, where(per_area > 0.0, QUARTERS, 0.0))
        store(sides.margin, at, abs(per_area) * load(bundle.axes_product, at) * (2 * TOUCHING))
    for pair in pairs:
        rays, hit, k = packets[pair // BUNDLE], hits[pair // BUNDLE], pair % BUNDLE
        u, v = load(rays.u, 0) - shadows.u[k], load(rays.v, 0) - shadows.v[k]
        major, minor, w = meeting_leaf(shadows, k, u, v)
        w, front = where(major * major + minor * minor < 1.0, w, FAR), load(rays.w, 0)
        if bundle.filling[k] < 1:
            luck = _luck(u, v, front - shadows.w[k], bundle.receiver[k])
            w = where(luck < bundle.filling[k], w, FAR)
        ahead, behind = w - front, load(hit.back, 0) - sides.margin[k] - w
        quarter = where(major < 0.0, 2.0, 0.0) + where(minor < 0.0, 1.0, 0.0)
        end = quarter + (FIRST_END + 2 * QUARTERS * bundle.receiver[k])
        below = sides.face_below[k]
        ahead = where(ahead > 0.0, tagged(ahead, end + below), FAR)
        behind = where(behind > 0.0, tagged(behind, end + (QUARTERS - below)), FAR)
        store(hit.ahead, 0, lower(ahead, load(hit.ahead, 0)))
        store(hit.behind, 0, lower(behind, load(hit.behind, 0)))

"""Parallel rays sorted into a grid on the plane across them, so that a shadow finds its rays.

A point's coordinates are u and v across the beam and w along it, towards the sky. The grid's rows
are strips of u, cut into short cells of v. The rays of a row lie together in packets of eight, in
the order of their cells, so those under any stretch of a row are a run of packets.

Where the rays are spread so widely that the grid would dwarf them, as with trees far apart, it is
folded on to itself. That offers a shadow some rays from elsewhere, which its exact test rejects.
"""

import math
from typing import NamedTuple

import numpy as np

from ...common.kernels import inner_kernel, small_kernel
from .lanes import (
    WIDTH,
    Lanes,
    floor,
    greatest,
    least,
    load,
    lower,
    store,
    store_count,
    upper,
    where,
)
from .layout import BUNDLE, Indices, Record, Records, Workspace

# The shape of the grid changes the speed and never the answer. These were found by timing.
CELLS_PER_WIDTH = 8.0  # cells in a stretch of a row that is as long as the row is wide
MOST_STRETCH = 3.0  # how far the cells are enlarged before the grid is folded instead

Vector = tuple[float, float, float]
Frame = tuple[Vector, Vector, Vector]


class Axis(NamedTuple):
    """How one coordinate is cut into `parts`, which fold on to the first `kept` of them."""

    low: float
    high: float
    parts_per_metre: float
    parts: int
    kept: int


class Grid(NamedTuple):
    frame: Frame
    rows: Axis
    cells: Axis
    lowest_w: float


@small_kernel
def project(frame: Frame, x: Lanes, y: Lanes, z: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """A vector's u, v and w."""
    u, v, w = frame
    return (
        x * u[0] + y * u[1] + z * u[2],
        x * v[0] + y * v[1] + z * v[2],
        x * w[0] + y * w[1] + z * w[2],
    )


@small_kernel
def seen(frame: Frame, vectors: Record, at: int) -> tuple[Lanes, Lanes, Lanes]:
    """u, v and w of eight of the `vectors`, which are rows of x, y and z."""
    return project(frame, load(vectors, (0, at)), load(vectors, (1, at)), load(vectors, (2, at)))


@small_kernel
def _part(axis: Axis, position: Lanes) -> Lanes:
    part = floor((position - axis.low) * axis.parts_per_metre)
    return lower(upper(part, 0.0), axis.parts - 1)


@small_kernel
def _folded(axis: Axis, part: Lanes) -> Lanes:
    return part - floor((part + 0.5) * (1 / axis.kept)) * axis.kept


@inner_kernel
def lay_out(
    origins: Records, beam: Vector, row_width: float, room: tuple[int, int], unsorted: Records
) -> Grid:
    """Project the origins into `unsorted`, and choose a grid that covers them and fits the room."""
    x, y, z = beam
    flat = math.sqrt(x * x + y * y)
    east, north = (x / flat, y / flat) if flat > 1e-100 else (1.0, 0.0)
    frame = (-north, east, 0.0), (-z * east, -z * north, flat), beam

    low_u, low_v, low_w = seen(frame, origins[0].xyz, 0)
    high_u, high_v = low_u, low_v
    for at in range(len(origins)):
        u, v, w = seen(frame, origins[at].xyz, 0)
        store(unsorted[at].u, 0, u)
        store(unsorted[at].v, 0, v)
        store(unsorted[at].w, 0, w)
        low_u, low_v, low_w = lower(low_u, u), lower(low_v, v), lower(low_w, w)
        high_u, high_v = upper(high_u, u), upper(high_v, v)
    range_u, range_v = (least(low_u), greatest(high_u)), (least(low_v), greatest(high_v))
    rows, cells = _axes(range_u, range_v, row_width, room)
    return Grid(frame, rows, cells, least(low_w))


@inner_kernel
def _axes(
    u: tuple[float, float], v: tuple[float, float], row_width: float, room: tuple[int, int]
) -> tuple[Axis, Axis]:
    most_cells, most_rows = room
    span_u, span_v = u[1] - u[0], v[1] - v[0]
    fitting_width = 1.1 * math.sqrt(CELLS_PER_WIDTH * span_u * span_v / most_cells)
    width = min(max(fitting_width, row_width), MOST_STRETCH * row_width)
    width = max(width, 1e-12 * max(span_u, span_v, 1.0))  # keeps the counts exact as floats
    rows, cells = int(span_u / width) + 1, int(span_v / width * CELLS_PER_WIDTH) + 1
    fair_rows = max(int(math.sqrt(most_cells / CELLS_PER_WIDTH)), most_cells // cells)
    kept_rows = min(rows, fair_rows, most_rows)
    return (
        Axis(u[0], u[1], 1 / width, rows, kept_rows),
        Axis(v[0], v[1], CELLS_PER_WIDTH / width, cells, min(cells, most_cells // kept_rows)),
    )


@inner_kernel
def sort_rays(grid: Grid, work: Workspace) -> None:
    """Move the unsorted rays into packets by a counting sort, and fill in `slots` and `starts`."""
    rows, cells, stride = grid.rows, grid.cells, grid.cells.kept + 1
    unsorted, cell_of, slots, starts = work.unsorted, work.cell_of, work.slots, work.starts
    for at in range(len(unsorted)):
        row = _folded(rows, _part(rows, load(unsorted[at].u, 0)))
        cell = _folded(cells, _part(cells, load(unsorted[at].v, 0)))
        store(cell_of, at * WIDTH, row * stride + cell)

    for cell in range(rows.kept * stride):
        starts[cell] = 0
    for ray in range(len(slots)):
        slots[ray] = starts[cell_of[ray]]
        starts[cell_of[ray]] += 1
    slot = 0
    for row in range(rows.kept):
        for cell in range(np.uint64(row * stride), np.uint64((row + 1) * stride)):
            slot, starts[cell] = slot + starts[cell], slot
        slot += -slot % WIDTH  # no packet belongs to two rows

    for ray in range(len(slots)):
        slots[ray] += starts[cell_of[ray]]
        source, lane = unsorted[ray // WIDTH], ray % WIDTH
        packet, place = work.packets[slots[ray] // WIDTH], slots[ray] % WIDTH
        packet.u[place] = source.u[lane]
        packet.v[place] = source.v[lane]
        packet.w[place] = source.w[lane]
        packet.depth[place] = 0.0


@inner_kernel
def place(shadows: Record, count: int, shift: Vector, grid: Grid) -> None:
    """Move a bundle's shadows to one of its copies, and find the rows and cells under each."""
    rows, cells = grid.rows, grid.cells
    for at in range(0, count, WIDTH):
        u, reach_u = load(shadows.home_u, at) + shift[0], load(shadows.reach_u, at)
        v, reach_v = load(shadows.home_v, at) + shift[1], load(shadows.reach_v, at)
        store(shadows.u, at, u)
        store(shadows.v, at, v)
        store(shadows.w, at, load(shadows.home_w, at) + shift[2])
        inside = (u + reach_u > rows.low) & (u - reach_u < rows.high)
        inside = inside & (v + reach_v > cells.low) & (v - reach_v < cells.high)

        first_row, first_cell = _part(rows, u - reach_u), _part(cells, v - reach_v)
        row_count = lower(_part(rows, u + reach_u) - first_row + 1.0, rows.kept)
        cell_count = _part(cells, v + reach_v) - first_cell + 1.0
        first_cell = _folded(cells, first_cell)
        end_cell = first_cell + cell_count
        across_fold = end_cell > cells.kept  # rare, so it simply takes the whole row

        store(shadows.first_row, at, _folded(rows, first_row))
        store(shadows.rows, at, where(inside, row_count, 0.0))
        store(shadows.first_cell, at, where(across_fold, 0.0, first_cell))
        store(shadows.end_cell, at, where(across_fold, cells.kept, end_cell))


@small_kernel
def _append_run(pairs: Indices, size: int, shadow: int, first: int, count: int) -> int:
    """Pair a shadow with `count` numbers from `first` on, and give the new size of the list.

    Eight are written whatever the count. A loop of varying length would cost more in mispredicted
    branches than the tests of the rays cost in all.
    """
    store_count(pairs, size, first * BUNDLE + shadow, BUNDLE)
    done = WIDTH
    while done < count:
        store_count(pairs, size + done, (first + done) * BUNDLE + shadow, BUNDLE)
        done += WIDTH
    return size + count


@inner_kernel
def pair_up(shadows: Record, count: int, grid: Grid, work: Workspace) -> int:
    """List the packets under each shadow as packet × BUNDLE + shadow, and give their number."""
    strips, starts, rows, stride = work.strips, work.starts, grid.rows.kept, grid.cells.kept + 1
    strip_count = 0
    for k in range(count):
        strip_count = _append_run(strips, strip_count, k, shadows.first_row[k], shadows.rows[k])
    size = 0
    for strip in range(strip_count):
        row, k = strips[strip] // BUNDLE, strips[strip] % BUNDLE
        row_start = (row if row < rows else row - rows) * stride
        first = starts[np.uint64(row_start + shadows.first_cell[k])]
        end = starts[np.uint64(row_start + shadows.end_cell[k])]
        packets = (end + WIDTH - 1) // WIDTH - first // WIDTH
        size = _append_run(work.pairs, size, k, first // WIDTH, packets * (end > first))
    return size

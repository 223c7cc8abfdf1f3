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
from numpy.typing import NDArray

from ...common.arrays import Floats
from ...common.kernels import kernel_with
from .lanes import WIDTH, Lanes, floor, load, lower, store, store_count, upper, where

# These kernels allocate nothing, so they can do without reference counts. They are called only by
# other kernels, and leaving out the wrappers that Python would need halves their compile time.
inner_kernel = kernel_with(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
small_kernel = kernel_with(
    _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True
)

BUNDLE = 64  # shadows that are looked up together

# The shape of the grid changes the speed and never the answer. These were found by timing.
CELLS_PER_RAY = 3
CELLS_PER_WIDTH = 4.0  # cells in a stretch of a row that is as long as the row is wide
MOST_STRETCH = 3.0  # how far the cells are enlarged before the grid is folded instead

U, V, W = 0, 1, 2
DEPTH = 3  # of a ray: the optical depth that it has met
REACH_U, REACH_V = 3, 4  # of a shadow: half the sides of the rectangle that holds it
FIRST_ROW, ROWS, FIRST_CELL, END_CELL = 0, 1, 2, 3

Indices = NDArray[np.uint32]
Vector = tuple[float, float, float]
Frame = tuple[Vector, Vector, Vector]


class Axis(NamedTuple):
    """How one coordinate is cut into `parts`, which fold on to the first `kept` of them."""

    low: float
    high: float
    parts_per_metre: float
    parts: int
    kept: int


def aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no packet straddles two."""
    size = math.prod(shape)
    memory = np.zeros(size + WIDTH)
    skip = -memory.ctypes.data // memory.itemsize % WIDTH
    return memory[skip : skip + size].reshape(shape)


def room_for(rays: int) -> tuple[int, int]:
    """The most cells and the most rows of a grid for so many rays."""
    return CELLS_PER_RAY * rays + 16, rays // WIDTH + 1


@small_kernel
def frame_of(x: float, y: float, z: float) -> Frame:
    """The axes u, v and w of a beam from this direction."""
    flat = math.sqrt(x * x + y * y)
    east, north = (x / flat, y / flat) if flat > 1e-100 else (1.0, 0.0)
    return (-north, east, 0.0), (-z * east, -z * north, flat), (x, y, z)


@small_kernel
def project(frame: Frame, x: Lanes, y: Lanes, z: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    u, v, w = frame
    return (
        x * u[0] + y * u[1] + z * u[2],
        x * v[0] + y * v[1] + z * v[2],
        x * w[0] + y * w[1] + z * w[2],
    )


@small_kernel
def _part(axis: Axis, position: Lanes) -> Lanes:
    part = floor((position - axis.low) * axis.parts_per_metre)
    return lower(upper(part, 0.0), axis.parts - 1)


@small_kernel
def _folded(axis: Axis, part: Lanes) -> Lanes:
    return part - floor((part + 0.5) * (1 / axis.kept)) * axis.kept


@inner_kernel
def bounds(origins: Floats, frame: Frame, scratch: Floats) -> tuple[Vector, Vector]:
    """The least and the greatest u, v and w of the rays' origins: (packets, 3, 8)."""
    first = project(
        frame, load(origins, (0, 0, 0)), load(origins, (0, 1, 0)), load(origins, (0, 2, 0))
    )
    low_u, low_v, low_w = first
    high_u, high_v, high_w = first
    for at in range(1, len(origins)):
        u, v, w = project(
            frame, load(origins, (at, 0, 0)), load(origins, (at, 1, 0)), load(origins, (at, 2, 0))
        )
        low_u, low_v, low_w = lower(low_u, u), lower(low_v, v), lower(low_w, w)
        high_u, high_v, high_w = upper(high_u, u), upper(high_v, v), upper(high_w, w)
    store(scratch, (0, 0), low_u)
    store(scratch, (1, 0), low_v)
    store(scratch, (2, 0), low_w)
    store(scratch, (3, 0), high_u)
    store(scratch, (4, 0), high_v)
    store(scratch, (5, 0), high_w)
    for lane in range(1, WIDTH):
        for row in range(3):
            scratch[row, 0] = min(scratch[row, 0], scratch[row, lane])
            scratch[row + 3, 0] = max(scratch[row + 3, 0], scratch[row + 3, lane])
    return (
        (scratch[0, 0], scratch[1, 0], scratch[2, 0]),
        (scratch[3, 0], scratch[4, 0], scratch[5, 0]),
    )


@inner_kernel
def lay_out(
    low: Vector, high: Vector, row_width: float, room: tuple[int, int]
) -> tuple[Axis, Axis]:
    """The rows and the cells of a grid that covers the rays and fits the room."""
    most_cells, most_rows = room
    span_u, span_v = high[U] - low[U], high[V] - low[V]
    crowding = CELLS_PER_WIDTH * span_u * span_v / (row_width * row_width * most_cells)
    width = row_width * min(max(1.1 * math.sqrt(crowding), 1.0), MOST_STRETCH)
    width = max(width, 1e-12 * max(span_u, span_v))  # keeps the counts exact as floats
    rows, cells = int(span_u / width) + 1, int(span_v / width * CELLS_PER_WIDTH) + 1
    fair_rows = max(int(math.sqrt(most_cells / CELLS_PER_WIDTH)), most_cells // cells)
    kept_rows = min(rows, fair_rows, most_rows)
    return (
        Axis(low[U], high[U], 1 / width, rows, kept_rows),
        Axis(low[V], high[V], CELLS_PER_WIDTH / width, cells, min(cells, most_cells // kept_rows)),
    )


@inner_kernel
def sort_rays(
    origins: Floats,
    frame: Frame,
    rows: Axis,
    cells: Axis,
    starts: Indices,
    slots: Indices,
    projected: Floats,
    cell_of: Indices,
    packets: Floats,
) -> None:
    """Fill `packets` by a counting sort. Ray i goes to `slots[i]`.

    `starts` gets the first slot of every cell, and after each row's cells the end of that row.
    """
    stride = cells.kept + 1
    for at in range(len(origins)):
        u, v, w = project(
            frame, load(origins, (at, 0, 0)), load(origins, (at, 1, 0)), load(origins, (at, 2, 0))
        )
        store(projected, (U, at * WIDTH), u)
        store(projected, (V, at * WIDTH), v)
        store(projected, (W, at * WIDTH), w)
        cell = _folded(rows, _part(rows, u)) * stride + _folded(cells, _part(cells, v))
        store(cell_of, (at * WIDTH,), cell)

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
        packet, lane = slots[ray] // WIDTH, slots[ray] % WIDTH
        packets[packet, U, lane] = projected[U, ray]
        packets[packet, V, lane] = projected[V, ray]
        packets[packet, W, lane] = projected[W, ray]
        packets[packet, DEPTH, lane] = 0.0


@inner_kernel
def cover(
    shadows: Floats, count: int, shift: Vector, rows: Axis, cells: Axis, covered: Indices
) -> None:
    """Find the rows and cells under each shadow of a bundle, when it is moved by `shift`."""
    for at in range(0, count, WIDTH):
        u, reach_u = load(shadows, (U, at)) + shift[U], load(shadows, (REACH_U, at))
        v, reach_v = load(shadows, (V, at)) + shift[V], load(shadows, (REACH_V, at))
        inside = (u + reach_u > rows.low) & (u - reach_u < rows.high)
        inside = inside & (v + reach_v > cells.low) & (v - reach_v < cells.high)

        first_row, first_cell = _part(rows, u - reach_u), _part(cells, v - reach_v)
        row_count = lower(_part(rows, u + reach_u) - first_row + 1.0, rows.kept)
        cell_count = _part(cells, v + reach_v) - first_cell + 1.0
        first_cell = _folded(cells, first_cell)
        end_cell = first_cell + cell_count
        across_fold = end_cell > cells.kept  # rare, so it simply takes the whole row

        store(covered, (FIRST_ROW, at), _folded(rows, first_row))
        store(covered, (ROWS, at), where(inside, row_count, 0.0))
        store(covered, (FIRST_CELL, at), where(across_fold, 0.0, first_cell))
        store(covered, (END_CELL, at), where(across_fold, cells.kept, end_cell))


@small_kernel
def _append_run(pairs: Indices, size: int, shadow: int, first: int, count: int) -> int:
    """Pair a shadow with `count` numbers from `first` on, and give the new size of the list.

    Eight are written whatever the count. A loop of varying length would cost more in mispredicted
    branches than the tests of the rays cost in all.
    """
    store_count(pairs, (size,), first * BUNDLE + shadow, BUNDLE)
    done = WIDTH
    while done < count:
        store_count(pairs, (size + done,), (first + done) * BUNDLE + shadow, BUNDLE)
        done += WIDTH
    return size + count


@inner_kernel
def pair_up(
    covered: Indices,
    count: int,
    rows: Axis,
    cells: Axis,
    starts: Indices,
    strips: Indices,
    pairs: Indices,
) -> int:
    """List the packets under each shadow as packet × BUNDLE + shadow, and give their number."""
    strip_count = 0
    for shadow in range(count):
        first_row, row_count = covered[FIRST_ROW, shadow], covered[ROWS, shadow]
        strip_count = _append_run(strips, strip_count, shadow, first_row, row_count)
    size = 0
    for strip in range(strip_count):
        row, shadow = strips[strip] // BUNDLE, strips[strip] % BUNDLE
        row_start = (row if row < rows.kept else row - rows.kept) * (cells.kept + 1)
        first = starts[np.uint64(row_start + covered[FIRST_CELL, shadow])]
        end = starts[np.uint64(row_start + covered[END_CELL, shadow])]
        packets = (end + WIDTH - 1) // WIDTH - first // WIDTH
        size = _append_run(pairs, size, shadow, first // WIDTH, packets * (end > first))
    return size

"""The kernels of exact light: each organ's shadow, and the rays that pass through it.

Organs come in bundles of one shape (see `bundles.py`). For each direction a bundle is projected
once into a table of shadows, and that table is then laid on the rays once for each of its copies.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.kernels import kernel_with
from .extinction import k_at
from .grid import (
    BUNDLE,
    DEPTH,
    REACH_U,
    REACH_V,
    Frame,
    Indices,
    U,
    V,
    Vector,
    W,
    aligned,
    bounds,
    cover,
    frame_of,
    inner_kernel,
    lay_out,
    pair_up,
    project,
    room_for,
    small_kernel,
    sort_rays,
)
from .lanes import WIDTH, Lanes, load, lower, sqrt, store, upper, where
from .rays import TOUCHING

# The columns of a bundle. A vector takes three, and the two shapes share all after the centre.
CENTRE = 0
AXIS, HALF_LENGTH, RADIUS, DENSITY, CURVE, RECEIVER = 3, 6, 7, 8, 9, 10
MAJOR, MINOR, AXES_PRODUCT, LEAF_DEPTH = 3, 6, 9, 10
COLUMNS = 11
WOOD, NEEDLES, LEAVES = 0, 1, 2

# The columns of a table of shadows, after U, V, W, REACH_U and REACH_V.
ALONG_U, ALONG_V, SIN, COS, PER_SIN, PER_COS, DEPTH_PER_METRE, OWN_SLOT = range(5, 13)
MAJOR_U, MAJOR_V, MAJOR_W, MINOR_U, MINOR_V, MINOR_W, CLEARANCE = range(5, 12)
SHADOW_COLUMNS = 13

TINY = 1e-30  # stands in for a sine or cosine of 0, so that no case needs a branch of its own
LANE_NUMBERS = np.arange(float(WIDTH))


class Bundles(NamedTuple):
    """All that casts shade, in bundles of up to 64 organs of one kind that lie close together."""

    organs: Floats
    """(bundles, COLUMNS, BUNDLE)."""
    labels: Ints
    """Each bundle's kind, number of organs, and first and end row in `offsets`."""
    boxes: Floats
    """The middle and the half sides of the box that holds each bundle."""
    offsets: Floats
    """Where copies stand. Row 0 is (0, 0) and is for the receivers' own organs."""


class Workspace(NamedTuple):
    """The memory that one thread needs to trace a direction."""

    starts: Indices
    slots: Indices
    projected: Floats
    cell_of: Indices
    packets: Floats
    shadows: Floats
    covered: Indices
    strips: Indices
    pairs: Indices

    @classmethod
    def for_rays(cls, rays: int) -> "Workspace":
        cells, rows = room_for(rays)
        padded = rays + -rays % WIDTH
        packets = padded // WIDTH + rows
        return cls(
            starts=np.empty(cells + rows, np.uint32),
            slots=np.empty(rays, np.uint32),
            projected=aligned(3, padded),
            cell_of=np.empty(padded, np.uint32),
            packets=aligned(packets, 4, WIDTH),
            shadows=aligned(SHADOW_COLUMNS, BUNDLE),
            covered=np.empty((4, BUNDLE), np.uint32),
            strips=np.empty(BUNDLE * rows + WIDTH, np.uint32),
            pairs=np.empty(BUNDLE * packets + WIDTH, np.uint32),
        )


@small_kernel
def _seen(frame: Frame, organs: Floats, column: int, at: int) -> tuple[Lanes, Lanes, Lanes]:
    """A vector of eight organs in the beam's coordinates."""
    x, y = load(organs, (column, at)), load(organs, (column + 1, at))
    return project(frame, x, y, load(organs, (column + 2, at)))


@inner_kernel
def _project_centres(organs: Floats, count: int, frame: Frame, shadows: Floats) -> None:
    for at in range(0, count, WIDTH):
        u, v, w = _seen(frame, organs, CENTRE, at)
        store(shadows, (U, at), u)
        store(shadows, (V, at), v)
        store(shadows, (W, at), w)


@inner_kernel
def _project_cylinders(organs: Floats, count: int, frame: Frame, shadows: Floats) -> None:
    """φ is the angle between the axis and the plane across the beam, as in eq. 10."""
    for at in range(0, count, WIDTH):
        u, v, w = _seen(frame, organs, AXIS, at)
        half_length, radius = load(organs, (HALF_LENGTH, at)), load(organs, (RADIUS, at))
        store(shadows, (REACH_U, at), half_length * abs(u) + radius * sqrt(v * v + w * w))
        store(shadows, (REACH_V, at), half_length * abs(v) + radius * sqrt(u * u + w * w))

        u = where(abs(u) + abs(v) > TINY, u, TINY)
        sin, cos = upper(abs(w), TINY), sqrt(u * u + v * v)
        per_both = 1.0 / (sin * cos)
        skywards = where(w < 0.0, -1.0, 1.0) * per_both * sin
        store(shadows, (ALONG_U, at), u * skywards)
        store(shadows, (ALONG_V, at), v * skywards)
        store(shadows, (SIN, at), sin)
        store(shadows, (COS, at), cos)
        store(shadows, (PER_SIN, at), per_both * cos)
        store(shadows, (PER_COS, at), per_both * sin)
        store(shadows, (DEPTH_PER_METRE, at), load(organs, (DENSITY, at)))


@inner_kernel
def _cross_cylinders(
    organs: Floats, shadows: Floats, shift: Vector, pairs: Indices, count: int, packets: Floats
) -> None:
    """Add K × density × the length of each ray inside each cylinder (eq. 8)."""
    for pair in range(count):
        packet, k = pairs[pair] // BUNDLE, pairs[pair] % BUNDLE
        u = load(packets, (packet, U, 0)) - (shadows[U, k] + shift[U])
        v = load(packets, (packet, V, 0)) - (shadows[V, k] + shift[V])
        start = load(packets, (packet, W, 0)) - (shadows[W, k] + shift[W])
        along = u * shadows[ALONG_U, k] + v * shadows[ALONG_V, k]
        beside = v * shadows[ALONG_U, k] - u * shadows[ALONG_V, k]

        # The stretches of w in which the ray is inside the tube, and between the two ends.
        half_chord = sqrt(upper(organs[RADIUS, k] * organs[RADIUS, k] - beside * beside, 0.0))
        off_axis, off_middle = along * shadows[SIN, k], along * shadows[COS, k]
        tube_in = (off_axis - half_chord) * shadows[PER_COS, k]
        tube_out = (off_axis + half_chord) * shadows[PER_COS, k]
        ends_in = (-organs[HALF_LENGTH, k] - off_middle) * shadows[PER_SIN, k]
        ends_out = (organs[HALF_LENGTH, k] - off_middle) * shadows[PER_SIN, k]
        enters, leaves = upper(upper(tube_in, ends_in), start), lower(tube_out, ends_out)

        foreign = load(LANE_NUMBERS, (0,)) != shadows[OWN_SLOT, k] - packet * WIDTH
        depth = load(packets, (packet, DEPTH, 0))
        deeper = depth + (leaves - enters) * shadows[DEPTH_PER_METRE, k]
        store(packets, (packet, DEPTH, 0), where((leaves > enters) & foreign, deeper, depth))


@inner_kernel
def _project_leaves(organs: Floats, count: int, frame: Frame, shadows: Floats) -> None:
    for at in range(0, count, WIDTH):
        major_u, major_v, major_w = _seen(frame, organs, MAJOR, at)
        minor_u, minor_v, minor_w = _seen(frame, organs, MINOR, at)
        store(shadows, (REACH_U, at), sqrt(major_u * major_u + minor_u * minor_u))
        store(shadows, (REACH_V, at), sqrt(major_v * major_v + minor_v * minor_v))

        # Infinite for a leaf that is seen edge on, which then fails every test.
        per_area = 1.0 / (major_u * minor_v - major_v * minor_u)
        store(shadows, (MAJOR_U, at), major_u * per_area)
        store(shadows, (MAJOR_V, at), major_v * per_area)
        store(shadows, (MAJOR_W, at), major_w)
        store(shadows, (MINOR_U, at), minor_u * per_area)
        store(shadows, (MINOR_V, at), minor_v * per_area)
        store(shadows, (MINOR_W, at), minor_w)
        per_cosine = abs(per_area) * load(organs, (AXES_PRODUCT, at))
        store(shadows, (CLEARANCE, at), per_cosine * TOUCHING)


@inner_kernel
def _cross_leaves(
    organs: Floats, shadows: Floats, shift: Vector, pairs: Indices, count: int, packets: Floats
) -> None:
    """Add a leaf's optical depth to each ray that crosses its ellipse (eq. 11)."""
    for pair in range(count):
        packet, k = pairs[pair] // BUNDLE, pairs[pair] % BUNDLE
        u = load(packets, (packet, U, 0)) - (shadows[U, k] + shift[U])
        v = load(packets, (packet, V, 0)) - (shadows[V, k] + shift[V])
        start = load(packets, (packet, W, 0)) - (shadows[W, k] + shift[W])

        # Where the ray meets the leaf's plane, in units of the two semi-axes.
        major = u * shadows[MINOR_V, k] - v * shadows[MINOR_U, k]
        minor = v * shadows[MAJOR_U, k] - u * shadows[MAJOR_V, k]
        ahead = major * shadows[MAJOR_W, k] + minor * shadows[MINOR_W, k] - start
        crosses = (major * major + minor * minor < 1.0) & (ahead > shadows[CLEARANCE, k])

        depth = load(packets, (packet, DEPTH, 0))
        store(packets, (packet, DEPTH, 0), where(crosses, depth + organs[LEAF_DEPTH, k], depth))


@inner_kernel
def _project(
    organs: Floats,
    kind: int,
    count: int,
    frame: Frame,
    curves: tuple[Floats, Floats],
    shadows: Floats,
) -> None:
    _project_centres(organs, count, frame, shadows)
    if kind == LEAVES:
        _project_leaves(organs, count, frame, shadows)
    else:
        _project_cylinders(organs, count, frame, shadows)
    if kind == NEEDLES:
        for k in range(count):
            shadows[DEPTH_PER_METRE, k] *= k_at(curves, int(organs[CURVE, k]), shadows[SIN, k])


@inner_kernel
def _exempt(organs: Floats, count: int, at_home: bool, slots: Indices, shadows: Floats) -> None:
    """Note each cylinder's own ray, which it does not shade. Its copies do."""
    for k in range(count):
        ray = int(organs[RECEIVER, k])
        shadows[OWN_SLOT, k] = slots[max(ray, 0)] if at_home and ray >= 0 else -1.0


@small_kernel
def _reach(axis: Vector, box: Floats) -> float:
    return float(abs(axis[0]) * box[3] + abs(axis[1]) * box[4] + abs(axis[2]) * box[5])


@kernel_with(_nrt=False, no_cfunc_wrapper=True)
def trace(
    origins: Floats,
    bundles: Bundles,
    curves: tuple[Floats, Floats],
    row_width: float,
    room: tuple[int, int],
    work: Workspace,
    directions: Floats,
    repeats: Floats,
    repeat_starts: Ints,
    depths: Floats,
) -> None:
    """Write the optical depth along every ray into `depths`: (directions, receivers).

    Direction d sees the whole scene at each of `repeats[repeat_starts[d] : repeat_starts[d + 1]]`.
    """
    shadows, slots, packets = work.shadows, work.slots, work.packets
    for d in range(len(directions)):
        frame = frame_of(directions[d, 0], directions[d, 1], directions[d, 2])
        low, high = bounds(origins, frame, shadows)
        rows, cells = lay_out(low, high, row_width, room)
        sort_rays(
            origins, frame, rows, cells, work.starts, slots, work.projected, work.cell_of, packets
        )

        for bundle in range(len(bundles.organs)):
            organs, box, label = (
                bundles.organs[bundle],
                bundles.boxes[bundle],
                bundles.labels[bundle],
            )
            kind, count = label[0], label[1]
            u, v, w = project(frame, box[0], box[1], box[2])
            reach_u, reach_v, reach_w = (
                _reach(frame[U], box),
                _reach(frame[V], box),
                _reach(frame[W], box),
            )
            projected = False
            for repeat in range(repeat_starts[d], repeat_starts[d + 1]):
                for copy in range(label[2], label[3]):
                    x = bundles.offsets[copy, 0] + repeats[repeat, 0]
                    y = bundles.offsets[copy, 1] + repeats[repeat, 1]
                    shift = project(frame, x, y, 0.0)
                    if (
                        not low[U] - reach_u <= u + shift[U] <= high[U] + reach_u
                        or not low[V] - reach_v <= v + shift[V] <= high[V] + reach_v
                        or w + shift[W] + reach_w < low[W]
                    ):
                        continue
                    if not projected:
                        _project(organs, kind, count, frame, curves, shadows)
                        projected = True
                    cover(shadows, count, shift, rows, cells, work.covered)
                    size = pair_up(
                        work.covered, count, rows, cells, work.starts, work.strips, work.pairs
                    )
                    if kind == LEAVES:
                        _cross_leaves(organs, shadows, shift, work.pairs, size, packets)
                    else:
                        _exempt(organs, count, copy == 0 and x == 0 and y == 0, slots, shadows)
                        _cross_cylinders(organs, shadows, shift, work.pairs, size, packets)

        for ray in range(len(slots)):
            depths[d, ray] = packets[slots[ray] // WIDTH, DEPTH, slots[ray] % WIDTH]

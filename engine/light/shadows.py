"""The kernels of exact light: each organ's shadow, and the rays that pass through it.

For each direction a bundle of organs is projected once, and its shadows are then laid on the rays
once for every copy that is in view. Equation numbers are those of Perttunen (2009).
"""

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.kernels import inner_kernel, kernel_with, record_at, small_kernel
from .extinction import KTables, k_at
from .grid import Grid, Vector, lay_out, pair_up, place, project, seen, sort_rays
from .lanes import WIDTH, Lanes, any_lane, load, lower, sqrt, store, upper, where
from .layout import BUNDLE, CYLINDERS, LEAVES, Indices, Record, Records, Workspace
from .rays import TOUCHING

TINY = 1e-30  # stands in for a sine or cosine of 0, so that no case needs a branch of its own
MARGIN = 1e-6  # m round a box, so that rounding leaves out nothing that a ray meets
LANE_NUMBERS = np.arange(float(WIDTH))
_cylinders_at, _leaves_at = record_at(CYLINDERS), record_at(LEAVES)
_CYLINDER_BYTES, _LEAF_BYTES = CYLINDERS.itemsize, LEAVES.itemsize


@kernel_with(_nrt=False, no_cfunc_wrapper=True)
def trace(
    origins: Records,
    origins_box: Floats,
    shades: Records,
    offsets: Floats,
    row_width: float,
    curves: KTables,
    room: tuple[int, int],
    work: Workspace,
    copies: Floats,
    directions: Floats,
    repeats: Floats,
    repeat_starts: Ints,
    depths: Floats,
) -> None:
    """Write the optical depth along every ray into `depths`: (directions, receivers).

    Direction d sees the whole scene at each of `repeats[repeat_starts[d] : repeat_starts[d + 1]]`.
    `copies` has room for the shifts of all the copies of one bundle.
    """
    shadows, slots, packets = work.shadows[0], work.slots, work.packets
    home = offsets[:1]
    for d in range(len(directions)):
        beam = (directions[d, 0], directions[d, 1], directions[d, 2])
        grid = lay_out(origins, beam, row_width, room, work.unsorted)
        sort_rays(grid, work)
        view = grid, origins_box
        lattice = repeats[repeat_starts[d] : repeat_starts[d + 1]]

        for shade in shades:
            if not _copies_in_view((shade.middle, shade.half_sides), home, lattice, view, copies):
                continue
            for address in range(shade.cylinders[0], shade.cylinders[1], _CYLINDER_BYTES):
                bundle = _cylinders_at(address)
                box = bundle.middle, bundle.half_sides
                places = offsets[bundle.first_copy : bundle.end_copy]
                for copy in range(_copies_in_view(box, places, lattice, view, copies)):
                    if copy == 0:
                        project_cylinders(bundle, grid, curves, shadows)
                    shift = (copies[copy, 0], copies[copy, 1], copies[copy, 2])
                    place(shadows, bundle.count, shift, grid)
                    first = shade.first_receiver if shift == (0.0, 0.0, 0.0) else -1
                    _exempt(bundle, first, slots, shadows)
                    count = pair_up(shadows, bundle.count, grid, work)
                    if not bundle.has_needles:
                        count = _keep_near_wood(shadows, work.pairs[:count], packets)
                    pairs = work.pairs[:count]
                    cross_cylinders(shadows, pairs, packets)

            for address in range(shade.leaves[0], shade.leaves[1], _LEAF_BYTES):
                bundle = _leaves_at(address)
                box = bundle.middle, bundle.half_sides
                places = offsets[bundle.first_copy : bundle.end_copy]
                for copy in range(_copies_in_view(box, places, lattice, view, copies)):
                    if copy == 0:
                        project_leaves(bundle, grid, shadows)
                    shift = (copies[copy, 0], copies[copy, 1], copies[copy, 2])
                    place(shadows, bundle.count, shift, grid)
                    pairs = work.pairs[: pair_up(shadows, bundle.count, grid, work)]
                    cross_leaves(bundle, shadows, pairs, packets)

        for ray in range(len(slots)):
            depths[d, ray] = packets[slots[ray] // WIDTH].depth[slots[ray] % WIDTH]


@inner_kernel
def _copies_in_view(
    box: tuple[Floats, Floats],
    offsets: Floats,
    lattice: Floats,
    view: tuple[Grid, Floats],
    copies: Floats,
) -> int:
    """List the shifts, as u, v and w, of a box's copies that lie neither beside nor behind rays."""
    grid, origins_box = view
    (across, up, along), (middle, half_sides) = grid.frame, box
    x, y, z = half_sides[0], half_sides[1], half_sides[2]
    reach_u = abs(across[0]) * x + abs(across[1]) * y + abs(across[2]) * z
    reach_v = abs(up[0]) * x + abs(up[1]) * y + abs(up[2]) * z
    reach_w = abs(along[0]) * x + abs(along[1]) * y + abs(along[2]) * z
    u, v, w = project(grid.frame, middle[0], middle[1], middle[2])
    least_u, most_u = grid.rows.low - reach_u - u, grid.rows.high + reach_u - u
    least_v, most_v = grid.cells.low - reach_v - v, grid.cells.high + reach_v - v
    least_w = grid.lowest_w - reach_w - w
    count = 0
    for repeat in range(len(lattice)):
        for copy in range(len(offsets)):
            x, y = offsets[copy, 0] + lattice[repeat, 0], offsets[copy, 1] + lattice[repeat, 1]
            u, v, w = project(grid.frame, x, y, 0.0)
            copies[count, 0], copies[count, 1], copies[count, 2] = u, v, w
            if (least_u < u) & (u < most_u) & (least_v < v) & (v < most_v) & (least_w < w):
                count += _is_on_the_way(origins_box, along, box, (x, y, 0.0))
    return count


@small_kernel
def _is_on_the_way(
    origins_box: Floats, beam: Vector, box: tuple[Floats, Floats], shift: Vector
) -> bool:
    """Whether any ray from within the box of the origins can meet a shifted box."""
    enters, leaves = 0.0, np.inf
    for axis in range(3):
        middle, half_side = box[0][axis] + shift[axis], box[1][axis] + MARGIN
        per_metre = 1 / (beam[axis] + TINY)
        one = (middle - half_side - origins_box[1, axis]) * per_metre
        other = (middle + half_side - origins_box[0, axis]) * per_metre
        enters, leaves = max(enters, min(one, other)), min(leaves, max(one, other))
    return enters <= leaves


@inner_kernel
def project_cylinders(bundle: Record, grid: Grid, curves: KTables, shadows: Record) -> None:
    """The sine and cosine are of φ, the angle between the axis and the plane across the beam."""
    for at in range(0, bundle.count, WIDTH):
        u, v, w = seen(grid.frame, bundle.centre, at)
        store(shadows.home_u, at, u)
        store(shadows.home_v, at, v)
        store(shadows.home_w, at, w)

        u, v, w = seen(grid.frame, bundle.axis, at)
        half_length, radius = load(bundle.half_length, at), load(bundle.radius, at)
        store(shadows.reach_u, at, half_length * abs(u) + radius * sqrt(v * v + w * w))
        store(shadows.reach_v, at, half_length * abs(v) + radius * sqrt(u * u + w * w))

        u = where(abs(u) + abs(v) > TINY, u, TINY)
        sin, cos = upper(abs(w), TINY), sqrt(u * u + v * v)
        per_both = 1.0 / (sin * cos)
        per_sin, per_cos = per_both * cos, per_both * sin
        skywards = where(w < 0.0, -1.0, 1.0) * per_cos
        store(shadows.along_u, at, u * skywards)
        store(shadows.along_v, at, v * skywards)
        store(shadows.sin, at, sin)
        store(shadows.tan, at, sin * per_cos)
        store(shadows.cot, at, cos * per_sin)
        store(shadows.per_cos, at, per_cos)
        store(shadows.to_end, at, half_length * per_sin)
        store(shadows.radius_squared, at, radius * radius)
        store(shadows.depth_per_metre, at, load(bundle.density, at))
    if bundle.has_needles:
        for k in range(bundle.count):
            shadows.depth_per_metre[k] *= k_at(curves, bundle.curve[k], shadows.sin[k])


@inner_kernel
def _exempt(bundle: Record, first_receiver: int, slots: Indices, shadows: Record) -> None:
    """Note the slot of each cylinder's own ray, which it does not shade. Its copies do."""
    for k in range(BUNDLE):
        shadows.own_slot[k] = -1.0
    if first_receiver >= 0 and bundle.receiver[0] >= 0:
        for k in range(bundle.count):
            shadows.own_slot[k] = slots[np.uint32(first_receiver + bundle.receiver[k])]


@small_kernel
def stretch_inside(shadows: Record, k: int, u: Lanes, v: Lanes) -> tuple[Lanes, Lanes]:
    """The w at which lines enter and leave cylinder k. All three are counted from its centre."""
    along = u * shadows.along_u[k] + v * shadows.along_v[k]
    beside = v * shadows.along_u[k] - u * shadows.along_v[k]

    # The stretches of w in which a line is inside the tube, and between the planes of its ends.
    half_chord = sqrt(upper(shadows.radius_squared[k] - beside * beside, 0.0))
    at_axis, to_wall = along * shadows.tan[k], half_chord * shadows.per_cos[k]
    past_middle, to_end = along * shadows.cot[k], shadows.to_end[k]
    enters = upper(at_axis - to_wall, -to_end - past_middle)
    return enters, lower(at_axis + to_wall, to_end - past_middle)


@inner_kernel
def _keep_near_wood(shadows: Record, pairs: Indices, packets: Records) -> int:
    """Move to the front the pairs in which a ray passes within the radius, and give their number.

    A twig is thin, so most of the rays under its rectangle fail this short test.
    """
    count = np.uint64(0)
    for pair in pairs:
        rays, k = packets[pair // BUNDLE], pair % BUNDLE
        u, v = load(rays.u, 0) - shadows.u[k], load(rays.v, 0) - shadows.v[k]
        beside = v * shadows.along_u[k] - u * shadows.along_v[k]
        pairs[count] = pair
        count += np.uint64(any_lane(beside * beside < shadows.radius_squared[k]))
    return int(count)


@inner_kernel
def cross_cylinders(shadows: Record, pairs: Indices, packets: Records) -> None:
    """Add K × density × the length of each ray inside each cylinder (eq. 8)."""
    for pair in pairs:
        rays, k = packets[pair // BUNDLE], pair % BUNDLE
        u, v = load(rays.u, 0) - shadows.u[k], load(rays.v, 0) - shadows.v[k]
        enters, leaves = stretch_inside(shadows, k, u, v)
        enters = upper(enters, load(rays.w, 0) - shadows.w[k])
        foreign = load(LANE_NUMBERS, 0) + pair // BUNDLE * WIDTH != shadows.own_slot[k]
        path = where(foreign, upper(leaves - enters, 0.0), 0.0)
        store(rays.depth, 0, load(rays.depth, 0) + path * shadows.depth_per_metre[k])


@inner_kernel
def project_leaves(bundle: Record, grid: Grid, shadows: Record) -> None:
    for at in range(0, bundle.count, WIDTH):
        u, v, w = seen(grid.frame, bundle.centre, at)
        store(shadows.home_u, at, u)
        store(shadows.home_v, at, v)

        major_u, major_v, major_w = seen(grid.frame, bundle.major, at)
        minor_u, minor_v, minor_w = seen(grid.frame, bundle.minor, at)
        store(shadows.reach_u, at, sqrt(major_u * major_u + minor_u * minor_u))
        store(shadows.reach_v, at, sqrt(major_v * major_v + minor_v * minor_v))

        # Infinite for a leaf that is seen edge on, which then fails every test.
        per_area = 1.0 / (major_u * minor_v - major_v * minor_u)
        store(shadows.major_u, at, major_u * per_area)
        store(shadows.major_v, at, major_v * per_area)
        store(shadows.major_w, at, major_w)
        store(shadows.minor_u, at, minor_u * per_area)
        store(shadows.minor_v, at, minor_v * per_area)
        store(shadows.minor_w, at, minor_w)
        per_cosine = abs(per_area) * load(bundle.axes_product, at)
        store(shadows.home_w, at, w - per_cosine * TOUCHING)  # just behind its own ray's start


@small_kernel
def meeting_leaf(shadows: Record, k: int, u: Lanes, v: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Where lines at (u, v) from the centre of leaf k meet its plane: in its semi-axes, and w."""
    major = u * shadows.minor_v[k] - v * shadows.minor_u[k]
    minor = v * shadows.major_u[k] - u * shadows.major_v[k]
    w = shadows.w[k] + major * shadows.major_w[k] + minor * shadows.minor_w[k]
    return major, minor, w


@inner_kernel
def cross_leaves(bundle: Record, shadows: Record, pairs: Indices, packets: Records) -> None:
    """Add a leaf's optical depth to each ray that crosses its ellipse (eq. 11)."""
    for pair in pairs:
        rays, k = packets[pair // BUNDLE], pair % BUNDLE
        u, v = load(rays.u, 0) - shadows.u[k], load(rays.v, 0) - shadows.v[k]
        major, minor, w = meeting_leaf(shadows, k, u, v)
        crosses = (major * major + minor * minor < 1.0) & (w > load(rays.w, 0))
        store(rays.depth, 0, load(rays.depth, 0) + where(crosses, bundle.depth[k], 0.0))

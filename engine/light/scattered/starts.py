"""Kernels: where on a target its rays start, and how much of a beam it faces."""

from functools import cache

import numpy as np

from ....common.arrays import Floats, Ints
from ....common.kernels import inner_kernel, small_kernel
from ..extinction import KTables, k_at
from ..grid import Vector
from ..lanes import WIDTH, Lanes, floor, load, lower, sqrt, store, upper, where
from ..layout import Record, Records
from ..rays import TOUCHING
from ..shadows import TINY
from .targets import BALL, PATCH, SHOOT, WOOD

POINTS = 2**13  # in the table; a target that needs more starts again, with other directions

Vectors = tuple[Lanes, Lanes, Lanes]


@cache
def even_points() -> Floats:
    """Points of which any run is evenly spread: the sequences R2 and R3 of Roberts (2018).

    The shape is (2, POINTS, 4): for what is flat and for what is solid, two numbers from 0 to 1
    and the cosine and sine of an angle.
    """
    flat, solid = 1.324717957244746, 1.2207440846057596  # x³ = x + 1 and x⁴ = x + 1
    steps = np.array([flat ** -np.array([1.0, 2, 2]), solid ** -np.array([1.0, 2, 3])])
    first, second, turn = np.moveaxis(steps[:, None] * np.arange(POINTS)[:, None] % 1, 2, 0)
    # A shoot's quarters take turns, so that even a few rays are shared out evenly among them.
    number = np.arange(POINTS)
    first[1], second[1] = (number % 2 + first[1]) / 2, ((number + 1) // 2 % 2 + second[1]) / 2
    return np.stack([first, second, np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn)], axis=2)


@small_kernel
def _point_of(table: Floats, form: int, number: int) -> tuple[float, float, float, float]:
    """The row of `even_points` for a ray with this number, from a target of this shape."""
    row = table[np.uint64(form == SHOOT), np.uint64(number) % np.uint64(POINTS)]
    return row[0], row[1], row[2], row[3]


@small_kernel
def quarter_of(table: Floats, form: int, number: int) -> int:
    """The quarter of a blade or a shoot in which that ray starts."""
    first, second, cos, sin = _point_of(table, form, number)
    return 2 * (first >= 0.5) + (second >= 0.5) if form == SHOOT else 2 * (cos < 0) + (sin < 0)


@small_kernel
def fraction(x: Lanes) -> Lanes:
    return x - floor(x)


@small_kernel
def _vectors(rows: Record) -> Vectors:
    return load(rows, (0, 0)), load(rows, (1, 0)), load(rows, (2, 0))


@small_kernel
def _times(a: Vectors, factor: Lanes) -> Vectors:
    return a[0] * factor, a[1] * factor, a[2] * factor


@small_kernel
def _moved(point: Vectors, direction: Vectors, distance: Lanes) -> Vectors:
    x, y, z = _times(direction, distance)
    return point[0] + x, point[1] + y, point[2] + z


@small_kernel
def _dot(a: Vectors, b: Vectors) -> Lanes:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@small_kernel
def _cross(a: Vectors, b: Vectors) -> Vectors:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inner_kernel
def start_rays(
    targets: Records,
    beam: Vector,
    first_points: Ints,
    counts: Ints,
    table: Floats,
    period: tuple[float, float],
    origins: Records,
    thickness: Floats,
) -> int:
    """Write the rays of one direction in packets, and give the number of packets.

    A target of grade g gets `counts[g]` rays, from the points `first_points[g]` onwards. They are
    spread evenly over its area, its needles' volume, or the silhouette of what is solid.
    `thickness` is the length of the ray's line in the solid, behind its start.
    """
    at = 0
    for packet in targets:
        form, grade = packet.form, packet.grade
        centre, axis = _vectors(packet.centre), _vectors(packet.axis)
        across, along = _vectors(packet.across), _vectors(packet.along)
        radius, half_length = load(packet.radius, 0), load(packet.half_length, 0)
        zero = radius * 0.0
        towards = (zero + beam[0], zero + beam[1], zero + beam[2])
        sin = cos = side_share = zero
        if form >= WOOD:  # turn the frame: `across` the beam, `along` and `axis` leaning to it
            axis = _times(axis, where(_dot(axis, towards) < 0.0, -1.0, 1.0))
            across = _moved(_cross(axis, towards), across, 1e-12 / radius)
            across = _times(across, 1.0 / sqrt(_dot(across, across)))
            along = _cross(across, axis if form == WOOD else towards)
            sin, cos = upper(_dot(axis, towards), TINY), upper(_dot(along, towards), TINY)
            side = 4.0 * half_length * cos
            side_share = side / (side + np.pi * radius * sin)

        for number in range(first_points[grade], first_points[grade] + counts[grade]):
            row = _point_of(table, form, number)
            first = fraction(load(packet.first_shift, 0) + row[0])
            second = fraction(load(packet.second_shift, 0) + row[1])
            if form == SHOOT:  # shifted within the point's own quarter
                first = (fraction(load(packet.first_shift, 0) + 2 * row[0]) + int(2 * row[0])) * 0.5
                second = (
                    fraction(load(packet.second_shift, 0) + 2 * row[1]) + int(2 * row[1])
                ) * 0.5
            out = sqrt(first)
            a, b, c, behind = out * row[2], out * row[3], (2.0 * second - 1.0) * half_length, zero
            if form == PATCH:
                a, b = 2.0 * first - 1.0, 2.0 * second - 1.0
            elif form == WOOD:  # on the side that the beam lights, or else on the lit end
                on_side = second < side_share
                a = where(on_side, 2.0 * first - 1.0, a) * radius
                half_chord = sqrt(upper(radius * radius - a * a, 0.0))
                b = where(on_side, half_chord, b * radius)
                c = where(on_side, 2.0 * second / side_share - 1.0, 1.0) * half_length
                behind = lower((b + half_chord) / cos, (c + half_length) / sin) + 2 * TOUCHING
            elif form == BALL:
                a, b, c, axis = a * radius, b * radius, sqrt(1.0 - first) * radius, towards
                behind = 2.0 * c + 2 * TOUCHING
            point = _moved(_moved(_moved(centre, across, a), along, b), axis, c)
            x, y, z = _moved(point, towards, zero + TOUCHING) if form >= WOOD else point
            if period[0] > 0:  # to the copy of the ray whose line meets the ground on the plot
                x -= floor((x - z * (beam[0] / beam[2])) * (1 / period[0]) + 0.5) * period[0]
                y -= floor((y - z * (beam[1] / beam[2])) * (1 / period[1]) + 0.5) * period[1]
            store(origins[at].xyz, (0, 0), x)
            store(origins[at].xyz, (1, 0), y)
            store(origins[at].xyz, (2, 0), z)
            store(thickness, at * WIDTH, behind)
            at += 1
    return at


@inner_kernel
def write_slants(packet: Record, beam: Vector, curves: KTables, slants: Floats) -> None:
    """The cross-sections of eight targets towards a beam, over their areas.

    That of a blade is the cosine of eq. 12 (Perttunen 2009), negative if the beam meets its back.
    That of a shoot is K(φ), which the caller still has to divide by twice the mean K.
    """
    x, y, z = _vectors(packet.axis)
    slant = x * beam[0] + y * beam[1] + z * beam[2]
    if packet.form == WOOD:
        radius, length = load(packet.radius, 0), 2.0 * load(packet.half_length, 0)
        cos = sqrt(upper(1.0 - slant * slant, 0.0))
        slant = (2 / np.pi * length * cos + radius * abs(slant)) / (length + radius)
    elif packet.form == BALL:
        slant = slant * 0.0 + 0.5
    store(slants, 0, slant)
    if packet.form == SHOOT:
        for lane in range(WIDTH):
            slants[lane] = k_at(curves, packet.curve[lane], abs(slants[lane]))

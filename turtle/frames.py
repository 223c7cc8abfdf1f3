"""The turtle's moves, compiled: a string's numbers in, positions and headings out.

The turtle has a heading H, a left L and an up U, with H × L = U. Z is the world's vertical.
"""

import math
from enum import IntEnum
from typing import Any

from numpy.typing import NDArray

from ..common.arrays import Floats, Ints
from ..common.kernels import inner_kernel, lean_kernel

Vector = tuple[float, float, float]
Axes = tuple[Vector, Vector, Vector]

VERTICAL = 1e-9
"""A heading this close to Z counts as vertical, so that rounding noise cannot steer a roll."""
SAVED = 18
"""The numbers that hold the turtle's state while it is in a branch."""


class Move(IntEnum):
    """What a module makes the turtle do. The names are those of the built-in modules."""

    Nothing = 0
    F = 1
    f = 2
    SB = 3
    EB = 4
    Turn = 5
    Pitch = 6
    Roll = 7
    HRoll = 8
    HDir = 9
    Up = 10
    Hrz = 11
    HUp = 12
    SetHead = 13
    SetHeadUp = 14
    MoveTo = 15
    Tropism = 16


@inner_kernel
def _blend(a: float, u: Vector, b: float, v: Vector) -> Vector:
    return (a * u[0] + b * v[0], a * u[1] + b * v[1], a * u[2] + b * v[2])


@inner_kernel
def _cross(u: Vector, v: Vector) -> Vector:
    return (u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0])


@inner_kernel
def _dot(u: Vector, v: Vector) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@inner_kernel
def _unit(v: Vector) -> Vector:
    """`v` at length 1, or zero if it is zero."""
    norm = math.sqrt(_dot(v, v))
    return _blend(1 / norm if norm > 0 else 0.0, v, 0.0, v)


@inner_kernel
def _spin(u: Vector, v: Vector, angle: float) -> tuple[Vector, Vector]:
    """Two perpendicular axes, rotated in their plane from `u` towards `v`."""
    cos, sin = math.cos(angle), math.sin(angle)
    return _blend(cos, u, sin, v), _blend(cos, v, -sin, u)


@inner_kernel
def _rotate(head: Vector, left: Vector, axis: Vector, angle: float) -> Axes:
    """The whole frame about a unit axis, by Rodrigues' formula."""
    cos, sin = math.cos(angle), math.sin(angle)
    head = _blend(
        1.0, _blend(cos, head, sin, _cross(axis, head)), (1 - cos) * _dot(axis, head), axis
    )
    left = _blend(
        1.0, _blend(cos, left, sin, _cross(axis, left)), (1 - cos) * _dot(axis, left), axis
    )
    return head, left, _cross(head, left)


@inner_kernel
def _level(head: Vector, left_if_vertical: Vector) -> Axes:
    """The frame with this heading whose L is horizontal."""
    flat = math.hypot(head[0], head[1])
    left = (-head[1] / flat, head[0] / flat, 0.0) if flat > VERTICAL else left_if_vertical
    return head, left, _cross(head, left)


@inner_kernel
def _incline(head: Vector, left: Vector, angle: float) -> Axes:
    """The frame, rotated about Z × H until H is at `angle` from Z. A vertical H is pitched."""
    flat = math.hypot(head[0], head[1])
    if flat <= VERTICAL:
        return _rotate(head, left, left, angle if head[2] > 0 else math.pi - angle)
    axis = (-head[1] / flat, head[0] / flat, 0.0)
    return _rotate(head, left, axis, angle - math.atan2(flat, head[2]))


@inner_kernel
def _vector(numbers: Floats, at: int) -> Vector:
    return (numbers[at], numbers[at + 1], numbers[at + 2])


@inner_kernel
def _reorient(move: int, slots: Floats, at: int, head: Vector, left: Vector, up: Vector) -> Axes:
    """The moves that refer to the world's axes."""
    if move == Move.HRoll:
        return _level(head, left)
    if move == Move.HDir or (move == Move.HUp and head[2] < 0):
        return _incline(head, left, slots[at])
    if move == Move.Up or move == Move.Hrz:
        return _incline(head, left, math.pi / 2 if move == Move.Hrz else 0.0)
    if move == Move.SetHead or move == Move.SetHeadUp:
        given = _unit(_vector(slots, at))
        if move == Move.SetHead and _dot(given, given) > 0:
            return _level(given, (1.0, 0.0, 0.0))
        if move == Move.SetHeadUp:
            across = _cross(_unit(_vector(slots, at + 3)), given)
            if _dot(across, across) > 1 - 1e-6:  # neither is zero, and they are perpendicular
                return given, _unit(across), _cross(given, _unit(across))
    return head, left, up


@lean_kernel
def survey(kinds: NDArray[Any], moves: Ints, counts: Ints) -> int:
    """Add the modules of each kind to `counts`, and give the greatest depth of branches."""
    depth = deepest = 0
    for kind in kinds:
        counts[kind] += 1
        depth = max(0, depth + (moves[kind] == Move.SB) - (moves[kind] == Move.EB))
        deepest = max(deepest, depth)
    return deepest


@lean_kernel
def walk(
    kinds: NDArray[Any],
    slots: Floats,
    widths: Ints,
    moves: Ints,
    bins: Ints,
    next_row: Ints,
    saved: Floats,
    facts: Ints,
    frames: Floats,
) -> None:
    """Run the turtle, and note where it stands on reaching each module whose kind has a bin.

    Bin b is written from row `next_row[b]` on. `facts` (6, rows) gets the module's position and
    first slot, the number of the last segment on the way to it, its depth, its order, and whether
    a branch has opened since that segment. `frames` (3, 3 · rows) gets the turtle's position, H
    and L. `saved` has room for `SAVED` numbers at each depth of branches.
    """
    point, head, left, up = (0.0, 0.0, 0.0), (0.0, 0.0, 1.0), (1.0, 0.0, 0.0), (0.0, 1.0, 0.0)
    pull = (0.0, 0.0, 0.0)  # tropism
    carrier, forked, order, segments, depth, at = -1, 0, 1, 0, 0, 0
    points, heads, lefts = frames[0], frames[1], frames[2]
    for module in range(len(kinds)):
        kind = kinds[module]
        if bins[kind] >= 0:
            row = next_row[bins[kind]]
            next_row[bins[kind]] = row + 1
            facts[0, row], facts[1, row], facts[2, row] = module, at, carrier
            facts[3, row], facts[4, row], facts[5, row] = depth, order + forked, forked
            for axis in range(3):
                points[3 * row + axis] = point[axis]
                heads[3 * row + axis] = head[axis]
                lefts[3 * row + axis] = left[axis]
        move = moves[kind]
        if move == Move.F:
            point = _blend(1.0, point, slots[at], head)
            carrier, forked, order, segments = segments, 0, order + forked, segments + 1
            torque = _cross(head, pull)
            if _dot(torque, torque) > 0:
                head, left, up = _rotate(head, left, _unit(torque), math.sqrt(_dot(torque, torque)))
        elif move == Move.SB:
            top = SAVED * depth
            for axis in range(3):
                saved[top + axis], saved[top + 3 + axis] = point[axis], head[axis]
                saved[top + 6 + axis], saved[top + 9 + axis] = left[axis], up[axis]
                saved[top + 12 + axis] = pull[axis]
            saved[top + 15], saved[top + 16], saved[top + 17] = carrier, forked, order
            depth, forked = depth + 1, 1
        elif move == Move.EB and depth > 0:
            depth -= 1
            top = SAVED * depth
            point = (saved[top], saved[top + 1], saved[top + 2])
            head = (saved[top + 3], saved[top + 4], saved[top + 5])
            left = (saved[top + 6], saved[top + 7], saved[top + 8])
            up = (saved[top + 9], saved[top + 10], saved[top + 11])
            pull = (saved[top + 12], saved[top + 13], saved[top + 14])
            carrier, forked = int(saved[top + 15]), int(saved[top + 16])
            order = int(saved[top + 17])
        elif move == Move.Turn:
            head, left = _spin(head, left, slots[at])
        elif move == Move.Pitch:
            up, head = _spin(up, head, slots[at])
        elif move == Move.Roll:
            left, up = _spin(left, up, slots[at])
        elif move == Move.f:
            point = _blend(1.0, point, slots[at], head)
        elif move == Move.MoveTo:
            point = _vector(slots, at)
        elif move == Move.Tropism:
            pull = _blend(slots[at + 3], _unit(_vector(slots, at)), 0.0, pull)
        elif move != Move.Nothing:
            head, left, up = _reorient(move, slots, at, head, left, up)
        at += widths[kind]

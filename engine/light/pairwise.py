"""Pairwise light: every ray against every organ, as in Perttunen (2009), section 5.2.

It gives the answers of exact light by other formulae, at quadratic cost, and is kept to check it.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ...common.kernels import kernel
from .organs import Cylinders, Ellipses
from .rays import NUDGE, OPAQUE, TOUCHING, repeats_seen, transmitted
from .scene import Scene

Vector = tuple[float, float, float]


@dataclass(frozen=True)
class PairwiseLight:
    """The literal loop over all pairs of organs."""

    def transmission(
        self, scene: Scene, directions: Floats, rng: np.random.Generator | None = None
    ) -> Floats:
        """The share of each beam that reaches each receiver: (directions, receivers)."""
        return transmitted(scene, directions, _write_depths)


def _write_depths(scene: Scene, directions: Floats, depths: Floats) -> None:
    nobody = np.full(scene.receivers, -1)
    themselves = np.concatenate([scene.foliated, nobody[len(scene.foliated) :]])
    depths[:] = 0
    for beam, depth in zip(directions, depths, strict=True):
        for number, group in enumerate(scene.groups):
            cylinders = _cylinder_columns(group.cylinders, scene, beam)
            leaves = _leaf_columns(group.ellipses)
            for shift in (group.offsets[:, None] + repeats_seen(scene, beam)).reshape(-1, 2):
                origins = scene.origins - np.append(shift, 0)
                exempt = themselves if number == 0 and not shift.any() else nobody
                _add_cylinders(origins, beam, exempt, *cylinders, depth)
                _add_leaves(origins, beam, *leaves, depth)


def _cylinder_columns(
    cylinders: Cylinders, scene: Scene, beam: Floats
) -> tuple[Floats, Floats, Floats, Bools, Floats]:
    angles = np.arcsin(np.minimum(np.abs(cylinders.axis @ beam), 1))
    k = np.array([curve(angles) for curve in scene.curves])[cylinders.curve, np.arange(len(angles))]
    sizes = np.column_stack([cylinders.length, cylinders.radius, cylinders.foliage_radius])
    return cylinders.centre, cylinders.axis, sizes, cylinders.opaque, k * cylinders.needle_density


def _leaf_columns(leaves: Ellipses) -> tuple[Floats, Floats, Floats, Floats]:
    axes = np.stack([leaves.normal, leaves.major_axis, leaves.minor_axis], axis=1)
    semi_axes = np.column_stack([leaves.semi_major, leaves.semi_minor])
    return leaves.centre, axes, semi_axes, leaves.passing


@kernel
def _add_cylinders(
    origins: Floats,
    beam: Floats,
    exempt: Ints,
    centres: Floats,
    axes: Floats,
    sizes: Floats,
    opaque: Bools,
    depth_per_metre: Floats,
    depths: Floats,
) -> None:
    """Eq. 8 for needles; wood lets nothing through."""
    b = (beam[0], beam[1], beam[2])
    for ray in range(len(origins)):
        for k in range(len(centres)):
            if k == exempt[ray]:
                continue
            start, axis = _start(origins, ray, centres, k), (axes[k, 0], axes[k, 1], axes[k, 2])
            if opaque[k] and _path_inside(start, b, axis, sizes[k, 0], sizes[k, 1]) > 0:
                depths[ray] += OPAQUE
            if depth_per_metre[k] > 0:
                path = _path_inside(start, b, axis, sizes[k, 0], sizes[k, 2])
                depths[ray] += depth_per_metre[k] * path


@kernel
def _path_inside(start: Vector, beam: Vector, axis: Vector, length: float, radius: float) -> float:
    """Length of the half-line start + t × beam inside a cylinder that is centred on (0, 0, 0)."""
    enters, leaves = 0.0, math.inf
    # The distance from the axis is |offset + t × drift|.
    offset, drift = _cross(start, axis), _cross(beam, axis)
    speed = _dot(drift, drift)
    if speed > 1e-28:
        nearest = -_dot(offset, drift) / speed
        miss = _cross(offset, drift)
        spare = radius**2 - _dot(miss, miss) / speed
        if spare <= 0:
            return 0.0
        half = math.sqrt(spare / speed)
        enters, leaves = max(enters, nearest - half), nearest + half
    elif _dot(offset, offset) >= radius**2:
        return 0.0

    height, climb = _dot(start, axis), _dot(beam, axis)
    if climb != 0:
        one_end, other_end = (-length / 2 - height) / climb, (length / 2 - height) / climb
        enters, leaves = max(enters, min(one_end, other_end)), min(leaves, max(one_end, other_end))
    elif abs(height) >= length / 2:
        return 0.0
    return max(leaves - enters, 0.0)


@kernel
def _add_leaves(
    origins: Floats,
    beam: Floats,
    centres: Floats,
    axes: Floats,
    semi_axes: Floats,
    passing: Floats,
    depths: Floats,
) -> None:
    """Eq. 11. Each leaf's `axes` are its normal, its major axis and its minor axis."""
    b = (beam[0], beam[1], beam[2])
    for k in range(len(centres)):
        normal = (axes[k, 0, 0], axes[k, 0, 1], axes[k, 0, 2])
        major = (axes[k, 1, 0], axes[k, 1, 1], axes[k, 1, 2])
        minor = (axes[k, 2, 0], axes[k, 2, 1], axes[k, 2, 2])
        for ray in range(len(origins)):
            start = _start(origins, ray, centres, k)
            t = -_dot(start, normal) / _dot(b, normal)
            x = (_dot(start, major) + t * _dot(b, major)) / semi_axes[k, 0]
            y = (_dot(start, minor) + t * _dot(b, minor)) / semi_axes[k, 1]
            if x * x + y * y < 1 and t > 0 and abs(_dot(start, normal)) > TOUCHING:
                depths[ray] += -math.log(passing[k]) if passing[k] > 0 else OPAQUE


@kernel
def _start(origins: Floats, ray: int, centres: Floats, organ: int) -> Vector:
    """A ray's origin, seen from the centre of an organ."""
    return (
        origins[ray, 0] - centres[organ, 0] + NUDGE[0],
        origins[ray, 1] - centres[organ, 1] + NUDGE[1],
        origins[ray, 2] - centres[organ, 2] + NUDGE[2],
    )


@kernel
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]

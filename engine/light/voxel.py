"""Monte Carlo light in a grid of voxels, each with one big leaf (Lu et al. 2011, §2.3).

A leaf belongs wholly to the voxel that holds its centre, and a ray starts at that voxel's centre.
Wood casts no shade, and a voxel does not shade itself.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Floats, Ints
from ...common.errors import InputError
from ...common.kernels import equation, inner_kernel, lean_kernel
from ...common.threads import spread
from ..views import POSITIVE, require_among, require_between
from .organs import Cylinders
from .plot import Plot
from .rays import add_surroundings
from .scene import Scene

Shares = NDArray[np.float32]
Seeds = NDArray[np.uint64]

MOST_VOXELS = 500_000_000  # 2 GB of grid
_DIRECTIONS_IN_A_BATCH = 64
_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)  # MMIX


@dataclass(frozen=True, kw_only=True)
class VoxelLight:
    """Each ray meets the big leaf of each voxel on its way by chance. For broad leaves only."""

    size: float = 0.2
    """Side of a voxel, m."""
    hit_rule: Literal["program", "paper"] = "program"
    """The chance of a hit for a cover r. In the paper it is r, and two layers of leaf are dark.
    In the program that its parameters were fitted with, it levels off at 0.7, and three are."""

    def __post_init__(self) -> None:
        require_between(self, POSITIVE, np.inf, "size")
        require_among(self, "hit_rule", ("program", "paper"))

    def __call__(self, scene: Scene) -> "Voxels":
        """The scene, put into voxels."""
        return Voxels(scene, self)

    def transmission(self, scene: Scene, directions: Floats, rng: np.random.Generator) -> Floats:
        """The share of the sky's light from each direction that reaches each leaf, by one trial."""
        voxels = scene.derived(self)
        return voxels.trace(directions, rng)[:, voxels.of_leaf].astype(float)


class _VoxelGrid(NamedTuple):
    number: NDArray[np.int32]  # of the leafy voxel in each cell; -1 for an empty one
    shape: Ints  # cells along x, y and z
    sides: Floats  # of a cell, m
    periodic: bool
    starts: Ints  # the cell of each voxel that receives light
    big_leaf: Floats  # its unit normal × its area, m²
    passing: Floats  # the share of a ray that passes one layer of the big leaf


class _Room(NamedTuple):
    """What is worked out anew for each direction."""

    chance: NDArray[np.uint64]  # of a hit in each voxel; entry 0 is for an empty one
    layers: Ints  # of leaf that such a hit passes
    crossed: Ints  # the faces of cells that a ray has crossed so far, along x, y and z
    offsets: Ints  # of the cells that a ray crosses, from its start; the same for every ray
    inside: Ints  # for each axis and start along it, how many of those cells lie in the grid

    @classmethod
    def for_rays(cls, grid: _VoxelGrid, rays: Floats) -> "_Room":
        voxels, widest = len(grid.passing) + 1, grid.shape.max()
        longest = _round_and_round(grid.shape[2], rays[:, 2].min()) if grid.periodic else 3 * widest
        return cls(
            chance=np.zeros(voxels, np.uint64),
            layers=np.ones(voxels, np.int64),
            crossed=np.empty(3, np.int64),
            offsets=np.empty(longest, np.int64),
            inside=np.empty((3, widest), np.int64),
        )


class Voxels:
    """The leafy voxels of a scene. Those that hold a receiving leaf come first."""

    def __init__(self, scene: Scene, method: VoxelLight) -> None:
        if len(scene.foliated):
            raise InputError("voxel light cannot light needles", "Give the site ExactLight().")
        # The scene holds its voxels. If they held it too, both would outlast their period.
        self._plot, self._ellipses = scene.plot, scene.ellipses
        self._as_printed = method.hit_rule == "paper"
        centre, normal, area, passing = _all_leaves(scene)
        periodic = bool(scene.plot and scene.plot.periodic)
        cell, shape, sides = _cells(centre, method.size, scene.plot if periodic else None)
        flat = np.ravel_multi_index(tuple(cell.T), tuple(shape))
        receiving = len(scene.ellipses)
        own = np.unique(flat[:receiving])
        leafy = np.concatenate([own, np.setdiff1d(flat[receiving:], own)])
        number = np.full(np.prod(shape), -1, np.int32)
        number[leafy] = np.arange(len(leafy))
        voxel = number[flat].astype(np.int64)
        self.of_leaf: Ints = voxel[:receiving]
        starts = np.column_stack(np.unravel_index(own, shape)).astype(np.int64)
        # Two by two copies of a periodic grid let a ray wrap round without a test at each step.
        tiled = np.tile(number.reshape(shape), (2, 2, 1) if periodic else 1)

        def by_voxel(values: Floats) -> Floats:
            return np.bincount(voxel, values, len(leafy)).astype(float)

        upward = normal * np.where(normal[:, 2] < 0, -area, area)[:, None]
        big_normal = np.column_stack([by_voxel(part) for part in upward.T])  # eq. 1
        total = by_voxel(area)
        norm = np.maximum(np.linalg.norm(big_normal, axis=1), POSITIVE)
        big_leaf = big_normal / norm[:, None] * total[:, None]
        passing = by_voxel(area * passing) / np.maximum(total, POSITIVE)
        self._grid = _VoxelGrid(tiled.ravel(), shape, sides, periodic, starts, big_leaf, passing)

    def trace(self, directions: Floats, rng: np.random.Generator, *, beam: bool = False) -> Shares:
        """One trial for each direction and receiving voxel: the share of the light that arrives.

        A hit is one layer of leaf for the sun's `beam`, and 1 + ⌊cover⌋ layers for the sky.
        """
        seeds = rng.integers(1, 2**63, len(directions), np.uint64)
        shares = np.empty((len(directions), len(self._grid.starts)), np.float32)
        folds = self._as_printed or not beam

        def trace_batch(first: int) -> None:
            some = slice(first, first + _DIRECTIONS_IN_A_BATCH)
            rays = np.ascontiguousarray(directions[some])
            room = _Room.for_rays(self._grid, rays)
            _trace(self._grid, rays, self._as_printed, folds, seeds[some], room, shares[some])

        spread(trace_batch, range(0, len(directions), _DIRECTIONS_IN_A_BATCH))
        if self._plot and self._plot.border:
            one_leaf_each = np.unique(self.of_leaf, return_index=True)[1]
            ellipses = self._ellipses.take(one_leaf_each)
            depths = np.zeros(shares.shape)
            probes = Scene(Cylinders.none(), ellipses, plot=self._plot)
            add_surroundings(probes, directions, depths)
            shares *= np.exp(-depths)
        return shares


def _cells(centre: Floats, size: float, periodic: Plot | None) -> tuple[Ints, Ints, Floats]:
    """Each leaf's cell, the grid's shape and a cell's sides, m. A plot holds whole voxels."""
    sides = np.full(3, float(size))
    if periodic:
        around = np.maximum(np.round([periodic.width / size, periodic.depth / size]), 1)
        sides[:2] = np.array([periodic.width, periodic.depth]) / around
    # A stem on the origin runs through the middle of its voxels.
    cell = np.floor(centre / sides + [0.5, 0.5, 0.0])
    lowest = cell.min(axis=0) if len(cell) else np.zeros(3)
    shape = (cell - lowest).max(axis=0, initial=0) + 1
    if periodic:
        shape[:2] = around
    if not np.prod(shape) * (4 if periodic else 1) <= MOST_VOXELS:
        cause = f"the leaves are spread over {np.prod(shape):.3g} voxels of {size} m"
        raise InputError(cause, "Use larger voxels, or ExactLight().")
    return np.asarray((cell - lowest) % shape, np.int64), shape.astype(np.int64), sides


def _all_leaves(scene: Scene) -> list[Floats]:
    """Centre, normal, area and passing share of the receivers, and then of all their neighbours."""
    groups = [(scene.ellipses, np.zeros((1, 2)))]
    groups += [(each.ellipses, each.offsets) for each in scene.neighbours]
    parts = [
        (leaves.centre + np.append(shift, 0.0), leaves.normal, leaves.area, leaves.passing)
        for leaves, shifts in groups
        for shift in shifts
    ]
    return [np.concatenate(columns) for columns in zip(*parts, strict=True)]


@equation
def hit_probability(cover: float, as_printed: bool) -> float:
    """The chance that a ray meets a big leaf whose shadow is `cover` times its voxel's (eq. 2)."""
    if as_printed or cover <= 0.2:
        return min(cover, 1.0)
    if cover <= 0.8:
        return 0.51 * cover + 0.1
    return 0.7 * cover / (cover + math.exp(1 - 2.63 * cover))


@equation
def _round_and_round(layers: int, sine: float) -> int:
    """The most cells that a ray crosses until it has climbed out of a periodic grid."""
    return int(3 * layers / max(sine, 1e-3)) + 3


@inner_kernel
def _find_path(
    direction: tuple[float, float, float],
    grid: _VoxelGrid,
    strides: tuple[int, int, int],
    room: _Room,
) -> None:
    """Fill in the room's `offsets` and `inside`."""
    sides, shape, periodic = grid.sides, grid.shape, grid.periodic
    crossed, offsets, inside = room.crossed, room.offsets, room.inside
    longest = _round_and_round(shape[2], direction[2]) if periodic else len(offsets)
    for axis in range(3):
        crossed[axis] = 0
        for start in range(inside.shape[1]):
            inside[axis, start] = longest
    for step in range(longest):
        axis, nearest = 0, np.inf
        for other in range(3):
            distance = (crossed[other] + 0.5) * sides[other] / abs(direction[other])
            if distance < nearest:
                axis, nearest = other, distance
        crossed[axis] += 1
        if not (periodic and axis < 2):
            leaving = shape[axis] - crossed[axis] if direction[axis] > 0 else crossed[axis] - 1
            inside[axis, leaving] = step
            if crossed[axis] == shape[axis]:
                break
        offsets[step] = 0
        for other in range(3):
            moved = crossed[other] if direction[other] > 0 else -crossed[other]
            wrapped = moved % shape[other] if periodic and other < 2 else moved
            offsets[step] += wrapped * strides[other]


@inner_kernel
def _weigh_voxels(
    direction: tuple[float, float, float],
    grid: _VoxelGrid,
    as_printed: bool,
    folds: bool,
    room: _Room,
) -> None:
    """Fill in the room's `chance` and `layers`."""
    (dx, dy, dz), sides, big_leaf = direction, grid.sides, grid.big_leaf
    faces = abs(dx) / sides[0] + abs(dy) / sides[1] + abs(dz) / sides[2]
    voxel_shadow = sides[0] * sides[1] * sides[2] * faces
    for voxel in range(len(big_leaf)):
        shadow = abs(big_leaf[voxel, 0] * dx + big_leaf[voxel, 1] * dy + big_leaf[voxel, 2] * dz)
        room.chance[voxel + 1] = hit_probability(shadow / voxel_shadow, as_printed) * 2.0**53
        if folds:
            room.layers[voxel + 1] = 1 + int(shadow / voxel_shadow)


@lean_kernel
def _trace(
    grid: _VoxelGrid,
    rays: Floats,
    as_printed: bool,
    folds: bool,
    seeds: Seeds,
    room: _Room,
    shares: Shares,
) -> None:
    starts, passing, cells, dark = grid.starts, grid.passing, grid.number, 2 if as_printed else 3
    chance, layers, offsets, inside = room.chance, room.layers, room.offsets, room.inside
    strides = grid.shape[1] * (2 if grid.periodic else 1) * grid.shape[2], grid.shape[2], 1
    for row in range(len(rays)):
        direction, state = (rays[row, 0], rays[row, 1], rays[row, 2]), seeds[row]
        _weigh_voxels(direction, grid, as_printed, folds, room)
        _find_path(direction, grid, strides, room)
        for ray in range(len(starts)):
            x, y, z = starts[ray, 0], starts[ray, 1], starts[ray, 2]
            start = x * strides[0] + y * strides[1] + z
            share, met = 1.0, 0
            for step in range(min(min(inside[0, x], inside[1, y]), inside[2, z])):
                voxel = cells[np.uint64(start + offsets[step])] + 1
                state = state * _MULTIPLIER + _INCREMENT
                if state >> np.uint64(11) < chance[np.uint64(voxel)]:
                    met += layers[voxel]
                    if met >= dark:
                        share = 0.0
                        break
                    through = passing[voxel - 1]
                    share *= through if layers[voxel] == 1 else through * through
            shares[row, ray] = share

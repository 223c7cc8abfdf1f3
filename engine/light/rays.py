"""What the light methods share: their interface, where rays start, and the edge of the plot."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from ...common.arrays import Floats
from ...common.errors import InputError
from ...common.kernels import kernel
from ...common.threads import spread
from .plot import Plot
from .scene import Scene
from .sky import unit_directions

OPAQUE = 1e200  # an optical depth that nothing passes, yet safe to add up and to multiply by 0

# A leaf does not shade a ray that starts this close to its plane, in m. So no leaf shades itself,
# and rounding does not decide between leaves that lie in one plane.
TOUCHING = 1e-9

# Rays start this far, in m, from an organ's centre. In a regular tree a ray may run exactly along
# the joint of two segments; it then crosses one of them, never both or neither.
NUDGE = 1e-10 * np.array([0.5377, 0.7193, 0.4399])

# A ray that is flatter than this never gets out of a periodic stand, and brings no light.
LOWEST_PERIODIC_SINE = math.sin(math.radians(0.1))
MOST_REPEATS = 10**7  # of a periodic plot along one beam; more would take hours

RAYS_PER_BATCH = 2**16  # about a millisecond of work, which is worth handing to a thread
FEWEST_DIRECTIONS = 4  # of a batch, so that adding up the batches costs little
_NO_SHIFT = np.zeros((1, 2))


class LightMethod(Protocol):
    def transmission(self, scene: Scene, directions: Floats, rng: np.random.Generator) -> Floats:
        """The share of each beam that reaches each receiver: (directions, receivers)."""


def batches_of(directions: int, scene: Scene) -> list[slice]:
    """Runs of directions to be worked on together. They do not depend on the number of threads."""
    copied = sum(len(n.offsets) * (len(n.cylinders) + len(n.ellipses)) for n in scene.neighbours)
    organs = len(scene.cylinders) + len(scene.ellipses) + copied // 8  # most copies miss a beam
    size = max(FEWEST_DIRECTIONS, RAYS_PER_BATCH // max(organs, 1))
    size = FEWEST_DIRECTIONS if scene.is_part else size
    return [slice(first, first + size) for first in range(0, directions, size)]


def transmitted(
    scene: Scene, directions: Floats, write_depths: Callable[[Scene, Floats, Floats], None]
) -> Floats:
    """Transmission, given a function that writes the optical depth of the organs on each ray."""
    directions = unit_directions(directions)
    shares = np.empty((len(directions), scene.receivers))

    def fill(batch: slice) -> None:
        depths = shares[batch]
        write_depths(scene, directions[batch], depths)
        add_surroundings(scene, directions[batch], depths)
        np.exp(np.negative(depths, out=depths), out=depths)

    if scene.receivers:
        spread(fill, batches_of(len(directions), scene))
    return shares


def add_surroundings(scene: Scene, directions: Floats, depths: Floats) -> None:
    """Add the optical depth that rays meet beyond the plot to `depths`: (directions, receivers)."""
    plot = scene.plot
    if plot and plot.periodic:
        depths[directions[:, 2] < LOWEST_PERIODIC_SINE] = OPAQUE
    if plot and plot.border and plot.border.top_height > plot.border.crown_base:
        west, south = plot.corner
        forest = plot.border
        sides = (west, west + plot.width, south, south + plot.depth)
        layer = (forest.crown_base, forest.top_height, forest.extinction * forest.density)
        origins = scene.derived(_origins_by_coordinate)
        _add_border(origins, directions, np.array(sides, float), np.array(layer, float), depths)


def _origins_by_coordinate(scene: Scene) -> Floats:
    return np.ascontiguousarray((scene.origins + NUDGE).T)


@kernel
def _add_border(
    origins: Floats, directions: Floats, sides: Floats, layer: Floats, depths: Floats
) -> None:
    """The border forest's depth: that of the ray's path in the layer, less the part over the plot.

    For a ray from within the plot this is the rule of Sievänen et al. (2008). It also serves for
    a branch that hangs over the edge.
    """
    west, east, south, north = sides[0], sides[1], sides[2], sides[3]
    base, top, depth_per_metre = layer[0], layer[1], layer[2]
    for d in range(len(directions)):
        # The small term keeps a ray that runs along an axis from dividing by zero.
        per_x, per_y = 1 / (directions[d, 0] + 1e-30), 1 / (directions[d, 1] + 1e-30)
        per_z = 1 / (directions[d, 2] + 1e-30)
        for ray in range(origins.shape[1]):
            x, y, z = origins[0, ray], origins[1, ray], origins[2, ray]
            to_west, to_east = (west - x) * per_x, (east - x) * per_x
            to_south, to_north = (south - y) * per_y, (north - y) * per_y
            to_base, to_top = (base - z) * per_z, (top - z) * per_z
            into_layer, out_of_layer = max(min(to_base, to_top), 0.0), max(to_base, to_top)
            into_plot = max(max(min(to_west, to_east), min(to_south, to_north)), into_layer)
            out_of_plot = min(min(max(to_west, to_east), max(to_south, to_north)), out_of_layer)
            path = max(out_of_layer - into_layer, 0.0) - max(out_of_plot - into_plot, 0.0)
            depths[d, ray] += depth_per_metre * path


def repeats_seen(scene: Scene, direction: Floats) -> Floats:
    """Shifts (x, y) of the whole scene that may shade a beam: (0, 0), and a periodic plot's."""
    if not (scene.plot and scene.plot.periodic):
        return _NO_SHIFT
    return repeats_between(scene.plot, *scene.derived(_gaps_to_shade), direction)


def repeats_between(plot: Plot | None, low: Floats, high: Floats, direction: Floats) -> Floats:
    """The same, given a box that holds every vector from a ray's origin to a point of an organ."""
    if not (plot and plot.periodic) or direction[2] < LOWEST_PERIODIC_SINE:
        return _NO_SHIFT
    return _lattice_along(plot, low, high, direction)


def bounds_of(scene: Scene) -> Floats:
    """The least and the greatest x, y and z of all that casts shade: (2, 3), m."""
    low, high = np.full(3, np.inf), np.full(3, -np.inf)
    for group in scene.groups:
        centres = np.concatenate([group.cylinders.centre, group.ellipses.centre]).T.copy()
        reach = np.concatenate([group.cylinders.reach, group.ellipses.reach]) + TOUCHING
        least, most = (
            np.append(group.offsets.min(axis=0), 0),
            np.append(group.offsets.max(axis=0), 0),
        )
        low = np.minimum(low, (centres - reach).min(axis=1, initial=np.inf) + least)
        high = np.maximum(high, (centres + reach).max(axis=1, initial=-np.inf) + most)
    return np.array([low, high])


def _gaps_to_shade(scene: Scene) -> tuple[Floats, Floats]:
    low, high = bounds_of(scene)
    return low - scene.origins.max(axis=0), high - scene.origins.min(axis=0)


def _lattice_along(plot: Plot, low: Floats, high: Floats, direction: Floats) -> Floats:
    """The shifts by whole plots that bring a box on to the half-line from (0, 0, 0)."""

    def periods(axis: int, side: float, near: float, far: float) -> range:
        least, most = sorted((near * direction[axis], far * direction[axis]))
        first, last = (least - high[axis]) / side, (most - low[axis]) / side
        return range(math.ceil(first), math.floor(last) + 1)

    length = high[2] / direction[2]
    plots = (high - low)[:2] / (plot.width, plot.depth) + 1
    travelled = length * np.abs(direction[:2]) / (plot.width, plot.depth)
    if plots.prod() + travelled @ plots[::-1] > MOST_REPEATS:
        raise InputError(
            f"a periodic plot of {plot.width:g} by {plot.depth:g} m is too small for its plants",
            "Give its sides in m, and positions that lie on the plot.",
        )
    shifts = []
    for i in periods(0, plot.width, 0.0, length):
        x, near, far = i * plot.width, 0.0, length
        if abs(direction[0]) > 1e-12:
            enters, leaves = sorted(((x + low[0]) / direction[0], (x + high[0]) / direction[0]))
            near, far = max(near, enters), min(far, leaves)
        shifts += [(x, j * plot.depth) for j in periods(1, plot.depth, near, far)]
    return np.array(shifts, dtype=np.float64).reshape(-1, 2)

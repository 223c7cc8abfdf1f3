"""From the beams that reach each organ to the radiation that it receives and absorbs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ...common import threads
from ...common.arrays import Floats, Ints
from ...common.kernels import kernel_with
from .extinction import KTables, k_at, tabulated
from .rays import LightMethod, batches_of
from .scene import Scene
from .sky import Sky

SUMS_IN_MEMORY = 2**22  # receivers × batches whose partial sums may wait to be added: 64 MB
Values = TypeVar("Values")


class Radiation(NamedTuple, Generic[Values]):
    """What reaches organs, summed over directions (q_in, MJ/m²), and what they take of it (MJ).

    `q_abs` is what a needle shoot absorbs, but all that falls on a leaf's blade: the leaf's
    absorptance is applied later, with photosynthesis.
    """

    q_in: Values
    q_abs: Values


@dataclass(frozen=True, eq=False)
class Batch:
    """Some sectors of a sky, with all that is needed to light a scene by them."""

    directions: Floats
    radiation: Floats
    method: LightMethod
    seed: int


def illuminate(
    scene: Scene, sky: Sky, method: LightMethod, rng: np.random.Generator | None = None
) -> Radiation[Floats]:
    """The radiation on each of the scene's receivers (Perttunen 2009, eqs 9, 10 and 12).

    The lit sectors are cut into fixed batches whose sums are added in order, so the answer is the
    same to the last bit on any number of threads.
    """
    lit = np.flatnonzero(sky.radiation > 0)
    parts = [lit[part] for part in batches_of(len(lit), scene)] if scene.receivers else []
    seed = 0 if rng is None else int(rng.integers(2**62))
    batches = [
        Batch(sky.directions[part], sky.radiation[part], method, seed + number)
        for number, part in enumerate(parts)
    ]
    total = np.zeros((2, scene.receivers))
    for sums in _sums_of(scene, batches):
        total += sums
    return Radiation(*total)


def _sums_of(scene: Scene, batches: list[Batch]) -> Iterator[Floats]:
    rounds = max(1, SUMS_IN_MEMORY // (threads.count() * scene.receivers + 1))
    at_once = threads.count() * rounds if threads.count() > 1 else 1
    for first in range(0, len(batches), at_once):
        yield from threads.spread(
            lambda b: _light_batch(scene, b), batches[first : first + at_once]
        )


def _light_batch(scene: Scene, batch: Batch) -> Floats:
    """One batch's part of q_in and of q_abs: (2, receivers)."""
    shares = batch.method.transmission(scene, batch.directions, np.random.default_rng(batch.seed))
    shares = np.ascontiguousarray(shares, dtype=np.float64)
    sums = np.zeros((2, scene.receivers))
    if len(scene.foliated):
        _absorb_in_shoots(scene, batch, shares, sums)
    if len(scene.ellipses):
        _absorb_in_leaves(scene.derived(_blades), batch.directions, batch.radiation, shares, sums)
    return sums


def _shoots(scene: Scene) -> tuple[Floats, Ints]:
    """Rows of axis x, y and z, silhouettes from the side and from the end, and needle area."""
    shoots = scene.cylinders.take(scene.foliated)
    side, end = 2 * shoots.length * shoots.foliage_radius, np.pi * shoots.foliage_radius**2
    return np.array([*shoots.axis.T, side, end, shoots.foliage_area]), shoots.curve


def _blades(scene: Scene) -> Floats:
    """Rows of x, y and z of each leaf's normal times its area."""
    return np.ascontiguousarray(scene.ellipses.normal.T * scene.ellipses.area)


def _absorb_in_shoots(scene: Scene, batch: Batch, shares: Floats, sums: Floats) -> None:
    """Eq. 9: a shoot absorbs I × A_c × (1 − exp(−K A_f / A_c))."""
    shoots, curve = scene.derived(_shoots)
    silhouettes, passing = np.empty((2, len(batch.radiation), len(curve)))
    _view_shoots(shoots, curve, tabulated(scene.curves), batch.directions, silhouettes, passing)
    np.exp(passing, out=passing)  # several times faster than a kernel's exp
    _add_up_shoots(silhouettes, passing, batch.radiation, shares, sums)


@kernel_with(_nrt=False)
def _view_shoots(
    shoots: Floats,
    curve: Ints,
    curves: KTables,
    directions: Floats,
    silhouettes: Floats,
    exponents: Floats,
) -> None:
    """A_c = 2 L R cos φ + π R² sin φ (eq. 10), and −K A_f / A_c."""
    for d in range(len(directions)):
        x, y, z = directions[d, 0], directions[d, 1], directions[d, 2]
        silhouette, exponent = silhouettes[d], exponents[d]
        for i in range(len(curve)):
            sin = min(abs(shoots[0, i] * x + shoots[1, i] * y + shoots[2, i] * z), 1.0)
            silhouette[i] = shoots[3, i] * math.sqrt(1 - sin * sin) + shoots[4, i] * sin
            exponent[i] = sin
        for i in range(len(curve)):  # apart, so that the other two loops are vectorised
            exponent[i] = k_at(curves, curve[i], exponent[i])
        for i in range(len(curve)):
            exponent[i] *= -shoots[5, i] / max(silhouette[i], 1e-200)


@kernel_with(_nrt=False)
def _add_up_shoots(
    silhouettes: Floats, passing: Floats, radiation: Floats, shares: Floats, sums: Floats
) -> None:
    for d in range(len(radiation)):
        strength = radiation[d]
        for i in range(passing.shape[1]):
            beam = strength * shares[d, i]
            sums[0, i] += beam
            sums[1, i] += beam * silhouettes[d, i] * (1 - passing[d, i])


@kernel_with(_nrt=False)
def _absorb_in_leaves(
    blades: Floats, directions: Floats, radiation: Floats, shares: Floats, sums: Floats
) -> None:
    """Eq. 12: a leaf intercepts I × cos α × A_l, on either face. Leaves are the last receivers."""
    first = sums.shape[1] - blades.shape[1]
    q_in, q_abs = sums[0, first:], sums[1, first:]
    for d in range(len(directions)):
        x, y, z = directions[d, 0], directions[d, 1], directions[d, 2]
        strength, share = radiation[d], shares[d, first:]
        for i in range(len(share)):
            beam = strength * share[i]
            q_in[i] += beam
            q_abs[i] += beam * abs(blades[0, i] * x + blades[1, i] * y + blades[2, i] * z)

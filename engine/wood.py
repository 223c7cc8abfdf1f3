"""The pipe model of thickening, and the ways in which sapwood turns to heartwood."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..common.arrays import Floats, Ints
from ..common.errors import InputError
from ..common.kernels import kernel
from .curves import Curve
from .tree import Segments
from .views import POSITIVE, Quantity, View, evaluate, place_of, require_between, require_parts

MOST_BARK = 0.9


@dataclass(frozen=True, kw_only=True)
class Wood:
    """Wood that thickens by the pipe model: each segment supplies the sapwood that it carries."""

    density: Quantity
    """Carbon in a volume of new wood, kg C/m³. Older wood keeps the density that it had."""
    heartwood: Quantity = 0.0
    """Sapwood of each segment that turns to heartwood in a year, m²: see `AgeingSapwood`."""
    lateral_share: Quantity = 1.0
    """α: the share of a branch's sapwood that goes on in the axis below it."""
    axial_share: Quantity = 1.0
    """Likewise for a segment that continues its axis. Above 1, sapwood widens downwards."""
    bark_share: Quantity = 0.0
    """The share of the cross-section that is bark, which does not conduct. It is never shed."""
    self_pruning: bool = True
    """Whether a branch falls off once it has neither foliage nor buds."""

    def __post_init__(self) -> None:
        require_between(self, POSITIVE, np.inf, "density")
        require_between(self, 0, np.inf, "heartwood", "lateral_share", "axial_share")
        require_between(self, 0, MOST_BARK, "bark_share")

    def new_density(self, view: View) -> Floats:
        """The density of the wood that these segments make now, kg C/m³."""
        density = evaluate(self.density, view, "the wood's density")
        if np.count_nonzero(density) < len(density):
            mend = "Give every segment some kg C/m³."
            raise InputError("the wood's density is 0", mend, place_of(self.density))
        return density

    def form_heartwood(self, segments: Segments, view: View) -> None:
        """Widen the segments' `heartwood_radius` by a year's new heartwood, up to the bark."""
        converted = evaluate(self.heartwood, view, "the new heartwood")
        radius = np.sqrt((segments.heartwood_area + converted) / np.pi)
        segments.heartwood_radius = np.minimum(radius, segments.radius - segments.bark_thickness)


class Thickness(NamedTuple):
    """For each segment its whole cross-section, and the part of that which is bark, m²."""

    area: Floats
    bark: Floats


class Pipes:
    """The cross-sections that a tree needs for its foliage (Perttunen 2009, eqs 25–27).

        A' = max(A, A_h + A_su + p_f · A_s0)

    A_h is the heartwood, A_su the sapwood of the segments just above, and the last term the
    sapwood that the segment's own needles still use. Bark lies outside A'. The tree itself is
    left as it is.
    """

    def __init__(self, wood: Wood, segments: Segments, view: View) -> None:
        self._parent, self._bark = segments.parent, segments.bark_area
        self._area, self._heartwood = segments.area - self._bark, segments.heartwood_area
        needles_left = segments.foliage / np.maximum(segments.birth_foliage, POSITIVE)
        self._own = needles_left * segments.birth_sapwood
        lateral_share = evaluate(wood.lateral_share, view, "the lateral share of sapwood")
        axial_share = evaluate(wood.axial_share, view, "the axial share of sapwood")
        self._passed = np.where(segments.lateral, lateral_share, axial_share)
        self._bark_per_wood = None
        if wood.bark_share:
            share = evaluate(wood.bark_share, view, "the share of bark")
            if (most := share.max(initial=0.0)) > MOST_BARK:
                mend = f"Give a share of the cross-section, at most {MOST_BARK}."
                raise InputError(f"the share of bark is {most:g}", mend, place_of(wood.bark_share))
            self._bark_per_wood = share / (1 - share)

    def try_shoots(self, rows: Ints, area: Floats, heartwood: Floats, *, needles: bool) -> None:
        """Treat these rows as new shoots with this wood and heartwood, m², in `areas`."""
        self._area[rows], self._heartwood[rows] = area, heartwood
        if needles:
            self._own[rows] = area - heartwood

    def areas(self) -> Floats:
        """A', the cross-section of wood that each segment needs, m²."""
        return _supply(self._parent, self._area, self._heartwood, self._own, self._passed)

    def thickness(self) -> Thickness:
        """A' with its bark."""
        wood, bark = self.areas(), self._bark
        if self._bark_per_wood is not None:
            bark = np.maximum(bark, self._bark_per_wood * wood)
        return Thickness(wood + bark, bark)


def thicken(segments: Segments, added: Floats, density: Floats) -> float:
    """Give each segment a ring with this cross-section, m², and density. Returns its kg C."""
    added = np.maximum(added, 0.0)
    area = segments.area + added
    share_of_ring = np.divide(added, area, out=np.zeros(len(area)), where=added > 0)
    segments.density = segments.density + (density - segments.density) * share_of_ring
    segments.radius = np.where(added > 0, np.sqrt(area / np.pi), segments.radius)
    return float((density * added * segments.length).sum())


@kernel
def _supply(parent: Ints, area: Floats, heartwood: Floats, own: Floats, passed: Floats) -> Floats:
    needed = own.copy()  # sapwood until a row is reached, then its whole cross-section
    for row in range(len(parent) - 1, -1, -1):
        needed[row] = max(area[row], heartwood[row] + needed[row])
        if parent[row] >= 0:
            needed[parent[row]] += passed[row] * (needed[row] - heartwood[row])
    return needed


@dataclass(frozen=True)
class AgeingSapwood:
    """A share of all sapwood turns to heartwood each year (Perttunen et al. 2001, eq. 19)."""

    rate: Quantity
    """s_s, 1/year."""

    def __post_init__(self) -> None:
        require_between(self, 0, 1, "rate")

    def __call__(self, segments: View) -> Floats:
        rate = evaluate(self.rate, segments, "the rate of sapwood senescence")
        return np.asarray(rate * segments.sapwood_area)


@dataclass(frozen=True)
class DisusedPipes:
    """The pipes of dead needles turn to heartwood, from the tips down (Perttunen 2009, §6.3).

    The thesis describes this family of models without equations, so these are a reconstruction.
    A segment converts d = min(A_s, received + lost share of its needles · A_s0), and passes
    max(0, passed · d − reused · A_s) down to its parent.
    """

    survival: Curve
    """Share of a segment's first needles that is left at each age."""
    passed: float = 1.0
    reused: float = 0.0

    def __post_init__(self) -> None:
        require_between(self, 0, 1, "passed", "reused")
        require_parts(self, survival=(Curve,))

    def __call__(self, segments: View) -> Floats:
        lost = np.maximum(self.survival(segments.age - 1) - self.survival(segments.age), 0.0)
        disused = lost * segments.birth_sapwood
        passed, reused = float(self.passed), float(self.reused)
        return _close_pipes(segments.parent, segments.sapwood_area, disused, passed, reused)


@kernel
def _close_pipes(
    parent: Ints, sapwood: Floats, disused: Floats, passed: float, reused: float
) -> Floats:
    closed = disused.copy()
    for row in range(len(parent) - 1, -1, -1):
        closed[row] = min(closed[row], sapwood[row])
        if parent[row] >= 0:
            closed[parent[row]] += max(0.0, passed * closed[row] - reused * sapwood[row])
    return closed

"""Photosynthesis: what every model is given and gives back, and the simplest model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from ..common.arrays import Floats, Ints
from .exposure import Daylight, Exposure
from .foliage import Blades, Needles
from .light.scene import TreeValues
from .physiology.hydraulics import Hydraulics
from .physiology.soil import Moisture
from .tree import Leaves, Segments, Tree
from .views import POSITIVE, Quantity, View, evaluate, require_between
from .weather.series import HalfHours

CARBON_IN_A_MICROMOLE = 12e-9  # kg
DAWN = 0.1
"""Diffuse photon flux, µmol/m²/s, from which a half-hour counts for an organ's `light`."""


class Fluxes(NamedTuple):
    """What a tree exchanges in each half-hour: kg C twice, and kg of water if that is known."""

    gross: Floats
    respiration: Floats
    water: Floats | None = None

    def scaled(self, factor: Floats) -> "Fluxes":
        water = None if self.water is None else self.water * factor
        return Fluxes(self.gross * factor, self.respiration * factor, water)


class Gain(NamedTuple):
    """A tree's photosynthesis in one period, kg C."""

    net: float
    leaf_respiration: float = 0.0
    """What has been taken off `net` already."""
    fluxes: Fluxes | None = None
    """The same by the half-hour, from a model that works so."""
    by_organ: Floats | None = None
    """Each leaf's or needle shoot's part of `net`."""
    knows_seasons: bool = False
    """Whether all this, and the organs' `q_abs`, is scaled by the share in leaf already."""

    @classmethod
    def of(cls, fluxes: Fluxes, by_organ: Floats | None) -> "Gain":
        """From fluxes that have been scaled by the share in leaf."""
        respiration = float(fluxes.respiration.sum())
        return cls(float(fluxes.gross.sum()) - respiration, respiration, fluxes, by_organ, True)


class LeafConditions(NamedTuple):
    """What a tree's leaves depend on besides light and weather."""

    light_fraction: float = 1.0
    pressure: float = 101.3
    """Of the air, kPa."""
    in_leaf: Floats | None = None
    """The share that is unfolded in each half-hour."""
    hydraulics: Hydraulics | None = None
    moisture: Moisture | None = None
    """None stands for ample water."""
    co2: float | None = None
    """What the site has set, µmol/mol."""
    wants_fluxes: bool = False
    """Whether anything reads them; a model may spare itself the work if not."""
    earlier: Sequence[HalfHours] = ()
    """The weather of this season's earlier periods."""


@dataclass(frozen=True)
class LitFoliage:
    """One tree's foliage in the light of one period."""

    tree: Tree
    foliage: Blades | Needles
    view: Callable[[Ints | None], View]
    """Gives some rows of `organs`, or all, as a species' functions see them."""
    exposure: Exposure
    number: int
    """The tree's place in the exposure."""
    conditions: LeafConditions = field(default_factory=LeafConditions)

    def __post_init__(self) -> None:
        object.__setattr__(self, "foliage", self.exposure.as_lit(self.number, self.foliage))

    @property
    def organs(self) -> Leaves | Segments:
        """The leaves, or the segments of a tree with needles."""
        return self.tree.leaves if isinstance(self.foliage, Blades) else self.tree.segments

    def daylight(self) -> Daylight:
        if isinstance(self.foliage, Blades):
            return self.exposure.daylight(self.number, cosine=self.foliage.cosine)
        return self.exposure.daylight_on_needles(self.number)


class Photosynthesis(Protocol):
    """What the engine asks of every model, from `LightUse` to a `LeafModel`."""

    needs_weather: ClassVar[bool]
    """Whether it works half-hour by half-hour."""

    @property
    def transpires(self) -> bool:
        """Whether its `fluxes` have water. It is then a `Transpiring` too."""
        ...

    def produce(self, lit: LitFoliage) -> Gain:
        """Write the organs' `q_in`, `q_abs` and `light`, and return the period's carbon."""
        ...


class Transpiring(Protocol):
    """What a soil asks of a leaf model that takes its water."""

    def demand(self, lit: LitFoliage) -> Floats:
        """The kg that dry leaves would transpire: (half-hours, `LEVELS` of the soil's water)."""
        ...


@dataclass(frozen=True, kw_only=True)
class LightUse:
    """Production in proportion to the radiation absorbed (Perttunen 2009, eq. 7)."""

    efficiency: Quantity
    """kg C per MJ. A function is given the leaves, or the segments of a tree with needles."""
    full_light: float | None = None
    """The radiation at which an organ's `light` is 1, MJ/m²: on the blade of a leaf, or summed
    over directions at a needle shoot. None stands for that of the tree's best-lit organ."""
    whole_shoot: bool = False
    """Whether a segment's `light` is that of all the leaves of its shoot, or only of its own."""
    needs_weather: ClassVar[bool] = False
    transpires: ClassVar[bool] = False

    def __post_init__(self) -> None:
        require_between(self, 0, np.inf, "efficiency")
        require_between(self, POSITIVE, np.inf, "full_light")

    def produce(self, lit: LitFoliage) -> Gain:
        """See `Photosynthesis`."""
        radiation = lit.exposure.sums(lit.number)
        if isinstance(lit.foliage, Blades):
            self.light_leaves(lit.tree, lit.foliage, *radiation)
        else:
            self.light_needles(lit.tree, *radiation)
        return Gain(self.production(lit.view(None)))

    def light_needles(self, tree: Tree, q_in: TreeValues, q_abs: TreeValues) -> None:
        """Write the segments' `q_in`, `q_abs` and `light` (Sievänen et al. 2008, eq. 2)."""
        segments = tree.segments
        segments.q_in, segments.q_abs = q_in.segments.copy(), q_abs.segments.copy()
        segments.light = self._relative(segments.q_in)

    def light_leaves(self, tree: Tree, blades: Blades, q_in: TreeValues, q_abs: TreeValues) -> None:
        """Write the leaves' `q_in`, `q_abs` and `light`, and the `light` of their segments."""
        leaves = tree.leaves
        on_blade = q_abs.leaves if blades.cosine else q_in.leaves * leaves.area
        leaves.q_in, leaves.q_abs = q_in.leaves.copy(), blades.absorptance * on_blade
        leaves.light = self._relative(on_blade / np.maximum(leaves.area, POSITIVE))
        tree.segments.light = light_of_segments(tree, self.whole_shoot)

    def production(self, organs: View) -> float:
        """P = Σ efficiency × q_abs over the leaves or needle shoots, kg C in the period."""
        efficiency = evaluate(self.efficiency, organs, "the light-use efficiency")
        return float(np.sum(efficiency * organs.q_abs))

    def _relative(self, radiation: Floats) -> Floats:
        return radiation / (self.full_light or max(radiation.max(initial=0.0), POSITIVE))


def light_of_segments(tree: Tree, whole_shoot: bool = False) -> Floats:
    """For each segment, the area-weighted mean `light` of its leaves; without any, its own.

    With `whole_shoot`, the leaves of all the segments of its shoot count as its leaves.
    """
    segments, leaves = tree.segments, tree.leaves
    group = np.arange(len(segments))
    if whole_shoot:
        group = np.unique(segments.shoot, return_inverse=True)[1]
    carried = leaves.segment >= 0
    of_leaf, area = group[leaves.segment[carried]], leaves.area[carried]
    total_area = np.bincount(of_leaf, area, len(segments))[group]
    total_light = np.bincount(of_leaf, area * leaves.light[carried], len(segments))[group]
    light: Floats = segments.light.copy()
    np.divide(total_light, total_area, out=light, where=total_area > 0)
    return light

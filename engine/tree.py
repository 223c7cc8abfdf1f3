"""A LIGNUM tree as columns. Lengths are in m, masses in kg of carbon; x is east, y north, z up."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ..common.arrays import Bools, Floats, Ints
from .columns import Organs, column
from .timber.history import StemHistory

LeafShape = Literal["ellipse", "triangle", "palmate", "lance"]


@dataclass(eq=False, repr=False)
class Segments(Organs):
    """Cylinders of wood, with their needles, in depth-first order: a parent precedes its child."""

    parent: Ints = column(-1)
    """Row of the segment that carries this one; -1 at the ground."""
    lateral: Bools = column(False)
    """Whether the segment starts a branch, rather than continuing its parent's axis."""
    order: Ints = column(1)
    """Gravelius order: 1 on the stem, 2 on its branches, and so on."""
    shoot: Ints = column(-1)
    """Shared by the segments that one bud made in one growth period."""
    base: Floats = column((0.0, 0.0, 0.0))
    direction: Floats = column((0.0, 0.0, 1.0))
    """Unit vector from the base to the tip: the turtle's heading, H."""
    left: Floats = column((1.0, 0.0, 0.0))
    """Unit vector across the segment: the turtle's left, L."""
    length: Floats = column(0.0)
    radius: Floats = column(0.0)
    """Over bark, if there is any."""
    heartwood_radius: Floats = column(0.0)
    bark_area: Floats = column(0.0)
    """The part of the cross-section that is bark, m²."""
    density: Floats = column(0.0)
    """Mean over the cross-section, kg C/m³; 0 in a tree that has no species."""
    foliage: Floats = column(0.0)
    """Needle mass, kg C."""
    foliage_area: Floats = column(0.0)
    """All-sided needle area, m²."""
    needle_reach: Floats = column(0.0)
    """How far the needles stand out from the wood, m."""
    birth_foliage: Floats = column(0.0)
    """Needle mass of the new segment, kg C."""
    birth_sapwood: Floats = column(0.0)
    """Sapwood cross-section that those needles used, m²."""
    q_in: Floats = column(0.0)
    """Radiation that reached the segment in the last period, summed over directions, MJ/m²."""
    q_abs: Floats = column(0.0)
    """Radiation that its needles absorbed in the last period, MJ."""
    light: Floats = column(1.0)
    """The species' index of the light at the segment: 0 in the dark, about 1 in the open."""
    vigour: Floats = column(1.0)
    """Vigour index, 0 to 1."""
    opaque: Bools = column(True)
    """Whether the wood casts shade when it is bare. Of grown trees, only a conifer's does."""

    @property
    def tip(self) -> Floats:
        return self.base + self.direction * self.length[:, None]

    @property
    def area(self) -> Floats:
        """Cross-section of the wood with its bark, m²."""
        return np.pi * self.radius**2

    @property
    def heartwood_area(self) -> Floats:
        return np.pi * self.heartwood_radius**2

    @property
    def sapwood_area(self) -> Floats:
        return self.area - self.bark_area - self.heartwood_area

    @property
    def bark_thickness(self) -> Floats:
        """m."""
        return self.radius - np.sqrt(np.maximum(self.radius**2 - self.bark_area / np.pi, 0.0))

    @property
    def volume(self) -> Floats:
        """Volume of the wood with its bark, m³."""
        return self.area * self.length

    @property
    def carbon(self) -> Floats:
        """In the wood with its bark, kg C."""
        return self.density * self.volume

    @property
    def sapwood_carbon(self) -> Floats:
        """kg C."""
        return self.density * self.sapwood_area * self.length

    @property
    def foliage_radius(self) -> Floats:
        """Radius of the needle cylinder, wood included; the wood's radius when bare."""
        return self.radius + np.where(self.foliage_area > 0, self.needle_reach, 0.0)


@dataclass(eq=False, repr=False)
class Appendages(Organs):
    """Organs that sit on a segment."""

    segment: Ints = column(-1)
    """Row of the segment that carries the organ; -1 if there is none."""
    base: Floats = column((0.0, 0.0, 0.0))
    direction: Floats = column((0.0, 0.0, 1.0))
    """Unit vector in which the organ points: the turtle's heading, H."""


@dataclass(eq=False, repr=False)
class Buds(Appendages):
    """Living buds. Their light and vigour are those of their segment."""

    order: Ints = column(1)
    """Gravelius order of the shoot that the bud would make."""


@dataclass(eq=False, repr=False)
class Leaves(Appendages):
    """Flat blades that start at `base` and run along `direction`. Each shades as an ellipse."""

    normal: Floats = column((0.0, 1.0, 0.0))
    """Unit vector at right angles to the blade: the turtle's up, U."""
    area: Floats = column(0.0)
    """One-sided area of the blade, m²."""
    aspect: Floats = column(0.6)
    """The ellipse's width over its length."""
    filling: Floats = column(1.0)
    """Share of the ellipse that the blade fills."""
    transmittance: Floats = column(0.06)
    """Share of the light that passes through the blade."""
    q_in: Floats = column(0.0)
    """Radiation that reached the leaf in the last period, summed over directions, MJ/m²."""
    q_abs: Floats = column(0.0)
    """Radiation that the leaf absorbed in the last period, MJ."""
    light: Floats = column(1.0)
    """The species' index of the light at the leaf: 0 in the dark, about 1 in the open."""

    @property
    def semi_major(self) -> Floats:
        return np.sqrt(self.area / (np.pi * self.filling * self.aspect))

    @property
    def semi_minor(self) -> Floats:
        return self.semi_major * self.aspect

    @property
    def centre(self) -> Floats:
        return self.base + self.direction * self.semi_major[:, None]


UNLIT = {"light": 1.0, "q_in": 0.0, "q_abs": 0.0}
"""What an organ's columns hold until it is lit."""


def known_light(organs: Segments | Leaves) -> dict[str, Floats]:
    """The columns `light`, `q_in` and `q_abs`, with NaN where no light has been computed yet.

    New foliage has no radiation. A new segment does have a `light`: that of the wood below it.
    """
    is_new = (organs.q_in == 0) & (organs.q_abs == 0) & (organs.light > 0)
    if isinstance(organs, Leaves):
        return {name: np.where(is_new, np.nan, getattr(organs, name)) for name in UNLIT}
    is_new &= organs.foliage_area > 0
    radiation = {
        name: np.where(is_new, np.nan, getattr(organs, name)) for name in ("q_in", "q_abs")
    }
    return {"light": organs.light, **radiation}


@dataclass(frozen=True)
class Look:
    """How a plant is drawn. It has no effect on growth."""

    leaf_shape: LeafShape = "ellipse"
    foliage_colour: str = "#5b9437"
    bark_colour: str = "#70573f"


@dataclass(eq=False)
class Tree:
    """The organs of one plant, in its own coordinates."""

    segments: Segments = field(default_factory=lambda: Segments.new(0))
    buds: Buds = field(default_factory=lambda: Buds.new(0))
    leaves: Leaves = field(default_factory=lambda: Leaves.new(0))
    look: Look = field(default_factory=Look)
    history: StemHistory | None = None
    """Its stem's rings and knots, if they were recorded as it grew."""

    def with_segments(self, rows: Ints) -> "Tree":
        """Only these segments, in this order. What the others carried is left with no parent."""
        new_row = np.full(len(self.segments) + 1, -1)
        new_row[rows] = np.arange(len(rows))
        segments = self.segments.take(rows)
        segments.parent = new_row[segments.parent]
        buds = replace(self.buds, segment=new_row[self.buds.segment])
        leaves = replace(self.leaves, segment=new_row[self.leaves.segment])
        return Tree(segments, buds, leaves, self.look)

    @property
    def height(self) -> float:
        """From the base of the stem to the highest end of a segment, m."""
        segments = self.segments
        if not len(segments):
            return 0.0
        top = max(segments.base[:, 2].max(), segments.tip[:, 2].max())
        return float(top - segments.base[segments.parent < 0, 2].min())


@dataclass(frozen=True, eq=False)
class Copies:
    """A tree, or a part of one, and the places where it stands. A scene is a list of these."""

    tree: Tree
    transforms: Floats = field(default_factory=lambda: np.eye(4)[None])
    """Rigid motions from the tree's coordinates to the world's: (copies, 4, 4), column vectors."""

    @classmethod
    def at(cls, tree: Tree, positions: Floats) -> "Copies":
        """Copies that are shifted on the ground to each (x, y), and not turned."""
        transforms = np.tile(np.eye(4), (len(positions), 1, 1))
        transforms[:, :2, 3] = positions
        return cls(tree, transforms)


def organ_count(scene: Iterable[Copies]) -> int:
    """The segments and leaves of all the copies."""
    return sum(len(c.transforms) * (len(c.tree.segments) + len(c.tree.leaves)) for c in scene)

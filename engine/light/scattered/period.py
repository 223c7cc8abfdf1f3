"""The scattered light of one growth period, as leaf models, rules and the books read it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....common.arrays import Floats, Ints
from ....common.team import ALONE, Team
from ...exposure import MEGAJOULES, Daylight, Exposure, ScatteredTerms, suns_of
from ...foliage import Blades, Needles
from ...tree import Tree
from ..absorption import Radiation
from ..scene import TreeValues
from .field import LightBooks, LightField, SceneLight, SunAndShade, ratio
from .method import ScatteredLight
from .optics import DAYLIGHT_RED_FAR_RED, Optics
from .sensors import LightSensors, balls_in

SUN_CELL = np.radians(5.0)
"""At an accuracy of 1, the sun's positions within a cell of about this width are traced as one."""
BUD_CLEARANCE = 0.003
"""A bud is a ball round its twig, whose radius is this many m more than 1.2 times the twig's."""

IN_THE_OPEN = {"relative_light": 1.0, "red_far_red": DAYLIGHT_RED_FAR_RED}
"""The light columns that buds have too, with their values under the open sky."""
ABSORBED = "abs_"
"""With a band after it, the other light columns."""


class OrganValues(NamedTuple):
    segments: Floats
    leaves: Floats
    buds: Floats | None


@dataclass(eq=False, kw_only=True)
class ScatteredExposure(Exposure):
    """An `Exposure` to `ScatteredLight`. The radiation of the sky and the weather counts as PAR.

    With weather, the sky and the period's suns are solved once each, with half the rays. A
    half-hour takes of the two scattered parts in proportion to its diffuse and its direct light.
    """

    method: ScatteredLight  # type: ignore[assignment]
    optics: Sequence[Optics]
    """Of each of the scene's trees, and then of each of its neighbours."""
    trees: Sequence[Tree]
    positions: Floats
    """Of the scene's trees, which say where their buds are."""
    light_fraction: float = 1.0
    """The share of the open sky's light that `sky` and `hours` hold."""
    team: Team = ALONE
    """Processes that share the rays. Each has the same exposure, and calls `compute` first."""

    def compute(self, columns: Iterable[str], *, books: bool) -> None:
        """Trace now all rays that the leaves, these light columns and the books will need."""
        self._light.received()
        for name in columns:
            self.column(0, name)
        if books:
            _ = self._field.sky_view

    def as_lit(self, tree: int, foliage: Blades | Needles) -> Blades | Needles:
        if isinstance(foliage, Needles):
            return foliage
        return replace(foliage, cosine=True, absorptance=self._absorptances(tree)[0])

    def sums(self, tree: int) -> Radiation[TreeValues]:
        q_in, (of_needles, of_leaves) = self._q_in[tree], self._q_abs[tree]
        return Radiation(q_in, TreeValues(of_needles, of_leaves / self._absorptances(tree)[0]))

    def daylight(self, tree: int, *, cosine: bool) -> Daylight:
        shoots, (above, below) = len(self.scene.foliated), self._absorptances(tree)
        probe = shoots + np.arange(*self._leaf_edges[tree : tree + 2])
        return self._daylight(probe, self._q_in[tree].leaves, above, below)

    def daylight_on_needles(self, tree: int) -> Daylight:
        first_segments = np.cumsum([0] + [segments for segments, _ in self.scene.sizes])
        probe = np.arange(*np.searchsorted(self.scene.foliated, first_segments[tree : tree + 2]))
        q_in = self._q_in[tree].segments[self.scene.foliated[probe] - first_segments[tree]]
        return self._daylight(probe, q_in, 1.0, 1.0)._replace(catch=self._catch)

    def column(self, tree: int, name: str) -> OrganValues:
        """One of a species' `light_columns` on the organs of a tree, as it was lit."""
        if name not in self._columns:
            self._columns[name] = self._column(name)
        return self._columns[name][tree]

    def books(self) -> LightBooks:
        """Where the period's light goes on a periodic plot, MJ."""
        return self._light.books("par")

    def _daylight(self, probe: Ints, q_in: Floats, above: float, below: float) -> Daylight:
        assert self.hours is not None
        terms, (_, sun_row) = self._terms, self._suns
        scattered = ScatteredTerms(terms.scattered[probe] / above, below / above, q_in)
        sky, on_blade = self._from_the_sky[probe], terms.diffuse[probe] / above
        return Daylight(self.hours, sky, on_blade, probe, terms.sunlit, sun_row, None, scattered)

    def _absorptances(self, tree: int) -> tuple[float, float]:
        """Of a tree's blades in PAR, from above and from below. The first is divided by."""
        above, below, through = self.optics[tree].leaf("par")
        return max(1 - above - through, 1e-12), max(1 - below - through, 0.0)

    def _column(self, name: str) -> list[OrganValues]:
        light, buds = self._light, None
        if name == "red_far_red":
            whole, buds = light.red_far_red(), self._buds.red_far_red()
        elif name == "relative_light":
            whole = TreeValues(*(each * self.light_fraction for each in light.relative()))
            buds = self._buds.relative() * self.light_fraction
        else:
            whole = light.absorbed(name.removeprefix(ABSORBED))
        ends = np.cumsum([0] + [len(tree.buds) for tree in self.trees])
        return [
            OrganValues(*organs, None if buds is None else buds[ends[tree] : ends[tree + 1]])
            for tree, organs in enumerate(self.scene.split(whole))
        ]

    def _of_receivers(self, values: TreeValues) -> Floats:
        return np.append(values.segments[self.scene.foliated], values.leaves)

    @cached_property
    def _columns(self) -> dict[str, list[OrganValues]]:
        return {}

    @cached_property
    def _field(self) -> LightField:
        return replace(self.method.on(self.scene, self.optics), team=self.team)

    @cached_property
    def _light(self) -> SceneLight:
        if self.hours is None:
            return self._field.under(self._masked(self.sky), open_sky=self.sky)
        parts = self._diffuse, self._suns[0]
        for part in parts:
            part.scattered("par")  # so that the sum need not be solved again
        return parts[0] + parts[1]

    @cached_property
    def _diffuse(self) -> SceneLight:
        assert self.hours is not None
        amount = self.hours.diffuse.sum() * MEGAJOULES
        sky, open_sky = self._pattern.scaled(amount), self._open_pattern.scaled(amount)
        return self._field.under(sky, open_sky=open_sky, rays=0.5)

    @cached_property
    def _suns(self) -> tuple[SceneLight, Ints]:
        assert self.hours is not None and self.open_hours is not None
        cell = SUN_CELL / np.sqrt(self.method.accuracy)
        (suns, row), (unmasked, _) = suns_of(self.hours, cell), suns_of(self.open_hours, cell)
        sky, open_sky = suns.scaled(MEGAJOULES), unmasked.scaled(MEGAJOULES)
        return self._field.under(sky, open_sky=open_sky, keep_sunlit=True, rays=0.5), row

    @cached_property
    def _terms(self) -> SunAndShade:
        return self._diffuse.sun_and_shade(self._suns[0])

    @cached_property
    def _from_the_sky(self) -> Floats:
        return ratio(
            self._of_receivers(self._diffuse.received()), self._diffuse.open_sky.horizontal
        )

    @cached_property
    def _catch(self) -> np.ndarray:
        """K(φ) × absorptance, for each of the sun's cells and each shoot."""
        shoots = self.scene.cylinders.take(self.scene.foliated)
        sines = np.abs(np.einsum("dk,sk->ds", self._suns[0].sky.directions, shoots.axis))
        angles, catch = np.arcsin(np.minimum(sines, 1)), np.empty(sines.shape, np.float32)
        for number, curve in enumerate(self.scene.curves):
            catch[:, shoots.curve == number] = curve(angles[:, shoots.curve == number])
        return catch * self._terms.absorptance[: len(shoots)].astype(np.float32)

    @cached_property
    def _q_in(self) -> list[TreeValues]:
        return self.scene.per_tree(self._of_receivers(self._light.received()))

    @cached_property
    def _q_abs(self) -> list[TreeValues]:
        return self.scene.per_tree(self._of_receivers(self._light.absorbed()))

    @cached_property
    def _buds(self) -> LightSensors:
        """Those of all the trees at once, since each sweep lays the shadows of the whole scene."""
        centres, radii = [np.empty((0, 3))], [np.empty(0)]
        for tree, position in zip(self.trees, self.positions, strict=True):
            centres.append(tree.buds.base + np.append(position, 0))
            radii.append(1.2 * np.append(tree.segments.radius, 0)[tree.buds.segment])
        return balls_in(self._light, np.vstack(centres), np.concatenate(radii) + BUD_CLEARANCE)

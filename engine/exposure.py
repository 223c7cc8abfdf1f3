"""The light of one growth period on all the trees of a scene, computed when first asked for."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..common.arrays import Floats, Ints
from .foliage import Blades, Needles
from .light.absorption import Radiation, illuminate
from .light.rays import LightMethod
from .light.scene import Scene, TreeValues
from .light.sky import Mask, Sky
from .light.voxel import Shares, VoxelLight, Voxels
from .weather.series import HALF_HOUR, HalfHours
from .weather.split import PHOTONS_PER_JOULE_OF_PAR

MEGAJOULES = HALF_HOUR / PHOTONS_PER_JOULE_OF_PAR * 1e-6
"""MJ/m² in half an hour of 1 µmol/m²/s."""
SUN_CELL = np.radians(2.0)
"""Exact light traces the sun's positions within a cell of about this width as one."""
_DIRECTIONS_AT_ONCE = 32


class ScatteredTerms(NamedTuple):
    """What scattered light adds to `Daylight`. Its `sunlit` is then a share of an organ's area."""

    of_direct: Floats
    """Like `sky_on_blade`: what the beam scatters to each organ, per unit on the horizontal."""
    underside: float
    """A blade's absorptance from below, over that from above."""
    q_in: Floats
    """Of the whole period, MJ/m²."""


class Daylight(NamedTuple):
    """What reaches the leaves, or the needle shoots, of one tree in each half-hour.

    Leaves that are lit alike, as those of one voxel are, share a *probe*.
    """

    hours: HalfHours
    sky: Floats
    """For each leaf: diffuse light summed over directions, per unit of it on the horizontal."""
    sky_on_blade: Floats
    """The same with the cosine of each direction on the blade, if `cosine` was asked for."""
    probe: Ints
    """For each leaf, its column of `sunlit`."""
    sunlit: Shares
    """The share of the beam that arrives: (sun positions, probes)."""
    sun_row: Ints
    """For each half-hour, its row of `sunlit`; -1 without a beam."""
    catch: Shares | None = None
    """For shoots, like `sunlit`: what a m² of needles takes of a beam that reaches them."""
    scattered: ScatteredTerms | None = None


@dataclass(eq=False)
class Exposure:
    """A scene under a sky and, where the site has weather, under the sun of each half-hour.

    Without weather the sky holds the period's radiation; with it, only the pattern of the diffuse
    light. A `mask` hides a part of the sky, and the sun while it is there: `hours` then loses
    those beams.
    """

    scene: Scene
    method: LightMethod
    sky: Sky
    hours: HalfHours | None
    rng: np.random.Generator
    mask: Mask | None = None

    def __post_init__(self) -> None:
        self.open_hours = hours = self.hours
        if hours is not None and self.mask is not None:
            direct, shining = hours.direct.copy(), hours.direct > 0
            direct[shining] = Sky(hours.sun[shining], direct[shining]).masked(self.mask).radiation
            self.hours = replace(hours, direct=direct)

    @property
    def on_the_ground(self) -> float:
        """What would fall on level ground in the period if there were no trees, MJ/m²."""
        if self.hours is None:
            return self._masked(self.sky).horizontal
        seen = 1.0 if self.mask is None else self._pattern.horizontal
        return float(np.sum(self.hours.direct + seen * self.hours.diffuse)) * MEGAJOULES

    def as_lit(self, tree: int, foliage: Blades | Needles) -> Blades | Needles:
        """A tree's foliage, with the optics that go with this light."""
        return foliage

    def sums(self, tree: int) -> Radiation[TreeValues]:
        """The radiation of the whole period on the organs of the tree with this number."""
        return self._sums[tree]

    def daylight(self, tree: int, *, cosine: bool) -> Daylight:
        """The light on one tree's leaves, half-hour by half-hour."""
        assert self.hours is not None
        leaves = slice(*self._leaf_edges[tree : tree + 2])
        if not isinstance(self.method, VoxelLight):
            sky, on_blade = self._exact_sky
            probe = np.arange(leaves.start, leaves.stop)
            return Daylight(self.hours, sky[leaves], on_blade[leaves], probe, *self._exact_sun)
        probe = self._voxels.of_leaf[leaves]
        shares, sky = self._voxel_sky
        normal = self.scene.ellipses.normal[leaves]
        on_blade = _on_blades(shares, self._pattern, probe, normal) if cosine else sky[probe]
        return Daylight(self.hours, sky[probe], on_blade, probe, *self._voxel_sun)

    def daylight_on_needles(self, tree: int) -> Daylight:
        """The light on those of one tree's segments that have needles, half-hour by half-hour."""
        assert self.hours is not None
        first_segments = np.cumsum([0] + [segments for segments, _ in self.scene.sizes])
        probe = np.arange(*np.searchsorted(self.scene.foliated, first_segments[tree : tree + 2]))
        whole = self._on_needles
        return whole._replace(
            sky=whole.sky[probe], sky_on_blade=whole.sky_on_blade[probe], probe=probe
        )

    @cached_property
    def _on_needles(self) -> Daylight:
        assert self.hours is not None
        shoots = len(self.scene.foliated)
        area = self.scene.cylinders.foliage_area[self.scene.foliated]

        def lit_by(sky: Sky) -> tuple[Floats, Floats]:
            q_in, q_abs = illuminate(self.scene, sky, self.method, self.rng)
            return q_in[:shoots], q_abs[:shoots] / area

        directions, row = _sun_cells(self.hours)
        sunlit, catch = np.zeros((2, len(directions), shoots), np.float32)
        for cell, direction in enumerate(directions):
            sunlit[cell], taken = lit_by(Sky(direction[None], np.ones(1)))
            catch[cell] = taken / np.maximum(sunlit[cell], np.finfo(np.float32).tiny)
        return Daylight(self.hours, *lit_by(self._pattern), np.arange(shoots), sunlit, row, catch)

    @cached_property
    def _sums(self) -> list[Radiation[TreeValues]]:
        if self.hours is None:
            sky = self._masked(self.sky)
        else:
            diffuse = self._pattern.scaled(self.hours.diffuse.sum())
            sky = (diffuse + suns_of(self.hours)[0]).scaled(MEGAJOULES)
        q_in, q_abs = illuminate(self.scene, sky, self.method, self.rng)
        return list(map(Radiation, self.scene.per_tree(q_in), self.scene.per_tree(q_abs)))

    @cached_property
    def _leaf_edges(self) -> Ints:
        return np.cumsum([0] + [leaves for _, leaves in self.scene.sizes])

    @cached_property
    def _pattern(self) -> Sky:
        return self._masked(self._open_pattern)

    @cached_property
    def _open_pattern(self) -> Sky:
        """The sky, scaled to give 1 on the horizontal (Lu et al. 2011, eq. A2-2)."""
        return self.sky.scaled(1 / self.sky.horizontal if self.sky.horizontal else 0.0)

    def _masked(self, sky: Sky) -> Sky:
        return sky if self.mask is None else sky.masked(self.mask)

    @cached_property
    def _voxels(self) -> Voxels:
        assert isinstance(self.method, VoxelLight)
        return self.scene.derived(self.method)

    @cached_property
    def _voxel_sky(self) -> tuple[Shares, Floats]:
        shares = self._voxels.trace(self._pattern.directions, self.rng)
        return shares, np.einsum("d,dv->v", self._pattern.radiation, shares)

    @cached_property
    def _voxel_sun(self) -> tuple[Shares, Ints]:
        assert self.hours is not None
        shining = self.hours.direct > 0
        sunlit = self._voxels.trace(self.hours.sun[shining], self.rng, beam=True)
        return sunlit, np.where(shining, np.cumsum(shining) - 1, -1)

    @cached_property
    def _exact_sky(self) -> tuple[Floats, Floats]:
        q_in, q_abs = illuminate(self.scene, self._pattern, self.method, self.rng)
        leaves, area = slice(len(self.scene.foliated), None), self.scene.ellipses.area
        on_blade = np.divide(q_abs[leaves], area, out=np.zeros(len(area)), where=area > 0)
        return q_in[leaves], on_blade

    @cached_property
    def _exact_sun(self) -> tuple[Shares, Ints]:
        assert self.hours is not None
        directions, row = _sun_cells(self.hours)
        sunlit = np.empty((len(directions), len(self.scene.ellipses)), np.float32)
        for first in range(0, len(directions), _DIRECTIONS_AT_ONCE):
            some = slice(first, first + _DIRECTIONS_AT_ONCE)
            shares = self.method.transmission(self.scene, directions[some], self.rng)
            sunlit[some] = shares[:, len(self.scene.foliated) :]
        return sunlit, row


def suns_of(hours: HalfHours, cell: float = SUN_CELL) -> tuple[Sky, Ints]:
    """The sun's cells with the sums of their beams, µmol/m²/s, and each half-hour's cell."""
    directions, row = _sun_cells(hours, cell)
    shining = hours[row >= 0]
    beams = np.bincount(row[row >= 0], shining.direct / shining.sun[:, 2], len(directions))
    return Sky(directions, beams.astype(float)), row


def _sun_cells(hours: HalfHours, width: float = SUN_CELL) -> tuple[Floats, Ints]:
    """The sun's mean direction in each cell that it shines from, and each half-hour's cell."""
    shining = hours.direct > 0
    sun = hours.sun[shining]
    ring = np.floor(np.arcsin(sun[:, 2]) / width)
    along = np.floor(np.arctan2(sun[:, 0], -sun[:, 1]) * np.cos((ring + 0.5) * width) / width)
    cells, cell = np.unique(ring * 1000 + along, return_inverse=True)
    directions = np.zeros((len(cells), 3))
    np.add.at(directions, cell, sun)
    row = np.full(len(hours), -1)
    row[shining] = cell
    return directions / np.linalg.norm(directions, axis=1, keepdims=True), row


def _on_blades(shares: Shares, sky: Sky, probe: Ints, normal: Floats) -> Floats:
    """Σ radiation · share · |cos| over the sky, for each leaf."""
    total = np.zeros(len(probe))
    for first in range(0, len(sky), _DIRECTIONS_AT_ONCE):
        some = slice(first, first + _DIRECTIONS_AT_ONCE)
        beams = sky.directions[some] * sky.radiation[some, None]
        slant = np.abs(np.einsum("dk,lk->dl", beams, normal))
        total += np.einsum("dl,dl->l", slant, shares[some][:, probe])
    return total

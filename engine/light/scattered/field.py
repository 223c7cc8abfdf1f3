"""The light in a scene: on its organs, in its books, and on sunlit and shaded foliage."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....common.arrays import Floats, Ints
from ....common.errors import InputError
from ....common.team import ALONE, Team
from ..lanes import WIDTH
from ..scene import Scene, TreeValues
from ..sky import Sky
from .arrangement import Arrangement
from .beams import Beams, direct_light
from .links import Links, even_directions
from .optics import DAYLIGHT_RED_FAR_RED, ByBand, Optics, soil_surface
from .orders import Surfaces, glow_of, scattered_light, shining
from .targets import BLADE, PATCH, SHOOT, TYPICAL, WOOD, Singles

# At an accuracy of 1. These meet the errors that the manual gives.
RAYS, LINK_DIRECTIONS = 328, 32  # of a typical organ
SKY_VIEW_DIRECTIONS = 50
SHADY = 0.12  # the share of the open sky's light below which thin wood needs more rays
LEFT_OVER = 0.004  # the share of the light that may be left to extrapolation
# A scene with fewer targets gets more rays for each, so that its totals are as sure.
FEWEST_TARGETS, MOST_EFFORT = 2000, 16


class LightBooks(NamedTuple):
    """Where the light on a periodic plot goes, MJ.

    Each is summed by itself, so the gap between `incident` and the rest is the method's error.
    """

    incident: float
    foliage: float
    wood: float
    soil: float
    escaped: float


class SunAndShade(NamedTuple):
    """The terms of the light on foliage in any half-hour, for each of the scene's receivers.

    With D and S for the diffuse and the direct light on the horizontal, a m² of blade or of
    all-sided needle area absorbs

        in the shade    D × diffuse + S × scattered
        in the sun      that + S / sin(elevation) × absorptance × slant

    and the share `sunlit` of it is in the sun. The slant is |normal · sun| for a leaf, and K(φ) for
    a shoot.
    """

    diffuse: Floats
    scattered: Floats
    sunlit: Singles
    """(sun's directions, receivers)."""
    absorptance: Floats
    """With the sun on the side that the normal points to."""


@dataclass(frozen=True, eq=False)
class LightField:
    """A scene with its optics, and its links once they are needed."""

    scene: Scene
    arrangement: Arrangement
    optics: tuple[Optics, ...]
    soil: ByBand
    accuracy: float
    team: Team = ALONE
    """Processes that each hold this field, share its rays, and must ask for the same results."""

    def under(
        self, sky: Sky, *, open_sky: Sky | None = None, keep_sunlit: bool = False, rays: float = 1.0
    ) -> "SceneLight":
        """The light of a sky. `open_sky` is the same without its mask, if it has one.

        `keep_sunlit` is for the suns that `sun_and_shade` takes. `rays` is this sky's share of the
        rays, if it is a part of the light.
        """
        beams = self._beams(sky, rays * RAYS * self.effort, self.receivers if keep_sunlit else None)
        return SceneLight(self, sky, sky if open_sky is None else open_sky, beams, {})

    @cached_property
    def links(self) -> Links:
        scene = self.arrangement
        # On a small periodic plot it is the links' noise that keeps the books from closing.
        targets = len(scene.area) * 2 // 3 if scene.shade.period[0] else len(scene.area)
        directions = max(8, round(LINK_DIRECTIONS * effort_for(self.accuracy, targets)))
        return Links.of(scene.targets, scene, directions, self.team)

    @cached_property
    def sky_view(self) -> Singles:
        """The share of each face's view that is sky: its E under a uniform sky that gives 1.

        The links know it too. But a face whose links see too much sky also gathers too little, and
        the product of the two errors would hide 1 % of the light that white leaves send back.
        """
        count = max(8, round(SKY_VIEW_DIRECTIONS * self.effort))
        uniform = Sky(even_directions(count), np.full(count, 2 / count))
        return self._beams(uniform, 2 * count).quarters

    @property
    def receivers(self) -> Ints:
        """The seats of the scene's receivers: its needle shoots, and then its leaves."""
        seats = self.arrangement.seats
        return np.append(seats[self.scene.foliated], seats[len(self.scene.cylinders) :])

    def surfaces(self, band: str) -> Surfaces:
        """The band needs a value only for the kinds of surface that each tree has."""
        scene = self.arrangement
        kind = np.where(scene.owner < 0, -1, scene.owner * (WOOD + 1) + scene.form)
        table = np.zeros((3, kind.max() + 2), np.float32)  # the last is for empty seats
        for each in np.flatnonzero(np.bincount(kind + 1)[1:]).tolist():
            tree, form = divmod(each, WOOD + 1)
            optics = self.optics[tree]
            by_form = {BLADE: optics.leaf, SHOOT: optics.shoot, WOOD: optics.bark}
            table[:, each] = soil_surface(self.soil, band) if form == PATCH else by_form[form](band)
        return Surfaces(table[:2].take(kind, axis=1), table[2].take(kind))

    def _beams(self, sky: Sky, rays: float, sunlit_at: Ints | None = None) -> Beams:
        scene = self.arrangement
        beams = direct_light(scene.targets, scene.shade, sky, rays, self.team, sunlit_at)
        return beams._replace(quarters=beams.quarters * scene.per_slant.astype(np.float32))

    @property
    def effort(self) -> float:
        return effort_for(self.accuracy, len(self.arrangement.area))


def effort_for(accuracy: float, targets: int) -> float:
    """The rays of each target, over the usual number."""
    return max(accuracy, min(accuracy * FEWEST_TARGETS / max(targets, 1), MOST_EFFORT))


@dataclass(frozen=True, eq=False)
class SceneLight:
    """The light of one sky. Values are for all segments and leaves; `Scene.split` cuts them up.

    A segment with needles stands for its needles, and a bare one for its wood.
    """

    field: LightField
    sky: Sky
    open_sky: Sky
    """What light is relative to."""
    beams: Beams
    _scattered: dict[str, Singles]
    """`scattered` of the bands that have been asked for."""

    def __add__(self, other: "SceneLight") -> "SceneLight":
        """The light of both skies together, without tracing either again."""
        assert other.field is self.field
        sky, open_sky = self.sky + other.sky, self.open_sky + other.open_sky
        known = self._scattered.keys() & other._scattered.keys()
        scattered = {band: self._scattered[band] + other._scattered[band] for band in known}
        mine, theirs = self.beams, other.beams
        no_sunlit = np.empty((len(sky), 0), np.float32)
        beams = Beams(mine.quarters + theirs.quarters, mine.reaching + theirs.reaching, no_sunlit)
        return SceneLight(self.field, sky, open_sky, beams, scattered)

    @cached_property
    def direct(self) -> Singles:
        """E of the beams on each seat's front and back, MJ/m²."""
        return np.asarray(self.beams.quarters.mean(axis=0))

    def first_hit(self) -> TreeValues:
        """What each organ intercepts before anything is scattered, MJ."""
        return self._on_organs(self.direct.sum(axis=0) * self.field.arrangement.area)

    def absorbed(self, band: str = "par") -> TreeValues:
        """What each organ absorbs, MJ."""
        return self._on_organs(self._absorbed(band, self._arriving(band)))

    def irradiance(self, band: str = "par") -> TreeValues:
        """What falls on each organ, MJ/m²: on a leaf, the sum of both faces.

        On a segment it is the mean over what is outside other wood and above the ground, over
        twice its mean cross-section. A shoot's own needles are not counted as its shade.
        """
        return self._on_organs(self._on_both_faces(band) / self._open_share)

    def received(self, band: str = "par") -> TreeValues:
        """What reaches each organ, summed over all directions without a cosine: `q_in`, MJ/m².

        The scattered part is taken to come evenly from all round each face.
        """
        summed = self.beams.reaching + 2 * self.scattered(band).sum(axis=0)
        return self._on_organs(summed / self._open_share)

    def relative(self, band: str = "par") -> TreeValues:
        """`irradiance` over that from the open sky: on a level leaf, or for a segment on a ball.

        With what the soil and other organs reflect, it can exceed 1.
        """
        segments, leaves = self.irradiance(band)
        sky = self.open_sky
        return TreeValues(ratio(segments, sky.total / 2), ratio(leaves, sky.horizontal))

    def red_far_red(self) -> TreeValues:
        """The ratio of red to far-red: 1.15 in the open, less in shade, and 0 in the dark."""
        red, far_red = (self._on_both_faces(band) for band in ("red", "far_red"))
        return self._on_organs(DAYLIGHT_RED_FAR_RED * ratio(red, far_red))

    def books(self, band: str = "par") -> LightBooks:
        """The books of a periodic plot. Each copy of a tree counts as the one that is lit."""
        field, scene = self.field, self.field.arrangement
        width, depth = scene.shade.period
        if not width:
            raise InputError(
                "only a periodic plot has books, since light crosses the edge of any other",
                "Make the scene periodic.",
            )
        copies = np.where(scene.form == PATCH, 1, scene.copies[scene.owner])
        arriving = self._arriving(band)
        absorbed = np.bincount(scene.form, self._absorbed(band, arriving) * copies, WOOD + 1)
        skywards = shining(field.links, field.surfaces(band), self._by_quarter(band))
        escaped = (skywards * field.sky_view).mean(axis=0).sum(axis=0) * scene.area * copies
        sums = absorbed[BLADE] + absorbed[SHOOT], absorbed[WOOD], absorbed[PATCH], escaped.sum()
        return LightBooks(self.sky.horizontal * width * depth, *map(float, sums))

    def sun_and_shade(self, suns: "SceneLight", band: str = "par") -> SunAndShade:
        """The terms for half-hourly light, with this sky as the pattern of the diffuse light.

        `suns` is the light of the sun's directions, each with its beam summed over the period, and
        with `keep_sunlit`. What it scatters is spread over the half-hours by their direct light.
        """
        field, scene, seats = self.field, self.field.scene, self.field.receivers
        assert suns.field is field and suns.beams.sunlit.shape[1] == len(seats)
        area = np.append(scene.cylinders.foliage_area[scene.foliated], scene.ellipses.area)
        diffuse = self._absorbed(band, self._arriving(band))[seats]
        scattered = self._absorbed(band, suns.scattered(band))[seats]
        # Rays from within an opaque twig count as shaded, though no needles are there.
        traced = (field.arrangement.area * field.arrangement.per_slant)[seats]
        return SunAndShade(
            ratio(diffuse, area * self.open_sky.horizontal),
            ratio(scattered, area * suns.sky.horizontal),
            suns.beams.sunlit * ratio(traced, area).astype(np.float32),
            field.surfaces(band).absorptance[0, seats].astype(np.float64),
        )

    def scattered(self, band: str) -> Singles:
        """E of the scattered light on each seat's front and back, MJ/m²."""
        if band not in self._scattered:
            field = self.field
            surfaces, left_over = field.surfaces(band), LEFT_OVER / field.accuracy
            first = self.beams.quarters, self._open_soil(band)
            self._scattered[band] = scattered_light(
                field.arrangement, field.links, surfaces, *first, left_over
            )
        return self._scattered[band]

    def glow(self, band: str) -> Singles:
        """B of all that a link can end on, over all orders, MJ/m²."""
        surfaces = self.field.surfaces(band)
        return glow_of(self.field.links, surfaces, self._by_quarter(band), self._open_soil(band))

    @property
    def _open_share(self) -> Floats:
        scene = self.field.arrangement
        return np.where(scene.form == BLADE, 1, self.field.links.exposed) * scene.unhidden

    def _on_both_faces(self, band: str) -> Singles:
        return np.asarray(self._finer_direct + self.scattered(band).sum(axis=0))

    @cached_property
    def _finer_direct(self) -> Singles:
        """`direct` on both faces, with thin wood in the shade traced again by a leaf's rays.

        Its few rays do for the energy that it scatters, but not for a ratio that a model reads.
        """
        scene, direct = self.field.arrangement, self.direct.sum(axis=0)
        packets = direct.reshape(-1, WIDTH)
        is_thin = (scene.targets["form"] == WOOD) & (scene.targets["grade"] < TYPICAL)
        again = is_thin & (packets.mean(axis=1) < SHADY * self.sky.horizontal)
        targets, rays = scene.targets[again], RAYS * self.field.effort
        targets["grade"] = TYPICAL
        quarters = direct_light(targets, scene.shade, self.sky, rays, self.field.team).quarters
        packets[again] = quarters.mean(axis=0).sum(axis=0).reshape(-1, WIDTH)
        return np.asarray(direct)

    def _by_quarter(self, band: str) -> Singles:
        return self.beams.quarters + self.scattered(band)

    def _arriving(self, band: str) -> Singles:
        return self.direct + self.scattered(band)

    def _absorbed(self, band: str, arriving: Singles) -> Floats:
        per_area = (self.field.surfaces(band).absorptance * arriving).sum(axis=0)
        return np.asarray(per_area * self.field.arrangement.area)

    def _open_soil(self, band: str) -> float:
        return self.field.soil[band] * self.sky.horizontal

    def _on_organs(self, by_seat: Floats) -> TreeValues:
        values = by_seat[self.field.arrangement.seats]
        return TreeValues(*np.split(values, [len(self.field.scene.cylinders)]))


def ratio(part: Floats | Singles, whole: Floats | Singles | float) -> Floats:
    """part / whole, or 0 where the whole is 0."""
    return np.asarray(np.divide(part, whole, out=np.zeros(part.shape), where=np.asarray(whole) > 0))

"""The light at places where there is no organ: buds, sensors and the ground. They cast no shade."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ....common.arrays import Floats
from ....common.errors import InputError
from ..organs import LARGEST
from ..sky import unit_directions
from .arrangement import ABOVE_GROUND, THINNEST, in_order
from .beams import direct_light
from .field import LINK_DIRECTIONS, RAYS, SceneLight, effort_for, ratio
from .links import Links
from .optics import DAYLIGHT_RED_FAR_RED
from .targets import BALL, BLADE, PATCH, POINT, SMALL, TYPICAL, Packets, Singles, Targets, packed


@dataclass(frozen=True, eq=False)
class LightSensors:
    """What some sensors read under one sky. Each result has a value for each of them."""

    light: SceneLight
    packets: Packets
    is_round: bool

    def irradiance(self, band: str = "par") -> Floats:
        """MJ/m²: on the face of a flat sensor, or on a ball over twice its cross-section."""
        front, back = self._direct + self._links.gather(self.light.glow(band))
        values = (front + back) / self._links.exposed if self.is_round else front
        return np.asarray(values[self.packets.seats], np.float64)

    def relative(self, band: str = "par") -> Floats:
        """`irradiance` over that from the open sky: on a level sensor, or on a ball."""
        sky = self.light.open_sky
        return ratio(self.irradiance(band), sky.total / 2 if self.is_round else sky.horizontal)

    def red_far_red(self) -> Floats:
        """The ratio of red to far-red: 1.15 in the open, less in shade, and 0 in the dark."""
        return DAYLIGHT_RED_FAR_RED * ratio(self.irradiance("red"), self.irradiance("far_red"))

    @property
    def _effort(self) -> float:
        return effort_for(self.light.field.accuracy, len(self.packets.seats))

    @cached_property
    def _direct(self) -> Singles:
        field, rays = self.light.field, RAYS * self._effort
        shade, sky = field.arrangement.shade, self.light.sky
        quarters = direct_light(self.packets.records, shade, sky, rays, field.team).quarters
        return np.asarray(quarters.mean(axis=0))

    @cached_property
    def _links(self) -> Links:
        directions = max(8, round(LINK_DIRECTIONS * self._effort))
        field = self.light.field
        return Links.of(self.packets.records, field.arrangement, directions, field.team)


def balls_in(light: SceneLight, centres: ArrayLike, radius: ArrayLike = 0.0) -> LightSensors:
    """Sensors that take light from all sides, as a bud does. `centres` is (sensors, 3), in m.

    A ball reads the mean over all of it that is outside wood and above the ground. So one that
    stands on the axis of a twig needs a `radius` greater than the twig's.
    """
    centre = _placed(light, centres)
    radii = np.broadcast_to(np.asarray(radius, np.float64), len(centre))
    if not np.all((radii >= 0) & (radii < LARGEST)):
        raise InputError("a sensor's radius is negative or not a number", "Give it in m.")
    up, nothing = np.tile([0.0, 0.0, 1.0], (len(centre), 1)), np.zeros(len(centre), int)
    balls = Targets.round(centre, up, np.maximum(radii, THINNEST), nothing * 0.0, nothing)
    return _sensors(light, BALL, balls, TYPICAL if radii.any() else POINT)


def plates_in(
    light: SceneLight, centres: ArrayLike, normals: ArrayLike = (0, 0, 1)
) -> LightSensors:
    """Flat sensors of no size that look along `normals`, with the cosine law."""
    centre = _placed(light, centres)
    normal = unit_directions(np.broadcast_to(normals, centre.shape))
    return _sensors(light, BLADE, Targets.flat(centre, normal, 0 * centre, 0 * centre), POINT)


def ground_in(light: SceneLight, x_edges: Floats, y_edges: Floats) -> LightSensors:
    """The mean light on each cell of the ground between these edges, with y changing fastest."""
    x, y, _ = light.field.arrangement.middle
    return _sensors(light, PATCH, Targets.cells(x_edges - x, y_edges - y, ABOVE_GROUND), SMALL)


def _placed(light: SceneLight, centres: ArrayLike) -> Floats:
    centre = np.array(centres, np.float64).reshape(-1, 3)
    if not np.all(np.abs(centre) < LARGEST):
        raise InputError("a sensor's place is not a finite number", "Give x, y and z in m.")
    centre[:, 2] += ABOVE_GROUND
    return np.asarray(centre - light.field.arrangement.middle)


def _sensors(light: SceneLight, form: int, targets: Targets, grade: int) -> LightSensors:
    rows, keys = in_order(np.arange(len(targets)), targets.centre, targets.axis)
    targets = targets.take(rows).turned(keys) if form == BALL else targets.take(rows)
    records, seats = packed([(form, targets, np.full(len(rows), grade), keys)])
    return LightSensors(light, Packets(records, seats[np.argsort(rows)]), form == BALL)

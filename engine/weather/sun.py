"""Where the sun is, by Spencer's (1971) Fourier series. Days count from 1 on 1 January."""

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Floats
from ...common.errors import InputError

DAYS_IN_YEAR = 365


@dataclass(frozen=True)
class Location:
    """A place on Earth."""

    latitude: float
    """Degrees, north positive."""
    longitude: float = 0.0
    """Degrees, east positive."""
    elevation: float = 0.0
    """Metres above sea level."""

    def __post_init__(self) -> None:
        for name, low, high, unit in (
            ("latitude", -90, 90, "degrees, south negative"),
            ("longitude", -180, 360, "degrees, west negative"),
            ("elevation", -500, 9000, "metres"),
        ):
            value = getattr(self, name)
            if not low <= value <= high:
                raise InputError(
                    f"no place has the {name} {value:g}", f"Give {low} to {high} {unit}."
                )


def _series(day: Floats, constant: float, *harmonics: tuple[float, float]) -> Floats:
    angle = 2 * np.pi * (np.asarray(day) - 1) / DAYS_IN_YEAR
    total = np.full(angle.shape, constant)
    for n, (cosine, sine) in enumerate(harmonics, 1):
        total += cosine * np.cos(n * angle) + sine * np.sin(n * angle)
    return total


def declination(day: Floats) -> Floats:
    """The sun's angle north of the equator, rad."""
    return _series(
        day, 0.006918, (-0.399912, 0.070257), (-0.006758, 0.000907), (-0.002697, 0.00148)
    )


def equation_of_time(day: Floats) -> Floats:
    """Solar time less mean solar time, h."""
    return 12 / np.pi * _series(day, 0.0000075, (0.001868, -0.032077), (-0.014615, -0.040849))


def nearness(day: Floats) -> Floats:
    """(d̄/d)²: sunlight at the top of the atmosphere over its yearly mean."""
    return _series(day, 1.00011, (0.034221, 0.00128), (0.000719, 0.000077))


def day_length(latitude: float, day: Floats) -> Floats:
    """Hours for which the sun's centre is above the horizon."""
    cosine = -np.tan(np.radians(latitude)) * np.tan(declination(day))
    hours: Floats = 24 / np.pi * np.arccos(np.clip(cosine, -1, 1))
    return hours


def sun_direction(latitude: float, day: Floats, solar_time: Floats) -> Floats:
    """Unit vectors towards the sun (x east, y north, z up), along a new last axis.

    `day` and `solar_time` (h; 12 when the sun is highest) broadcast against each other.
    """
    phi, delta = np.radians(latitude), declination(day)
    hour_angle = np.pi / 12 * (np.asarray(solar_time) - 12)
    towards_meridian = np.cos(delta) * np.cos(hour_angle)
    east = -np.cos(delta) * np.sin(hour_angle)
    north = np.sin(delta) * np.cos(phi) - towards_meridian * np.sin(phi)
    up = np.sin(delta) * np.sin(phi) + towards_meridian * np.cos(phi)
    return np.stack([east, north, up], axis=-1)


def at_elevation(sun: Floats, elevation: Floats) -> Floats:
    """Directions with the azimuth of `sun` and the given elevation, rad."""
    azimuth = np.arctan2(sun[..., 0], sun[..., 1])
    level = np.cos(elevation)
    return np.stack([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)], axis=-1)

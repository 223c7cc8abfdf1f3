"""The course of a day, for weather that is known only by the day or the month.

The constants are fitted to the half-hours of 2002 at New Franklin, Missouri (Lu et al. 2011).
"""

import numpy as np

from ...common.arrays import Floats
from .sun import day_length

_WARMEST_AFTER_NOON = 2.2  # h
_NIGHT_COOLING = 2.2  # e-foldings from sunset to sunrise
_RANGE_WHEN_DARK, _RANGE_PER_CLEARNESS = 3.0, 12.0  # K


def usual_temperature_range(clearness: Floats) -> Floats:
    """A day's warmest less its coldest, K, from its light over that of a clear day."""
    return _RANGE_WHEN_DARK + _RANGE_PER_CLEARNESS * np.clip(clearness, 0, 1)


def temperature_cycle(latitude: float, day: Floats, solar_time: Floats) -> Floats:
    """From 0 at sunrise to 1 in the afternoon: a sine by day and a decay by night.

    The form is Parton and Logan's (1981). Polar days and nights get a cycle too.
    """
    light = np.clip(day_length(latitude, day), 4, 20)
    since_sunrise = (solar_time - 12 + light / 2) % 24
    warmth = np.sin(np.pi * np.minimum(since_sunrise, light) / (light + 2 * _WARMEST_AFTER_NOON))
    night = np.maximum(since_sunrise - light, 0) / (24 - light)
    cycle: Floats = warmth * (np.exp(-_NIGHT_COOLING * night) - night * np.exp(-_NIGHT_COOLING))
    return cycle

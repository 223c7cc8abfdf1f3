"""Weather as the models see it: a season of half-hours."""

from dataclasses import dataclass
from typing import Protocol

from ...common.arrays import Bools, Floats, Ints
from ...common.errors import InputError
from .sun import DAYS_IN_YEAR

HALF_HOURS_A_DAY = 48
HALF_HOUR = 1800.0  # s


@dataclass(frozen=True, eq=False)
class HalfHours:
    """Consecutive half-hours. `series[a:b]` is some of them."""

    sun: Floats
    """Unit vectors towards the sun, (n, 3): x east, y north, z up."""
    direct: Floats
    """Photon flux of the beam on the horizontal, µmol/m²/s; 0 when the sun is down."""
    diffuse: Floats
    """Photon flux from the sky on the horizontal, µmol/m²/s."""
    temperature: Floats
    """Of the air, °C."""

    def __len__(self) -> int:
        return len(self.direct)

    def __getitem__(self, rows: slice | Ints | Bools) -> "HalfHours":
        return HalfHours(
            self.sun[rows], self.direct[rows], self.diffuse[rows], self.temperature[rows]
        )

    @property
    def photons(self) -> float:
        """All the light on the horizontal, mol/m²."""
        return float((self.direct + self.diffuse).sum() * HALF_HOUR * 1e-6)


class Weather(Protocol):
    """A source of growing seasons."""

    def season(self, year: int, first_day: int, days: int) -> HalfHours:
        """The `days` × 48 half-hours of a simulation's `year`, which counts from 1.

        `first_day` is a day of the northern year; south of the equator the season starts half a
        year later or earlier.
        """
        ...


def local_first_day(first_day: int, days: int, latitude: float) -> int:
    """The calendar day on which a season starts at this latitude."""
    if not (1 <= first_day <= DAYS_IN_YEAR + 1 and 1 <= days <= DAYS_IN_YEAR + 1):
        raise InputError(
            f"there is no season of {days} days from day {first_day}",
            "Give a first day and a length between 1 and 366.",
        )
    if latitude >= 0:
        return first_day
    return (first_day - 1 + DAYS_IN_YEAR // 2) % DAYS_IN_YEAR + 1

"""Production that follows each day's weather, in the form of Mäkelä et al. (2008).

    P = β · absorbed · f_L · f_S · f_D · f_W

    f_L = 1 / (1 + γ Q)                       Q is the day's light above the canopy
    f_S = (X − X₀) / (X₁ − X₀), from 0 to 1   X is the temperature that the foliage is used to
    f_D = exp(−κ D)                           D is the day's mean vapour pressure deficit
    f_W = min(w / 0.4, 1)                     w is the soil's water over its capacity

The default constants are assumed, as usual values for boreal conifers.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...common.arrays import Floats
from ...common.errors import InputError
from ..exposure import MEGAJOULES
from ..foliage import Blades
from ..production import CARBON_IN_A_MICROMOLE, Fluxes, Gain, LightUse, LitFoliage
from ..views import POSITIVE, Quantity, require_between
from ..weather.series import HALF_HOUR, HALF_HOURS_A_DAY, HalfHours
from .hydraulics import KG_IN_A_MILLIMOLE
from .soil import LEVELS, root_supply
from .stomata import WATER_OVER_CO2

CO2 = 380.0
"""µmol/mol. It only sets the water that a kg of carbon costs; production does not follow CO₂."""


@dataclass(frozen=True, kw_only=True)
class DailyLightUse:
    """`LightUse` whose efficiency falls on bright, cold or dry days, and which transpires.

    An organ's share of the period's light holds on every day of it. Its `light` is relative to
    that of the open sky.
    """

    efficiency: Quantity
    """β: kg C per MJ absorbed, in dim light on a warm, moist day."""
    saturation: float = 0.03
    """γ, m²/mol."""
    delay: float = 8.0
    """τ: the days by which X follows the air's temperature."""
    cold: float = -4.0
    """X₀: nothing is fixed below this, °C."""
    warm: float = 13.0
    """X₁: from here on the foliage works fully, °C."""
    dryness: float = 0.4
    """κ, 1/kPa."""
    g1: float = 2.35
    """How freely the stomata spend water (Medlyn et al. 2011), √kPa."""
    needs_weather: ClassVar[bool] = True
    transpires: ClassVar[bool] = True

    def __post_init__(self) -> None:
        require_between(self, 0, np.inf, "efficiency", "saturation", "dryness", "g1")
        require_between(self, 1, 365, "delay")
        require_between(self, -50, 50, "cold", "warm")
        if self.warm <= self.cold:
            cause = f"DailyLightUse's warm is {self.warm:g} °C, and its cold {self.cold:g} °C"
            raise InputError(cause, "Make warm the higher of the two.")

    def response(self, light: Floats, temperature: Floats, vpd: Floats) -> Floats:
        """f_L · f_S · f_D on consecutive days, from their mol/m², mean °C and mean kPa."""
        # X = X' + (T − X') / τ, where X' is the day before's, and X starts at the first day's T.
        memory = (1 - 1 / self.delay) ** np.arange(len(temperature)) / self.delay
        change = np.convolve(temperature - temperature[0], memory)[: len(temperature)]
        used_to = temperature[0] + change
        by_season = np.clip((used_to - self.cold) / (self.warm - self.cold), 0, 1)
        return np.asarray(by_season * np.exp(-self.dryness * vpd) / (1 + self.saturation * light))

    def water_cost(self, vpd: Floats, pressure: float) -> Floats:
        """kg of water for a kg C: E/A = 1.57 (1 + g1/√D) D / (Ca p), with D and p in kPa."""
        moles = WATER_OVER_CO2 * (vpd + self.g1 * np.sqrt(vpd)) / (CO2 * 1e-6 * pressure)
        return np.asarray(moles * 1e-3 * KG_IN_A_MILLIMOLE / CARBON_IN_A_MICROMOLE)

    def produce(self, lit: LitFoliage) -> Gain:
        """See `Photosynthesis`."""
        gross, water = self._with_ample_water(lit)
        if moisture := lit.conditions.moisture:
            supply = root_supply(moisture.left)
            gross, water = gross * supply, water * supply * moisture.dry
        return Gain(float(gross.sum()), fluxes=Fluxes(gross, np.zeros(len(gross)), water))

    def demand(self, lit: LitFoliage) -> Floats:
        """See `Transpiring`."""
        return np.outer(self._with_ample_water(lit)[1], root_supply(LEVELS))

    def _with_ample_water(self, lit: LitFoliage) -> tuple[Floats, Floats]:
        """The kg C fixed and the kg of water transpired in each half-hour."""
        hours = lit.exposure.hours
        assert hours is not None
        light_use = LightUse(efficiency=self.efficiency, full_light=_in_the_open(lit))
        days = np.hstack([_daily(each) for each in (*lit.conditions.earlier, hours)])
        response = np.repeat(self.response(*days), HALF_HOURS_A_DAY)[-len(hours) :]
        light = hours.direct + hours.diffuse
        gross = light_use.produce(lit).net * light / max(light.sum(), POSITIVE) * response
        return gross, gross * self.water_cost(hours.vpd, lit.conditions.pressure)


def _daily(hours: HalfHours) -> Floats:
    """Three rows: each day's light in mol/m², its mean temperature and its mean deficit."""
    light = (hours.direct + hours.diffuse) * HALF_HOURS_A_DAY * HALF_HOUR * 1e-6
    series = np.array([light, hours.temperature, hours.vpd])
    return np.asarray(series.reshape(3, -1, HALF_HOURS_A_DAY).mean(axis=2))


def _in_the_open(lit: LitFoliage) -> float:
    """What reaches a level leaf, or a shoot from all directions, under the open sky: MJ/m²."""
    hours, sky = lit.exposure.open_hours, lit.exposure.sky
    assert hours is not None
    direct, diffuse = hours.direct.sum(), hours.diffuse.sum()
    if not isinstance(lit.foliage, Blades):
        shining = hours.direct > 0
        direct = np.sum(hours.direct[shining] / hours.sun[shining, 2])
        diffuse *= sky.total / max(sky.horizontal, POSITIVE)
    return max(float(direct + diffuse) * MEGAJOULES / lit.conditions.light_fraction, POSITIVE)

"""A site's books of water, and the carbon and water that it exchanges in each half-hour."""

from collections.abc import Callable

import numpy as np

from ...common.arrays import Floats
from ...common.errors import InputError, warn
from ...engine.physiology.soil import Bucket, Moisture, Soil, WaterFlows
from ...engine.production import CARBON_IN_A_MICROMOLE
from ...engine.weather.series import HALF_HOUR, HALF_HOURS_A_DAY, HalfHours, local_first_day
from ...engine.weather.sun import DAYS_IN_YEAR
from ...formats.checkpoints import Arrays


class GroundBooks:
    """All is per m² of ground. The trees tell what they would transpire, and then what they did.

    From the first the soil's water is forecast for the period, and the trees grow by that. From
    the second the books are kept. So no tree's share depends on when or where it is grown.
    """

    def __init__(self, soil: Soil | None, area: float) -> None:
        self.soil, self.area = soil, area
        self.bucket = soil.full() if soil else Bucket(0.0, 0.0, 0.0)
        self.open_year()

    def open_year(self) -> None:
        self._held_at_start = self.bucket.soil + self.bucket.on_leaves
        self._parts: list[Arrays] = []

    def forecast(
        self, hours: HalfHours, lai: Floats, demand: Callable[[], Floats]
    ) -> Moisture | None:
        """`demand` gives the sum of `Medlyn.demand`, kg. None stands for ample water."""
        if not self.soil or (rain := _rain(hours)) is None:
            return None
        _, flows = self.soil.run(self.bucket, hours, rain, lai, demand() / self.area)
        return self.soil.moisture(self.bucket, flows)

    def book(self, hours: HalfHours, lai: Floats, gross: Floats, water: Floats | None) -> None:
        """Some days, with the trees' gross photosynthesis, kg C, and their transpiration, kg."""
        assert hours.day is not None
        part = {"day": hours.day, "gpp": gross / self.area}
        transpiration = np.zeros(len(hours)) if water is None else water / self.area
        if self.soil and (rain := _rain(hours)) is not None:
            self.bucket, flows = self.soil.run(self.bucket, hours, rain, lai, transpiration)
            part |= {"rain": rain, **flows._asdict()}
        else:
            unknown = np.full(len(hours), np.nan)
            part |= dict.fromkeys(["rain", *WaterFlows._fields], unknown)
            part["transpiration"] = unknown if water is None else transpiration
        self._parts.append(part)

    def _year(self) -> Arrays:
        return {name: np.concatenate([p[name] for p in self._parts]) for name in self._parts[0]}

    def year_row(self) -> dict[str, float]:
        """The year's water, mm."""
        year = self._year()
        total = {name: float(values.sum()) for name, values in year.items()}
        lost = total["transpiration"] + total["interception"] + total["soil_evaporation"]
        gained = self.bucket.soil + self.bucket.on_leaves - self._held_at_start
        return {
            "rain_mm": total["rain"],
            "evapotranspiration_mm": lost,
            **{f"{name}_mm": total[name] for name in ("transpiration", "interception", "drainage")},
            "lowest_soil_water_mm": float(year["soil_water"].min()),
            "water_residual_mm": total["rain"] - lost - total["drainage"] - gained,
        }

    def half_hours(self, number: int, latitude: float) -> Arrays:
        """The table of the year with this number. `hour` is the middle of each, in solar time."""
        year = self._year()
        shift = local_first_day(1, 1, latitude) - 1
        count = len(year["day"])
        return {
            "year": np.full(count, number),
            "day": (year["day"] - 1 + shift) % DAYS_IN_YEAR + 1,
            "hour": (np.arange(count) % HALF_HOURS_A_DAY + 0.5) / 2,
            "gpp_umol_m2_s": year["gpp"] / CARBON_IN_A_MICROMOLE / HALF_HOUR,
            "evapotranspiration_mm": (
                year["transpiration"] + year["interception"] + year["soil_evaporation"]
            ),
            "transpiration_mm": year["transpiration"],
            "rain_mm": year["rain"],
            "soil_water_mm": year["soil_water"],
        }


def by_day(half_hours: Arrays) -> Arrays:
    """The rows of `daily.csv`. The soil's water is that at the day's end."""
    days = {name: values.reshape(-1, HALF_HOURS_A_DAY) for name, values in half_hours.items()}
    sums = ("evapotranspiration_mm", "transpiration_mm", "rain_mm")
    return {
        "year": days["year"][:, 0],
        "day": days["day"][:, 0],
        "gpp_gC_m2": days["gpp_umol_m2_s"].sum(axis=1) * HALF_HOUR * CARBON_IN_A_MICROMOLE * 1000,
        **{name: days[name].sum(axis=1) for name in sums},
        "soil_water_mm": days["soil_water_mm"][:, -1],
    }


def _rain(hours: HalfHours) -> Floats | None:
    try:
        return hours.rain
    except InputError as error:
        warn(f"{error.cause}; the soil is taken to be always moist", error.mend, error.place)
        return None

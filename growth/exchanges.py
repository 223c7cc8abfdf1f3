"""What a plant's leaf model is given, and how its half-hours come back to the plant."""

from functools import partial
from typing import cast

import numpy as np

from ..common.arrays import Floats
from ..engine.foliage import Blades
from ..engine.physiology.hydraulics import KG_IN_A_MILLIMOLE, WaterStatus
from ..engine.physiology.soil import FIELD_CAPACITY, soil_potential
from ..engine.production import Fluxes, Gain, LeafConditions, LitFoliage, Transpiring
from ..engine.views import POSITIVE
from ..engine.weather.air import usual_pressure
from ..engine.weather.series import HALF_HOUR
from .blame import blaming
from .plant import Plant
from .surroundings import Surroundings


def lit_foliage(plant: Plant, around: Surroundings) -> LitFoliage:
    species, conditions = plant.species, LeafConditions()
    if (hours := around.exposure.hours) is not None:
        weather = plant.site.year_weather()
        conditions = LeafConditions(
            weather.treatment.light_fraction,
            usual_pressure(weather.location.elevation),
            plant.share_in_leaf(hours) if species.seasons else None,
            species.hydraulics,
            around.moisture,
            weather.treatment.co2,
            wants_fluxes=bool(species.seasons) or species.transpires or plant.site.has_area,
            earlier=weather.periods[: plant.site.period.number - 1],
        )
    view = partial(plant.view, "leaves" if isinstance(species.foliage, Blades) else "segments")
    return LitFoliage(plant.tree, species.foliage, view, around.exposure, around.number, conditions)


def in_half_hours(gain: Gain, lit: LitFoliage) -> Gain:
    """Apply the seasons. If a model has no fluxes, share its gain out by each half-hour's light."""
    hours, in_leaf = lit.exposure.hours, lit.conditions.in_leaf
    if hours is None or gain.knows_seasons or not lit.conditions.wants_fluxes:
        return gain
    light = hours.direct + hours.diffuse
    share = light / max(light.sum(), POSITIVE)
    fluxes = gain.fluxes or Fluxes(gain.net * share, np.zeros(len(hours)))
    if in_leaf is None:
        return gain._replace(fluxes=fluxes)
    lit.organs.q_abs = lit.organs.q_abs * float((share * in_leaf).sum())
    return Gain.of(fluxes.scaled(in_leaf), gain.by_organ)


def water_demand(plant: Plant, around: Surroundings) -> Floats:
    """See `Transpiring`. The species must be one that transpires."""
    lit = lit_foliage(plant, around)
    doing = f"growing year {plant.period.year}"
    with blaming(plant.program, doing), plant.derivation.own_variables():
        demand = cast(Transpiring, plant.species.photosynthesis).demand(lit)
    in_leaf = lit.conditions.in_leaf
    return demand if in_leaf is None else demand * in_leaf[:, None]


def book_fluxes(plant: Plant, fluxes: Fluxes, lit: LitFoliage) -> None:
    """Keep them for the site's books, and note how short of water the plant has been."""
    plant.fluxes.append(fluxes)
    water, moisture = 0.0 if fluxes.water is None else fluxes.water.sum(), lit.conditions.moisture
    plant.year_flows.transpiration += float(water)
    leaf_seconds = max(plant.leaf_area, POSITIVE) * len(fluxes.gross) * HALF_HOUR
    plant.water_status = WaterStatus(
        float(soil_potential(moisture.left).mean()) if moisture else FIELD_CAPACITY,
        float(water / KG_IN_A_MILLIMOLE / leaf_seconds),
    )

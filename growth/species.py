"""`Species` gathers the parts of one kind of tree, and `Site` what all the trees share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from ..common.errors import InputError, suggest
from ..engine.allocation import Balance, Shoots
from ..engine.farquhar import Farquhar
from ..engine.foliage import Blades, Needles
from ..engine.leaf_models import LeafModel
from ..engine.light.exact import ExactLight
from ..engine.light.rays import LightMethod
from ..engine.light.scattered.arrangement import NO_BORDER
from ..engine.light.scattered.method import ScatteredLight
from ..engine.light.scattered.optics import Optics
from ..engine.light.sky import Mask, Sky, overcast_sky
from ..engine.physiology.daily_light_use import DailyLightUse
from ..engine.physiology.hydraulics import Hydraulics
from ..engine.physiology.medlyn import Medlyn
from ..engine.physiology.seasons import Seasons, Store
from ..engine.physiology.soil import Soil
from ..engine.production import LightUse, Photosynthesis
from ..engine.space import Cone
from ..engine.stands import Stand
from ..engine.tree import Buds, Leaves, Look, Segments
from ..engine.upkeep import Respiration, Roots
from ..engine.views import POSITIVE, Quantity, properties, require_between, require_parts
from ..engine.weather.generator import Climate
from ..engine.weather.sun import Location
from ..engine.weather.treatment import WeatherTreatment
from ..engine.wood import Wood
from ..formats.result_columns import LIGHT_BOOKS, RESULT_NAMES, TRANSPIRATION, WATER_COLUMNS
from ..formats.trees.columns import built_in_columns
from .light_columns import check_light_columns
from .names import EXITS, STORES, pool_column, require_new, require_outputs
from .organs import COLUMN_FIELDS, FROM_THE_PLANT, OrganView
from .senses import PROPERTIES
from .surroundings import SiteInHand, SiteView, State, state_value


@dataclass(frozen=True, kw_only=True)
class Seedling:
    """The thickness and the stored carbon of a new plant. It gets the roots its foliage needs."""

    radius: float | None = None
    """Radius of all its segments, m. With None each is as thick as a shoot of its length."""
    reserve: float = 0.0
    """Stored carbon that it can spend, kg C."""

    def __post_init__(self) -> None:
        require_between(self, POSITIVE, np.inf, "radius")
        require_between(self, 0, np.inf, "reserve")


@dataclass(frozen=True, kw_only=True)
class Species:
    """The parts of a LIGNUM tree, and the order in which they act in a growth period."""

    foliage: Blades | Needles
    photosynthesis: Photosynthesis
    """`LightUse`, `DailyLightUse`, `Farquhar`, `Medlyn` or a `LeafModel`."""
    respiration: Respiration
    shoots: Shoots
    wood: Wood
    roots: Roots
    schedule: Sequence[Callable[[Any], None]]
    """The stages of a growth period, in order. Each is called with the `Plant`."""
    balance: Balance = field(default_factory=Balance)
    seedling: Seedling = field(default_factory=Seedling)
    free_space: Cone = field(default_factory=Cone)
    carbon_fraction: float = 0.5
    """kg C in a kg of dry wood."""
    look: Look = field(default_factory=Look)
    optics: Optics = field(default_factory=Optics)
    """For `ScatteredLight`, in place of the blades' transmittance, absorptance and cosine."""
    light_columns: Sequence[str] = ()
    """What is read of `ScatteredLight`, such as "relative_light", "red_far_red" or "abs_nir"."""
    hydraulics: Hydraulics | None = None
    seasons: Seasons | None = None
    store: Store | None = None
    pools: Sequence[str] = ()
    """Further stores of carbon, such as "fruit". `Plant.move` fills and empties them."""
    outputs: Mapping[str, Callable[[Any], float]] = field(default_factory=dict)
    """Further columns of the results. Each function is given the `Plant` at the end of a year."""
    segment_columns: Mapping[str, Quantity] = field(default_factory=dict)
    """Further columns of the segments, each with the value that a new segment has."""
    leaf_columns: Mapping[str, Quantity] = field(default_factory=dict)
    bud_columns: Mapping[str, Quantity] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_parts(
            self,
            foliage=(Blades, Needles),
            photosynthesis=(Farquhar, LightUse, DailyLightUse, Medlyn, LeafModel),
            respiration=(Respiration,),
            shoots=(Shoots,),
            wood=(Wood,),
            roots=(Roots,),
            schedule=(list, tuple),
            balance=(Balance,),
            seedling=(Seedling,),
            free_space=(Cone,),
            look=(Look,),
            optics=(Optics,),
            light_columns=(list, tuple),
            hydraulics=(Hydraulics, type(None)),
            seasons=(Seasons, type(None)),
            store=(Store, type(None)),
            pools=(list, tuple),
            **dict.fromkeys(["outputs", *COLUMN_FIELDS.values()], (dict,)),
        )
        require_between(self, POSITIVE, 1, "carbon_fraction")
        for stage in self.schedule:
            if not callable(stage) or stage is grow_trees:
                mend = 'List functions of a plant, such as respire or propose("group").'
                raise InputError(f"the schedule holds {stage!r}, which is not a stage", mend)
        for model in (Farquhar, Medlyn):
            if isinstance(self.photosynthesis, model) and isinstance(self.foliage, Needles):
                mend = "Use LightUse, or a LeafModel whose rates are per m² of needle surface."
                raise InputError(f"{model.__name__} works on blades, not on needles", mend)
        self._check_names()

    @property
    def transpires(self) -> bool:
        return self.photosynthesis.transpires

    @property
    def part_that_needs_weather(self) -> str | None:
        """The name of one, for a message."""
        if self.photosynthesis.needs_weather:
            return f"{type(self.photosynthesis).__name__} photosynthesis"
        return "Seasons" if self.seasons else "Respiration's q10" if self.respiration.q10 else None

    def _check_names(self) -> None:
        for number, pool in enumerate(self.pools):
            with_column = [name.removesuffix("_kgC") for name in RESULT_NAMES if "_kgC" in name]
            require_new([pool], {*STORES, *EXITS, *with_column, *self.pools[:number]}, "a pool")
        taken = [*map(pool_column, self.pools), *[TRANSPIRATION] * self.transpires]
        require_outputs(self.outputs, "plant", taken)
        if self.balance.surplus not in (places := [*STORES, *EXITS, *self.pools]):
            cause = f"Balance's surplus goes to {self.balance.surplus!r}, which is not a store"
            raise InputError(cause, suggest(str(self.balance.surplus), places, "stores"))
        check_light_columns(self.light_columns, self.optics)
        for table, columns in self.own_columns.items():
            require_new(columns, self.light_columns, f"a column of the {table}")
            require_new(columns, _taken_by_organs() if columns else (), f"a column of the {table}")
            for name, first in columns.items():
                if not (callable(first) or isinstance(first, Real)):
                    mend = f"Give a number, or a function of the new {table}."
                    raise InputError(f"the column {name} starts as {first!r}", mend)

    @property
    def own_columns(self) -> dict[str, Mapping[str, Quantity]]:
        """For "segments", "leaves" and "buds", the columns that the species adds."""
        return {table: getattr(self, name) for table, name in COLUMN_FIELDS.items()}


def _taken_by_organs() -> set[str]:
    """All that an organ has already: in a stage, in a rule, or in the organ tables."""
    stored = [name for table in (Segments, Leaves, Buds) for name in properties(table)]
    return {*stored, *FROM_THE_PLANT, *PROPERTIES, *dir(OrganView), *built_in_columns(), "natural"}


def grow_trees(site: object) -> None:
    """In a site's schedule, the place at which every tree runs its species' stages."""
    raise InputError("grow_trees has been called", "List it in Site(schedule=[...]), as it is.")


@dataclass(frozen=True, kw_only=True)
class Clock:
    """The growing season, cut into growth periods."""

    first_day: int = 1
    """Day of the northern year on which it starts; half a year later at southern sites."""
    period_days: Sequence[int] = (365,)
    """The length of each period."""

    def __post_init__(self) -> None:
        days = tuple(self.period_days) if np.ndim(self.period_days) == 1 else ()
        if not days or sum(days) > 366 or any(each < 1 or each % 1 for each in days):
            mend = "Give whole days that fit in a year, such as (42, 42, 42, 37)."
            raise InputError(f"a year cannot have periods of {self.period_days} days", mend)
        object.__setattr__(self, "period_days", tuple(map(int, days)))


@dataclass(frozen=True, kw_only=True)
class Site:
    """The sky, weather and clock that trees grow under, and the stand that they make."""

    sky: Sky = field(default_factory=overcast_sky)
    """A year's radiation. Where there is weather, it only gives the pattern of diffuse light."""
    light: LightMethod | ScatteredLight = field(default_factory=ExactLight)
    mask: Mask | None = None
    """Hides a part of the sky, and the sun while it is there. See `Sky.masked`."""
    light_fraction: float = 1.0
    """The share of all light that reaches the site, as under a shade cloth."""
    clock: Clock = field(default_factory=Clock)
    climate: Climate | None = None
    """Monthly figures to make half-hourly weather from, when no weather file is given."""
    location: Location | None = None
    stand: Stand | None = None
    """None grows one tree in the open."""
    soil: Soil | None = None
    """Without one, water is ample."""
    warming: float = 0.0
    """°C that are added to the weather. The air keeps its relative humidity."""
    rain_fraction: float = 1.0
    """The share of the rain that reaches the site."""
    co2: float | None = None
    """µmol/mol, in place of the weather's."""
    state: Mapping[str, Any] = field(default_factory=dict)
    """What the trees share, such as soil water: numbers or arrays, with their first values."""
    schedule: Sequence[Callable[[Any], None]] = (grow_trees,)
    """Its stages in a growth period. Without `grow_trees` among them, the trees come first."""
    outputs: Mapping[str, Callable[[Any], float]] = field(default_factory=dict)
    """Further columns of the results. Each function is given the site at the end of a year."""

    def __post_init__(self) -> None:
        nothing = type(None)
        require_parts(
            self,
            sky=(Sky,),
            clock=(Clock,),
            climate=(Climate, nothing),
            location=(Location, nothing),
            stand=(Stand, nothing),
            soil=(Soil, nothing),
            state=(dict,),
            schedule=(list, tuple),
            outputs=(dict,),
        )
        require_new(self.state, dir(SiteInHand) + list(SiteView.NAMES), "the site's state")
        self.first_state()
        taken = LIGHT_BOOKS * self.has_light_books + WATER_COLUMNS * bool(self.soil)
        require_outputs(self.outputs, "site", taken)
        self._check_light()
        self._check_schedule()
        require_between(self, 0, np.inf, "light_fraction", "rain_fraction")
        require_between(self, -30, 30, "warming")
        require_between(self, 10, 100_000, "co2")
        if self.stand and self.stand.has_two_ages and (self.soil or self.state):
            cause = (
                "copies of another age grow in other years, so they cannot share a soil or state"
            )
            raise InputError(cause, 'Leave age_gap out, or set the mode to "individual".')
        if self.soil and (self.soil.area is None) != bool(self.stand):
            cause = "a stand's soil is its plot" if self.stand else "the soil has no area"
            mend = "Leave the soil's area out." if self.stand else "Give Soil(area=...), in m²."
            raise InputError(cause, mend)
        if self.climate and not self.location:
            mend = "Give the site a location=Location(latitude, longitude)."
            raise InputError("a climate cannot be turned into weather without the sun's path", mend)

    @property
    def has_light_books(self) -> bool:
        is_periodic = self.stand is not None and self.stand.edge == "periodic"
        return is_periodic and isinstance(self.light, ScatteredLight)

    def _check_light(self) -> None:
        if isinstance(self.light, ScatteredLight):
            if self.stand and self.stand.edge == "border":
                raise InputError(
                    NO_BORDER, 'Make the edge "periodic" or "open", or use ExactLight().'
                )
        elif isinstance(self.light, type) or not hasattr(self.light, "transmission"):
            mend = "Give ScatteredLight(), ExactLight(), VoxelLight() or PairwiseLight()."
            raise InputError(f"Site's light is {self.light!r}, which is not a light method", mend)
        if self.mask is not None:
            self.sky.masked(self.mask)

    @property
    def treatment(self) -> WeatherTreatment:
        return WeatherTreatment(self.light_fraction, self.warming, self.rain_fraction, self.co2)

    def first_state(self) -> State:
        """A copy of `state`, in floats."""
        return {name: state_value(v, f"the site's {name}") for name, v in self.state.items()}

    def _check_schedule(self) -> None:
        for stage in (stage for stage in self.schedule if stage is not grow_trees):
            if not callable(stage) or getattr(stage, "__module__", "").startswith(
                f"{__package__}."
            ):
                cause = f"the site's schedule holds {getattr(stage, '__name__', stage)}"
                mend = "List functions of the site, and grow_trees. A plant's stages go in Species."
                raise InputError(f"{cause}, which is not a stage of a site", mend)
        if list(self.schedule).count(grow_trees) > 1:
            mend = "List it once. For more growth periods, give the site a Clock."
            raise InputError("the site's schedule has grow_trees more than once", mend)


class Observations:
    """Measured or published figures, which the report sets beside the columns of the same name.

    For example `Observations("Field trial", year=[2, 3], height_m=[3.1, 4.9])`.
    """

    def __init__(self, label: str, *, year: Sequence[float], **columns: Sequence[float]) -> None:
        self.label = str(label)
        self.columns = {
            n: np.asarray(v, float).tolist() for n, v in {"year": year, **columns}.items()
        }
        for name, values in self.columns.items():
            if np.shape(values) != (len(year),):
                mend = "Give one for each year, and None where there is none."
                raise InputError(f"{name} does not have {len(year)} values, as year has", mend)


def observed_in(namespace: Mapping[str, object]) -> dict[str, dict[str, list[float]]]:
    """The columns of each of a grammar's `observations`, by its label."""
    given = namespace.get("observations")
    listed = given if isinstance(given, list | tuple) else [given]
    return {each.label: each.columns for each in listed if isinstance(each, Observations)}

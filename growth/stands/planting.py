"""What stays the same throughout a run, and is known to every patch: the model and the stems."""

import copy
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...common.arrays import Floats, Ints
from ...engine.stands import HECTARE, StemMap
from ...engine.weather.series import Weather
from ...lsys.derivation import Derivation
from ..members import Member
from ..model import Model
from ..plant import Plant
from ..species import Site
from ..surroundings import Period, SiteView, State, YearWeather
from .tiles import tiles_of

LAYOUT, LIGHT, THINNING, SITE = 1, 2, 3, 5  # separate random streams


def random_stream(seed: int, *stream: int) -> np.random.Generator:
    return np.random.default_rng([seed, *stream])


@dataclass(eq=False)
class Planting:
    """A model with its stems. A single tree is a planting with one stem."""

    model: Model
    seed: int
    weather: Weather | None
    max_modules: int
    positions: Floats
    """Of each stem: x and y, m."""
    _year_weather: tuple[int, YearWeather] | None = field(default=None, init=False)

    @property
    def site(self) -> Site:
        assert self.model.site is not None
        return self.model.site

    @property
    def area(self) -> float | None:
        """Of the ground, m²; None for a tree in the open."""
        stand, soil = self.site.stand, self.site.soil
        return stand.hectares * HECTARE if stand else soil.area if soil else None

    @property
    def grows_many(self) -> bool:
        """Whether several trees are grown, and not one with or without copies."""
        stand = self.site.stand
        return bool(stand and stand.mode == "individual" and len(self.positions) > 1)

    @cached_property
    def tile_of(self) -> Ints:
        """For each stem."""
        return tiles_of(self.positions)

    @cached_property
    def tile_middles(self) -> Floats:
        """The mean place of each tile's stems, m."""
        sums = [np.bincount(self.tile_of, each) for each in self.positions.T]
        return np.asarray(np.column_stack(sums) / np.bincount(self.tile_of)[:, None])

    def member(self, stem: int) -> Member:
        layout = self.site.stand.layout if self.site.stand else None
        return self.model.members[layout.grammars[stem] if isinstance(layout, StemMap) else ""]

    def blank_plant(self, stem: int, site: SiteView) -> Plant:
        """A plant with its own random stream, before its axiom."""
        program, species, _ = self.member(stem)
        derivation = Derivation(program, self.seed, stem, self.max_modules, lineage=True)
        x, y = self.positions[stem].tolist()
        return Plant(program, species, derivation, site, (x, y))

    def site_view(self, year: int, number: int, state: State) -> SiteView:
        """The site in a growth period, with a copy of this state."""
        days, first_day = self.site.clock.period_days, self.site.clock.first_day
        if self.weather and not (self._year_weather and self._year_weather[0] == year):
            weather = YearWeather(self.weather, year, first_day, days, self.site.treatment)
            self._year_weather = year, weather
        first, share = first_day + sum(days[: number - 1]), days[number - 1] / sum(days)
        return SiteView(
            Period(year, number, len(days), share, first, first + days[number - 1] - 1),
            copy.deepcopy(state),
            self._year_weather[1] if self._year_weather else None,
            self.area,
        )

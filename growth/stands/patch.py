"""A patch of ground: some tiles of a stand, with the plants that live, grow and are saved there.

A `Forest` calls the same method on all its patches at once. They may be in other processes, so all
that goes in and out is small, and can be pickled.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from ...common import memory
from ...common.arrays import Bools, Floats, Ints
from ...common.team import ALONE, Team
from ...engine.light.plot import Plot
from ...engine.light.scattered.period import ScatteredExposure
from ...engine.physiology.soil import Moisture
from ...engine.tree import Copies
from ...engine.weather.series import HalfHours
from ...formats.checkpoints import Arrays, StoredTrees, TreeFile, write_trees
from .. import stages
from ..blame import blaming
from ..body import PeriodFlows
from ..exchanges import water_demand
from ..plant import Plant
from ..surroundings import SiteView, State, Surroundings
from .lighting import Lit, PeriodLighting, StandIns
from .neighbours import Neighbourhood
from .planting import Planting

Value = TypeVar("Value")
ByTile = dict[int, Floats]
"""A sum over the plants of each tile, in the order of their stems."""

_BYTES_OF_A_SAVED_ORGAN, _BYTES_TO_GROW_AN_ORGAN = 400, 1000


class Moment(NamedTuple):
    """A growth period, and the site's state in it."""

    year: int
    period: int
    state: State


class Exchanged(NamedTuple):
    """What the plants of a patch have exchanged with the site in a period."""

    draws: dict[int, State]
    """By stem."""
    gross: ByTile
    """Photosynthesis in each half-hour, kg C."""
    water: ByTile
    """Transpiration, kg, where it is known."""
    light_books: Floats | None
    """Of the whole stand, from the first patch: see `Forest.light_books`."""


class Patch:
    def __init__(self, planting: Planting, team: Team = ALONE) -> None:
        self.planting, self.team = planting, team
        self.plants: dict[int, Plant] = {}
        """By stem, in that order."""
        self._growing: dict[int, Plant] = {}
        self._lit: Iterator[dict[int, Surroundings]] = iter(())
        self._light_books: Callable[[], Floats] | None = None

    @property
    def living(self) -> dict[int, Plant]:
        return {stem: plant for stem, plant in self.plants.items() if not plant.death}

    def survey(self, measure: Callable[[Plant], Value], only: Bools | None) -> dict[int, Value]:
        """A measure of each plant, or `only` of those on some stems."""
        chosen = (stem for stem in self.plants if only is None or only[stem])
        return {stem: measure(self.plants[stem]) for stem in chosen}

    def keep(self, standing: Bools) -> None:
        self.plants = {stem: plant for stem, plant in self.plants.items() if standing[stem]}

    # Coming and going. `patch_of` gives the patch for each of `stems`.

    def sow(self, stems: Ints, patch_of: Ints, moment: Moment) -> None:
        site = self.planting.site_view(*moment)
        for stem in stems[patch_of == self.team.number].tolist():
            self.plants[stem] = plant = self.planting.blank_plant(stem, site)
            plant.derivation.start()
            with blaming(plant.program, "making the seedling"), plant.derivation.own_variables():
                plant.follow_string(np.full(len(plant.derivation.string), -1))
                stages.build_as_written(plant, plant.species.seedling.radius)
                stages.grow_roots(plant)
            plant.reserve, plant.period_flows = plant.species.seedling.reserve, PeriodFlows()
            plant.close_year()

    def take_up(
        self, stems: Ints, patch_of: Ints, moment: Moment, saved: "StoredTrees | SavedTrees"
    ) -> None:
        """Hold just this patch's stems. Those that it lacks come from `saved`, which has all."""
        site, rows = self.planting.site_view(*moment), np.flatnonzero(patch_of == self.team.number)
        self.plants = {s: self.plants[s] for s in stems[rows].tolist() if s in self.plants}
        if isinstance(saved, StoredTrees):
            share = (len(rows) - len(self.plants)) / len(stems)
            memory.require(_BYTES_OF_A_SAVED_ORGAN * saved.organs * share)
        for row, stem in zip(rows.tolist(), stems[rows].tolist(), strict=True):
            if stem not in self.plants:
                self.plants[stem] = plant = self.planting.blank_plant(stem, site)
                plant.restore(saved.scene[row].tree, saved.states[row])
        self.plants = dict(sorted(self.plants.items()))

    def save(self, folder: Path, *, tight: bool) -> TreeFile:
        """Write all the plants to a new file."""
        positions = self.planting.positions
        trees = (
            (stem, Copies.at(plant.tree, positions[[stem]]), plant.saved())
            for stem, plant in self.plants.items()
        )
        return write_trees(folder / f"{os.urandom(8).hex()}.trees", trees, tight=tight)

    def close_year(self, moment: Moment) -> None:
        self.team.tidy()
        site = self.planting.site_view(*moment)
        for plant in self.plants.values():
            plant.close_year()
            plant.site = site

    # A growth period, in this order. Each plant counts for this many `copies` of it.

    def light(self, moment: Moment, plot: Plot | None, stand_ins: StandIns) -> None:
        """Exchange with the other patches what casts shade, and what stands in a bud's way."""
        self.team.tidy()
        site, self._growing = self.planting.site_view(*moment), self.living
        for plant in self._growing.values():
            plant.site, plant.period, plant.fluxes = site, site.period, []
        repeat = (plot.width, plot.depth) if plot and plot.periodic else None
        trees = [(plant.tree, np.array([stem])) for stem, plant in self._growing.items()]
        trees += [(plant.tree, stems) for plant, stems in stand_ins]
        seen = trees if self.planting.model.senses_space else []
        neighbourhood = Neighbourhood(seen, self.planting.positions, repeat, self.team)

        def surroundings(lit: Lit) -> dict[int, Surroundings]:
            exposure, places = lit
            if self.planting.site.has_light_books and isinstance(exposure, ScatteredExposure):
                self._light_books = lambda: np.array(exposure.books()[1:])
            return {
                stem: Surroundings(
                    exposure, number, plant.tree, partial(neighbourhood.around, stem, plant), repeat
                )
                for stem, number in places.items()
                for plant in [self._growing[stem]]
            }

        lighting = PeriodLighting(self.planting, site, plot, self.team)
        self._lit = map(surroundings, lighting.of(self._growing, stand_ins))

    def rest(self) -> None:
        """In place of `light`, when no plant of the whole stand lives."""
        self._growing = {}

    def leaf_area(self, days: range | None, copies: int) -> ByTile:
        """In each half-hour of the period, or of other days of its year, m²."""

        def area(plant: Plant) -> Floats:
            hours = _weather_of(plant.site, days)
            # Half of the needles' surface counts as their leaf area.
            foliage = plant.leaf_area - 0.5 * plant.tree.segments.foliage_area.sum()
            return copies * float(foliage) * plant.share_in_leaf(hours)

        return self._by_tile((stem, area(plant)) for stem, plant in sorted(self._growing.items()))

    def water_demand(self, copies: int) -> ByTile:
        """The sum of `Medlyn.demand`, kg. The light is then kept until the plants have grown."""
        lit = list(self._lit)
        self._lit = iter(lit)
        around = {stem: each for some in lit for stem, each in some.items()}
        return self._by_tile(
            (stem, copies * water_demand(plant, around[stem]))
            for stem, plant in sorted(self._growing.items())
            if plant.species.transpires
        )

    def grow(self, moisture: Moisture | None, copies: int) -> Exchanged:
        """Let each plant live through the period, as soon as it has its light."""
        for some in self._lit:
            for stem in list(some):
                plant, surroundings = self._growing[stem], some.pop(stem)  # it holds the old tree
                if self.planting.grows_many:
                    memory.require(_BYTES_TO_GROW_AN_ORGAN * len(plant.tree.segments))
                with blaming(plant.program, f"growing year {plant.period.year}"):
                    plant.live_through(plant.site, replace(surroundings, moisture=moisture))
        books = self._light_books() if self._light_books and self.team.number == 0 else None
        self._lit, self._light_books = iter(()), None
        fluxes = [(s, each) for s, plant in sorted(self._growing.items()) for each in plant.fluxes]
        draws = {stem: plant.draws for stem, plant in self.plants.items() if plant.draws}
        for plant in self.plants.values():
            plant.draws = {}
        return Exchanged(
            draws,
            self._by_tile((stem, copies * each.gross) for stem, each in fluxes),
            self._by_tile((s, copies * each.water) for s, each in fluxes if each.water is not None),
            books,
        )

    def _by_tile(self, values: Iterable[tuple[int, Floats]]) -> ByTile:
        sums: ByTile = {}
        for stem, value in values:
            tile = int(self.planting.tile_of[stem])
            sums[tile] = sums[tile] + value if tile in sums else value
        return sums


class SavedTrees(NamedTuple):
    """Like `StoredTrees`, in memory."""

    scene: Sequence[Copies]
    states: Sequence[Arrays]


def total_of(parts: Iterable[ByTile], shape: int | tuple[int, ...]) -> Floats:
    """The sum over all patches, tile by tile."""
    total = np.zeros(shape)
    for _, value in sorted(each for part in parts for each in part.items()):
        total += value
    return total


def _weather_of(site: SiteView, days: range | None) -> HalfHours:
    return site.weather if days is None else site.year_weather().of_days(days[0], days[-1])

"""One year of a stand: thinning, then light and growth in each period.

A single tree is grown as a stand with one stem. The forest decides and keeps the site's books; its
plants live on patches. So this is the one year loop, for one process and for many.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from ...common.crew import Crew
from ...common.team import ALONE
from ...engine import measures
from ...engine.light.exact import ExactLight
from ...engine.light.plot import Plot
from ...engine.light.scene import Scene
from ...engine.physiology.soil import LEVELS, Bucket, Moisture
from ...engine.stands import Crown, most_crowded, stems_on, with_edge
from ...engine.weather.series import HalfHours, Weather
from ...formats.checkpoints import Arrays, StoredTrees, under
from ..blame import blaming, for_the_site
from ..measuring import Row, plant_row
from ..model import Model
from ..plant import FELLED, Plant
from ..species import grow_trees
from ..surroundings import SiteInHand, SiteView, state_value
from .lighting import PeriodLighting, StandIns
from .patch import Exchanged, Moment, Patch, SavedTrees, total_of
from .planting import LAYOUT, SITE, THINNING, Planting, random_stream
from .water import GroundBooks

Value = TypeVar("Value")


class Removal(NamedTuple):
    """What a thinning takes with one tree: all of it that is above the ground."""

    carbon: float
    """Wood and foliage, kg C."""
    wood_dry: float
    """Stem and branches, kg."""
    stem_volume: float
    """m³."""

    @classmethod
    def of(cls, plant: Plant) -> "Removal":
        flows = plant.year_flows  # empty, unless the plant was changed between the years
        return cls(
            plant.wood_carbon + plant.foliage_carbon + flows.harvest,
            (plant.wood_carbon + flows.harvested_wood) / plant.species.carbon_fraction,
            float(plant.tree.segments.volume[measures.stem_segments(plant.tree)].sum())
            + flows.harvested_stem_volume,
        )


class Forest:
    """The stems of a site, and the patches that grow a plant for each.

    In individual mode each stem has a plant of its own number. In replica mode one plant, the
    subject, is copied to all stems but those of `other_age`. These get copies of the subject of
    `companion`, an even-aged forest that is kept some years ahead or behind.
    """

    def __init__(
        self,
        model: Model,
        seed: int,
        weather: Weather | None,
        max_modules: int,
        *,
        even_aged: bool = False,
    ) -> None:
        assert model.site is not None
        self.model, self.site, self.stand = model, model.site, model.site.stand
        self.year = 0
        self.radiation = 0.0
        """What has fallen on level ground in this year's growth periods, MJ/m²."""
        self.light_books: Floats = np.zeros(4)
        """What foliage, wood and soil have absorbed of it and what has escaped, MJ, if known."""
        self.state = self.site.first_state()
        self.thinned: dict[int, Removal] = {}
        """What the thinning at the start of this year took, by stem."""
        rng, positions = random_stream(seed, LAYOUT), np.zeros((1, 2))
        if self.stand:
            with blaming(model.program, "placing the stems"):
                positions = self.stand.layout.positions(rng)
        self.planting = Planting(model, seed, weather, max_modules, positions)
        self.crew = Crew(Patch(self.planting))
        """Its patches. There is one, in this process, unless another crew is put here."""
        self.patch_of: Ints = np.zeros(len(positions), np.int64)
        """For each stem."""
        area = self.planting.area
        has_books = weather and not (self.stand and self.stand.has_two_ages)
        self.books = GroundBooks(self.site.soil, area) if has_books and area else None
        """Of carbon and water by the half-hour, where there are weather and a ground area."""
        self.standing: Bools = np.ones(len(positions), bool)
        self.other_age: Bools = ~self.standing
        self.subject: int | None = None
        self.companion: Forest | None = None
        if self.stand and self.stand.mode == "replica":
            plot = self.stand.layout.plot
            middle = np.add(plot.corner, [plot.width / 2, plot.depth / 2])
            self.subject = int(np.argmin(np.linalg.norm(positions - middle, axis=1)))
            if self.stand.has_two_ages and not even_aged:
                self.other_age = rng.random(len(positions)) < self.stand.other_age_share
                self.other_age[self.subject] = False
                self.companion = Forest(model, seed, weather, max_modules, even_aged=True)

    @property
    def positions(self) -> Floats:
        return self.planting.positions

    # The plants

    @property
    def grown_stems(self) -> Ints:
        """The stems that have a plant of their own."""
        if self.subject is None:
            return np.flatnonzero(self.standing)
        return np.array([self.subject])[: int(self.standing[self.subject])]

    @property
    def plants(self) -> dict[int, Plant]:
        """By stem. They must all be in this process."""
        assert self.crew.is_alone and self.crew.own
        return self.crew.own.plants

    def survey(
        self, measure: Callable[[Plant], Value], only: Bools | None = None
    ) -> dict[int, Value]:
        """What a module's function gives for each plant, by stem and in that order."""
        parts = self.crew.each(Patch.survey, measure, only)
        return dict(sorted(each for part in parts for each in part.items()))

    def groups(self, measure: Callable[[Plant], Value]) -> list[tuple[Value, Ints]]:
        """A measure of each plant, with the stems where it or a copy stands, its own stem first."""
        if self.subject is None:
            return [(value, np.array([stem])) for stem, value in self.survey(measure).items()]
        copies = np.flatnonzero(self.standing & ~self.other_age)
        own_first = np.append(self.subject, copies[copies != self.subject])
        groups = [(measure(self.plants[self.subject]), own_first)]
        if self.companion:
            others = np.flatnonzero(self.standing & self.other_age)
            groups.append((measure(self.companion.plants[self.subject]), others))
        return groups

    def has_living(self) -> bool:
        return not all(self.survey(death_of).values())

    def sow(self) -> None:
        """Set every seedling."""
        stems = self.grown_stems
        self.crew.each(Patch.sow, stems, self.patch_of[stems], self._moment())
        if self.companion:
            self.companion.sow()

    def take_up(self, saved: StoredTrees | SavedTrees) -> None:
        """Give each patch its stems by `patch_of`. `saved` has a tree for each of `grown_stems`."""
        stems = self.grown_stems
        self.crew.each(Patch.take_up, stems, self.patch_of[stems], self._moment(), saved)

    def saved(self) -> Arrays:
        """All of its state but the plants and the companion."""
        own = {"year": self.year, "positions": self.positions, "standing": self.standing}
        own |= {"other_age": self.other_age, "plants": self.grown_stems}
        own |= {f"state/{name}": value for name, value in self.state.items()}
        own |= {"bucket": self.books.bucket} if self.books else {}
        return {name: np.array(value) for name, value in own.items()}

    def restore(self, saved: Arrays) -> None:
        """Take up what `saved` gave. The plants come with `take_up`."""
        self.year, self.planting.positions = int(saved["year"]), saved["positions"]
        self.standing, self.other_age = saved["standing"].copy(), saved["other_age"]
        for name, value in under("state/", saved).items():
            self.state[name] = value.copy() if value.ndim else float(value)
        if self.books and self.site.soil:
            self.books.bucket = Bucket(*saved["bucket"].tolist())

    # The year

    def grow_a_year(self, tick: Callable[[float], None] = lambda _: None) -> None:
        """Thin, and then grow through each period."""
        self._clear()
        self._keep_companion_in_step()
        self.year, self.radiation, self.light_books = self.year + 1, 0.0, np.zeros(4)
        if self.books:
            self.books.open_year()
        self.survey(Plant.note_foliage)
        periods, schedule = len(self.site.clock.period_days), list(self.site.schedule)
        for number in range(1, periods + 1):
            if self.has_living():
                site = self.site_in_hand(self._rows_for_the_site, number)
                for stage in schedule if grow_trees in schedule else [grow_trees, *schedule]:
                    self._run(stage, site)
            elif self.books:
                self._grow_trees(number, is_alive=False)  # the rain goes on
            tick(self.year - 1 + number / periods)
        self.crew.each(Patch.close_year, self._moment())
        self._keep_companion_in_step()

    def site_view(self, period: int | None = None) -> SiteView:
        """The site as it is now, in a period of this year: by default, its last."""
        return self.planting.site_view(*self._moment(period))

    def site_in_hand(self, rows: Callable[[], list[Row]], period: int | None = None) -> SiteInHand:
        """What the site's own stages are given in a period; or its outputs, at the year's end."""
        random = random_stream(self.planting.seed, SITE, self.year, period or 0)
        return SiteInHand(self.site_view(period), self.state, rows, random)

    def tree_rows(self) -> list[Row]:
        """The row of `trees.csv` for each stem that has stood in this year, as it is now."""
        lacking = dict.fromkeys(self.model.added_columns, np.nan)  # in a mixture
        rows = [
            self.stem_row(stem) | lacking | row
            for row, stems in self.groups(_row_of)
            for stem in stems.tolist()
        ]
        return sorted(rows, key=lambda row: row["tree"])

    def stem_row(self, stem: int) -> Row:
        """The columns of `trees.csv` that say which stem a row is about."""
        x, y = self.positions[stem].tolist()
        name = self.planting.member(stem).label
        is_copy = int(self.subject is not None and stem != self.subject)
        return {"year": self.year, "tree": stem, "x": x, "y": y, "grammar": name, "copy": is_copy}

    def plot(self) -> Plot | None:
        """The plot with what now lies beyond its edge; None in the open."""
        if not (stand := self.stand):
            return None
        groups = self.groups(_living_crown) if stand.edge == "border" else []
        crowns = [(crown, len(stems)) for crown, stems in groups if crown]
        return with_edge(stand.layout.plot, stand.edge, stand.border_extinction, crowns)

    def stand_ins(self) -> StandIns:
        """The living plants of a replica stand, with the stems where copies of them cast shade."""
        groups = [] if self.subject is None else self.groups(lambda plant: plant)
        return [(plant, stems[stems != self.subject]) for plant, stems in groups if not plant.death]

    def _moment(self, period: int | None = None) -> Moment:
        last = len(self.site.clock.period_days) if self.year else 1
        return Moment(max(self.year, 1), period or last, self.state)

    def _rows_for_the_site(self) -> list[Row]:
        rows, program = self.tree_rows(), self.model.program
        for name in program.grammar.variables:  # an output has put its tree's values there
            program.namespace.pop(name, None)
        return rows

    def _run(self, stage: Callable[[SiteInHand], None], site: SiteInHand) -> None:
        if stage is grow_trees:
            self._grow_trees(site.period.number)
            return
        with for_the_site(self.model.program, f"running the site's stages in year {self.year}"):
            stage(site)
            for name, value in self.state.items():  # an array may have been changed in place
                state_value(value, f"the site's {name}")

    # A growth period

    @property
    def _copies(self) -> int:
        """A replica stand's subject draws and transpires for all that stand."""
        return 1 if self.subject is None else int(self.standing.sum())

    def _grow_trees(self, period: int, *, is_alive: bool = True) -> None:
        """Light the trees, forecast the soil's water, let them grow, and book what they took."""
        site = self.site_view(period)
        if is_alive:
            plot = self.plot()
            lighting = PeriodLighting(self.planting, site, plot, ALONE)
            self.radiation += lighting.exposure(Scene.of([]), ExactLight()).on_the_ground
            self.crew.each(Patch.light, self._moment(period), plot, self.stand_ins())
        else:
            self.crew.each(Patch.rest)
        if not self.books:
            self._grow(None)
            return
        hours, (before, after) = site.weather, site.dormant_days()
        self._book_dormant(site, before)
        lai = self._leaf_area_index(hours)
        grown = self._grow(self.books.forecast(hours, lai, lambda: self._water_demand(hours)))
        gross = total_of((part.gross for part in grown), len(hours))
        water = total_of((part.water for part in grown), len(hours))
        self.books.book(hours, lai, gross, water if any(part.water for part in grown) else None)
        self._book_dormant(site, after)

    def _grow(self, moisture: Moisture | None) -> list[Exchanged]:
        """The plants' draws are added in the order of the stems."""
        grown = self.crew.each(Patch.grow, moisture, self._copies)
        for _, draws in sorted(each for part in grown for each in part.draws.items()):
            for name, amount in draws.items():
                self.state[name] = self.state[name] - self._copies * amount
        if grown[0].light_books is not None:
            self.light_books += grown[0].light_books
        return grown

    def _water_demand(self, hours: HalfHours) -> Floats:
        return total_of(self.crew.each(Patch.water_demand, self._copies), (len(hours), len(LEVELS)))

    def _leaf_area_index(self, hours: HalfHours, days: range | None = None) -> Floats:
        """In each half-hour. Only a soil needs it."""
        assert self.books
        parts = self.crew.each(Patch.leaf_area, days, self._copies) if self.site.soil else []
        return total_of(parts, len(hours)) / self.books.area

    def _book_dormant(self, site: SiteView, days: range) -> None:
        """Days outside the growing season, on which trees only catch rain. They need a soil."""
        if self.books and self.site.soil and days:
            hours = site.year_weather().of_days(days[0], days[-1])
            nothing = np.zeros(len(hours))
            self.books.book(hours, self._leaf_area_index(hours, days), nothing, nothing)

    # Between two years

    def _clear(self) -> None:
        """Take away last year's dead, open the new year, and thin to the density for its age."""
        for is_gone, stems in self.groups(_died_last_year):
            self.standing[stems] &= not is_gone
        self.crew.each(Patch.keep, self.standing)
        self.survey(Plant.open_year)
        is_felled, self.thinned = np.zeros(len(self.standing), bool), {}
        is_felled[self._to_fell()] = True
        if not is_felled.any():
            return
        if self.subject is None:
            self.thinned = self.survey(Removal.of, is_felled)
        else:
            for removal, stems in self.groups(Removal.of):
                self.thinned |= dict.fromkeys(stems[is_felled[stems]].tolist(), removal)
        self.standing &= ~is_felled
        self.crew.each(Patch.keep, self.standing)

    def _to_fell(self) -> Ints:
        stems = np.empty(0, np.int64)
        if not (self.stand and (thinning := self.stand.thinning)):
            return stems
        living = [stems for death, stems in self.groups(death_of) if not death]
        stems, density = (
            np.sort(np.concatenate([stems, *living])),
            float(thinning.density(self.year)),
        )
        count = max(0, len(stems) - stems_on(self.stand.layout.plot, density))
        if not count:
            return stems[:0]
        rng = random_stream(self.planting.seed, THINNING, self.year)
        if self.subject is None:
            diameters = self.survey(_base_diameter)
            diameter = np.array([diameters[stem] for stem in stems.tolist()])
        else:
            diameter = (stems == self.subject).astype(float)  # so that the subject stays
        if thinning.choose == "even":
            plot = replace(self.stand.layout.plot, periodic=self.stand.edge == "periodic")
            return stems[most_crowded(count, self.positions[stems], diameter, plot)]
        if self.subject is None:
            return stems[thinning.felled(count, diameter, rng)]
        copies = stems[stems != self.subject]
        distance = np.linalg.norm(self.positions[copies] - self.positions[self.subject], axis=1)
        return np.asarray(copies[thinning.felled_copies(count, distance, density, rng)])

    def _keep_companion_in_step(self) -> None:
        if (companion := self.companion) and self.stand:
            for plant in companion.plants.values():
                if not plant.death:
                    plant.open_year()  # also while it waits as a seedling
            while companion.has_living() and companion.year < self.year + self.stand.age_gap:
                companion.grow_a_year()


def death_of(plant: Plant) -> str | None:
    return plant.death


def _died_last_year(plant: Plant) -> bool:
    return bool(plant.death and plant.is_year_closed)


def _base_diameter(plant: Plant) -> float:
    return measures.base_diameter(plant.tree)


def _living_crown(plant: Plant) -> Crown | None:
    return None if plant.death else Crown.of(plant.tree)


def _row_of(plant: Plant) -> Row:
    return {
        **plant_row(plant),
        "alive": int(not plant.death),
        "thinned": int(plant.death == FELLED),
    }

"""One year of a stand: thinning, then light and growth in each period.

A single tree is grown as a stand with one stem.
"""

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..common.arrays import Bools, Floats, Ints
from ..engine import measures
from ..engine.exposure import Exposure
from ..engine.foliage import Needles
from ..engine.light.absorption import Runner
from ..engine.light.plot import Plot
from ..engine.light.scattered.method import ScatteredLight
from ..engine.light.scattered.period import ScatteredExposure
from ..engine.light.scene import Scene
from ..engine.light.sky import Sky
from ..engine.physiology.soil import LEVELS, Moisture
from ..engine.stands import HECTARE, StemMap, most_crowded, stems_on, with_edge
from ..engine.tree import Copies, Tree
from ..engine.weather.series import HalfHours, Weather
from ..lsys.derivation import Derivation
from . import stages
from .blame import blaming, for_the_site
from .body import PeriodFlows
from .exchanges import water_demand
from .measuring import Row, plant_row
from .model import Model
from .plant import FELLED, Plant
from .species import grow_trees
from .surroundings import Period, SiteInHand, SiteView, Surroundings, YearWeather, state_value
from .water import GroundBooks

_LAYOUT, _LIGHT, _THINNING, _SITE = 1, 2, 3, 5  # separate random streams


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
    """The stems of a site, and the plants that are grown for them.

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
        self.seed, self.weather, self.max_modules = seed, weather, max_modules
        self.light_runner: Runner | None = None
        """Computes the light on a cluster; None computes it here."""
        self.year = 0
        self.radiation = 0.0
        """What has fallen on level ground in this year's growth periods, MJ/m²."""
        self.light_books: Floats = np.zeros(4)
        """What foliage, wood and soil have absorbed of it and what has escaped, MJ, if known."""
        self.plants: dict[int, Plant] = {}
        self.state = self.site.first_state()
        self.thinned: dict[int, Removal] = {}
        """What the thinning at the start of this year took, by stem."""
        soil = self.site.soil
        self.area = self.stand.hectares * HECTARE if self.stand else soil.area if soil else None
        has_books = weather and not (self.stand and self.stand.has_two_ages)
        self.books = GroundBooks(soil, self.area) if has_books and self.area else None
        """Of carbon and water by the half-hour, where there are weather and a ground area."""
        self._year_weather: tuple[int, YearWeather] | None = None
        rng = self._random(_LAYOUT)
        self.positions: Floats = np.zeros((1, 2))
        if self.stand:
            with blaming(model.program, "placing the stems"):
                self.positions = self.stand.layout.positions(rng)
        self.standing: Bools = np.ones(len(self.positions), bool)
        self.other_age: Bools = ~self.standing
        self.subject: int | None = None
        self.companion: Forest | None = None
        if self.stand and self.stand.mode == "replica":
            plot = self.stand.layout.plot
            middle = np.add(plot.corner, [plot.width / 2, plot.depth / 2])
            self.subject = int(np.argmin(np.linalg.norm(self.positions - middle, axis=1)))
            if self.stand.has_two_ages and not even_aged:
                self.other_age = rng.random(len(self.positions)) < self.stand.other_age_share
                self.other_age[self.subject] = False
                self.companion = Forest(model, seed, weather, max_modules, even_aged=True)

    def grammar_name(self, stem: int) -> str:
        layout = self.stand.layout if self.stand else None
        return layout.grammars[stem] if isinstance(layout, StemMap) else ""

    def blank_plant(self, stem: int) -> Plant:
        """A plant with its own random stream, before its axiom."""
        program, species, _ = self.model.members[self.grammar_name(stem)]
        derivation = Derivation(program, self.seed, stem, self.max_modules, lineage=True)
        x, y = self.positions[stem].tolist()
        return Plant(program, species, derivation, self.site_view(), (x, y))

    def sow(self) -> None:
        """Set every seedling."""
        for stem in range(len(self.positions)) if self.subject is None else [self.subject]:
            self.plants[stem] = plant = self.blank_plant(stem)
            plant.derivation.start()
            with blaming(plant.program, "making the seedling"), plant.derivation.own_variables():
                plant.follow_string(np.full(len(plant.derivation.string), -1))
                stages.build_as_written(plant, plant.species.seedling.radius)
                stages.grow_roots(plant)
            plant.reserve, plant.period_flows = plant.species.seedling.reserve, PeriodFlows()
            plant.close_year()
        if self.companion:
            self.companion.sow()

    @property
    def living(self) -> dict[int, Plant]:
        return {stem: plant for stem, plant in self.plants.items() if not plant.death}

    def groups(self) -> list[tuple[Plant, Ints]]:
        """Each plant with the stems where it or a copy of it stands, its own stem first."""
        if self.subject is None:
            return [(plant, np.array([stem])) for stem, plant in self.plants.items()]
        copies = np.flatnonzero(self.standing & ~self.other_age)
        own_first = np.append(self.subject, copies[copies != self.subject])
        groups = [(self.plants[self.subject], own_first)]
        if self.companion:
            others = np.flatnonzero(self.standing & self.other_age)
            groups.append((self.companion.plants[self.subject], others))
        return groups

    def grow_a_year(self, tick: Callable[[float], None] = lambda _: None) -> None:
        """Thin, and then grow through each period."""
        self._clear()
        self._keep_companion_in_step()
        self.year, self.radiation, self.light_books = self.year + 1, 0.0, np.zeros(4)
        if self.books:
            self.books.open_year()
        for plant in self.plants.values():
            plant.note_foliage()
        periods, schedule = len(self.site.clock.period_days), list(self.site.schedule)
        for number in range(1, periods + 1):
            if self.living:
                site = self.site_in_hand(self._rows_for_the_site, number)
                for stage in schedule if grow_trees in schedule else [grow_trees, *schedule]:
                    self._run(stage, site)
            elif self.books:
                with self._keeping_books(self.site_view(number), {}):
                    pass  # the rain goes on
            tick(self.year - 1 + number / periods)
        site_at_the_end = self.site_view()
        for plant in self.plants.values():
            plant.close_year()
            plant.site = site_at_the_end
        self._keep_companion_in_step()

    def site_view(self, period: int | None = None) -> SiteView:
        """The site as it is now, in a period of this year: by default, its last."""
        days, year = self.site.clock.period_days, max(self.year, 1)
        number = period or (len(days) if self.year else 1)
        first_day, treatment = self.site.clock.first_day, self.site.treatment
        if self.weather and not (self._year_weather and self._year_weather[0] == year):
            self._year_weather = year, YearWeather(self.weather, year, first_day, days, treatment)
        first, share = first_day + sum(days[: number - 1]), days[number - 1] / sum(days)
        return SiteView(
            Period(year, number, len(days), share, first, first + days[number - 1] - 1),
            copy.deepcopy(self.state),
            self._year_weather[1] if self._year_weather else None,
            self.area,
        )

    def site_in_hand(self, rows: Callable[[], list[Row]], period: int | None = None) -> SiteInHand:
        """What the site's own stages are given in a period; or its outputs, at the year's end."""
        random = self._random(_SITE, self.year, period or 0)
        return SiteInHand(self.site_view(period), self.state, rows, random)

    def tree_rows(self) -> list[Row]:
        """The row of `trees.csv` for each stem that has stood in this year, as it is now."""
        rows: list[Row] = []
        lacking = dict.fromkeys(self.model.added_columns, np.nan)  # in a mixture
        for plant, stems in self.groups():
            row = lacking | plant_row(plant)
            row |= {"alive": int(not plant.death), "thinned": int(plant.death == FELLED)}
            rows += [self.stem_row(stem) | row for stem in stems.tolist()]
        return sorted(rows, key=lambda row: row["tree"])

    def _rows_for_the_site(self) -> list[Row]:
        rows, program = self.tree_rows(), self.model.program
        for name in program.grammar.variables:  # an output has put its tree's values there
            program.namespace.pop(name, None)
        return rows

    def stem_row(self, stem: int) -> Row:
        """The columns of `trees.csv` that say which stem a row is about."""
        x, y = self.positions[stem].tolist()
        name = self.model.members[self.grammar_name(stem)].label
        is_copy = int(self.subject is not None and stem != self.subject)
        return {"year": self.year, "tree": stem, "x": x, "y": y, "grammar": name, "copy": is_copy}

    def _run(self, stage: Callable[[SiteInHand], None], site: SiteInHand) -> None:
        if stage is grow_trees:
            self._grow_trees(self.site_view(site.period.number))
            self._take_draws()
            return
        with for_the_site(self.model.program, f"running the site's stages in year {self.year}"):
            stage(site)
            for name, value in self.state.items():  # an array may have been changed in place
                state_value(value, f"the site's {name}")

    def _take_draws(self) -> None:
        """In the order of the stems. A replica stand's subject draws for all that stand."""
        copies = 1 if self.subject is None else int(self.standing.sum())
        for _, plant in sorted(self.plants.items()):
            for name, amount in plant.draws.items():
                self.state[name] = self.state[name] - copies * amount
            plant.draws = {}

    def _grow_trees(self, site: SiteView) -> None:
        living, period, sky = self.living, site.period, self.site.sky
        hours = site.weather if self.weather else None
        if hours is None:
            days = self.site.clock.period_days
            sky = sky.scaled(self.site.light_fraction * days[period.number - 1] / sum(days))
        scene = self.light_scene()
        exposure = self._exposure(scene, sky, hours, period.number)
        self.radiation += exposure.on_the_ground
        plot = scene.plot
        repeat = (plot.width, plot.depth) if plot and plot.periodic else None
        before = [(p.tree, stems) for p, stems in self.groups() if not p.death]
        around = [
            Surroundings(exposure, number, plant.tree, partial(self._around, stem, before), repeat)
            for number, (stem, plant) in enumerate(living.items())
        ]
        for plant in living.values():
            plant.site, plant.period, plant.fluxes = site, period, []
        with self._keeping_books(site, dict(zip(living, around, strict=True))) as moisture:
            for plant, surroundings in zip(living.values(), around, strict=True):
                with blaming(plant.program, f"growing year {period.year}"):
                    plant.live_through(site, replace(surroundings, moisture=moisture))
        if self.site.has_light_books and isinstance(exposure, ScatteredExposure):
            self.light_books += exposure.books()[1:]

    @contextmanager
    def _keeping_books(
        self, site: SiteView, around: dict[int, Surroundings]
    ) -> Iterator[Moisture | None]:
        """Gives the forecast of the soil's water, and books the period after the growth."""
        if not (books := self.books):
            yield None
            return
        copies = 1 if self.subject is None else int(self.standing.sum())
        plants = [(self.plants[stem], copies) for stem in sorted(around)]

        def demand() -> Floats:
            total = np.zeros((len(site.weather), len(LEVELS)))
            for stem in sorted(around):
                if self.plants[stem].species.transpires:
                    total += copies * water_demand(self.plants[stem], around[stem])
            return total

        before, after = site.dormant_days()
        books.book_dormant(site, plants, before)
        lai = books.leaf_area_index(plants, site.weather)
        yield books.forecast(site.weather, lai, demand)
        books.book_period(site.weather, lai, plants)
        books.book_dormant(site, plants, after)

    def _exposure(self, scene: Scene, sky: Sky, hours: HalfHours | None, period: int) -> Exposure:
        site, living, rng = self.site, self.living, self._random(_LIGHT, self.year, period)
        if not isinstance(site.light, ScatteredLight):
            return Exposure(scene, site.light, sky, hours, rng, self.light_runner, site.mask)
        plants = list(living.values())
        plants += [plants[0]] * len(scene.neighbours)  # a replica stand has one species
        return ScatteredExposure(
            scene=scene,
            sky=sky,
            hours=hours,
            rng=rng,
            method=site.light,
            mask=site.mask,
            optics=[plant.species.optics for plant in plants],
            trees=[plant.tree for plant in living.values()],
            positions=self.positions[list(living)],
            light_fraction=site.light_fraction,
        )

    def light_scene(self) -> Scene:
        groups = [(plant, stems) for plant, stems in self.groups() if not plant.death]
        living = self.living
        shading = [] if self.subject is None else groups
        foliage = [plant.species.foliage for plant in [*living.values(), *(p for p, _ in shading)]]
        needles = [each if isinstance(each, Needles) else None for each in foliage]
        return Scene.of(
            [plant.tree for plant in living.values()],
            self.positions[list(living)],
            twigs_shade=[bool(each and each.twigs_block) for each in needles],
            extinction=[each.extinction if each else None for each in needles],
            neighbours=[
                (p.tree, self.positions[stems[stems != self.subject]]) for p, stems in shading
            ],
            plot=self.plot(),
        )

    def plot(self) -> Plot | None:
        """The plot with what now lies beyond its edge; None in the open."""
        if not (stand := self.stand):
            return None
        trees = [(plant.tree, len(stems)) for plant, stems in self.groups() if not plant.death]
        return with_edge(stand.layout.plot, stand.edge, stand.border_extinction, trees)

    def _around(self, stem: int, trees: list[tuple[Tree, Ints]]) -> list[Copies]:
        """The other stems' trees as they were when the period began, seen from `stem`."""
        shifted = self.positions - self.positions[stem]
        return [Copies.at(tree, shifted[stems[stems != stem]]) for tree, stems in trees]

    def _clear(self) -> None:
        """Take away last year's dead, open the new year, and thin to the density for its age."""
        for plant, stems in self.groups():
            if plant.death and plant.is_year_closed:
                self.standing[stems] = False
        self.plants = {stem: plant for stem, plant in self.plants.items() if self.standing[stem]}
        for plant in self.plants.values():
            plant.open_year()
        felled, self.thinned = self._to_fell(), {}
        for plant, stems in self.groups() if len(felled) else ():
            if len(gone := np.intersect1d(stems, felled)):
                self.thinned |= dict.fromkeys(gone.tolist(), Removal.of(plant))
        self.standing[felled] = False
        self.plants = {stem: plant for stem, plant in self.plants.items() if self.standing[stem]}

    def _to_fell(self) -> Ints:
        living = [stems for plant, stems in self.groups() if not plant.death]
        stems = np.sort(np.concatenate([np.empty(0, np.int64), *living]))
        if not (self.stand and (thinning := self.stand.thinning)):
            return stems[:0]
        density = float(thinning.density(self.year))
        count = max(0, len(stems) - stems_on(self.stand.layout.plot, density))
        if not count:
            return stems[:0]
        rng = self._random(_THINNING, self.year)
        if self.subject is None:
            diameter = np.array([measures.base_diameter(self.plants[s].tree) for s in stems])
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
        if self.companion and self.stand:
            self.companion.light_runner = self.light_runner
            for plant in self.companion.living.values():
                plant.open_year()  # also while it waits as a seedling
            while self.companion.living and self.companion.year < self.year + self.stand.age_gap:
                self.companion.grow_a_year()

    def _random(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, *stream])

"""A species on its site, as a process: the forest's years recorded, saved and restored."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ...common.arrays import Ints
from ...engine.light.plot import Plot
from ...engine.tree import Copies
from ...formats.checkpoints import Arrays, Checkpoint, Doubt, under
from ...lsys.strings.string import String
from ..measuring import Row
from ..plant import FELLED, Plant
from ..stands.forest import Forest, death_of
from ..stands.patch import SavedTrees
from ..stands.water import by_day
from . import records
from .foreman import Foreman, SavedForest
from .plausibility import forest_doubts, past_tested_age, soil_doubts
from .process import Process, Tick


class _Year(NamedTuple):
    """All that is asked of the plants when a year has been grown."""

    rows: dict[str, list[Row]]
    deaths: list[str | None]
    doubts: list[Doubt]


class Simulation(Process):
    def __init__(self, forest: Forest) -> None:
        super().__init__(records.table_columns(forest))
        self.pools = forest.model.pools
        self.foreman = Foreman(forest, on_reload=partial(setattr, self, "hidden_state"))
        self._doubts_of_the_year: list[Doubt] = []
        if forest.planting.weather is None:
            sky, mask = forest.site.sky.scaled(forest.site.light_fraction), forest.site.mask
            self.sky = sky if mask is None else sky.masked(mask)

    @property
    def forest(self) -> Forest:
        return self.foreman.forest

    def start(self) -> None:
        self.foreman.begin(None)

    def advance(self, tick: Tick) -> None:
        year = self.foreman.through_a_year(partial(_grow_a_year, tick))
        forest = self.forest
        self.year, self._doubts_of_the_year = forest.year, year.doubts
        for table, rows in year.rows.items():
            self.record(table, rows)
        if stand := self.tables.get("stand"):
            stand["total_yield_m3_ha"][-1] = records.total_yield(stand)
        if forest.books:
            latitude = forest.site_view().year_weather().location.latitude
            self.half_hours = forest.books.half_hours(self.year, latitude)
            daily = self.tables.setdefault("daily", {})
            for name, values in by_day(self.half_hours).items():
                daily.setdefault(name, []).extend(values.tolist())
        if all(year.deaths):
            which = "The last tree" if forest.stand and forest.subject is None else "The tree"
            fate = f"died in year {self.year}: {year.deaths[0]}"
            is_felled = year.deaths[0] == FELLED
            self.ended = f"{which} {f'was felled in year {self.year}' if is_felled else fate}."

    def doubts(self) -> Iterator[Doubt]:
        yield from past_tested_age(self.forest.model, self.year, self.unit)
        yield from self._doubts_of_the_year

    def finish(self) -> None:
        if self._has_an_end:
            self.foreman.surely(lambda forest: forest.survey(_end))

    def release(self) -> None:
        if not self._has_an_end:
            self.foreman.release()

    @property
    def _has_an_end(self) -> bool:
        return any(grammar.blocks["End"] for grammar in self.forest.model.grammars.values())

    @property
    def replicas(self) -> bool:
        return self.forest.subject is not None

    def plot(self) -> Plot | None:
        return self.foreman.surely(Forest.plot)

    def scene(self) -> list[Copies]:
        groups = self._plants()
        return [Copies.at(plant.tree, self.forest.positions[stems]) for plant, stems in groups]

    def strings(self) -> list[String | None]:
        return [plant.derivation.string for plant, _ in self._plants()]

    def saved_state(self) -> tuple[list[Arrays], Arrays]:
        shared = {
            f"{name}/{key}": value
            for name, forest in self._forests().items()
            for key, value in forest.saved().items()
        }
        return [plant.saved() for plant, _ in self._plants()], shared

    def checkpoint(self, *, resumable: bool = True) -> Checkpoint:
        checkpoint = super().checkpoint(resumable=resumable)
        if not resumable:  # still, the trees may be written with their stems
            checkpoint.shared |= {"forest/plants": self.forest.grown_stems}
            checkpoint.shared |= {"forest/positions": self.forest.positions}
        if not (saved := self.foreman.saved):
            return checkpoint
        trees = saved.trees
        return replace(
            checkpoint, scene=trees.scene, states=trees.states, live_strings=None, stored=trees
        )

    def restore_state(self, checkpoint: Checkpoint) -> None:
        if checkpoint.stored:
            self.foreman.begin(SavedForest(under("forest/", checkpoint.shared), checkpoint.stored))
            return
        scene, states = checkpoint.scene, checkpoint.states
        for name, forest in self._forests().items():
            forest.restore(under(f"{name}/", checkpoint.shared))
            forest.take_up(SavedTrees(scene, states))
            scene, states = scene[len(forest.plants) :], states[len(forest.plants) :]

    def _plants(self) -> list[tuple[Plant, Ints]]:
        """Those in this process, with their stems. None are while the trees are on workers."""
        return [] if self.foreman.saved else self.forest.groups(lambda plant: plant)

    def _forests(self) -> dict[str, Forest]:
        companion = self.forest.companion
        return {"forest": self.forest} | ({"companion": companion} if companion else {})


def _grow_a_year(tick: Tick, forest: Forest) -> _Year:
    forest.grow_a_year(tick)
    rows = records.year_rows(forest)
    caught = float(rows["stand"][0]["light_caught"]) if forest.stand else None
    doubts = [*forest_doubts(forest, caught), *soil_doubts(forest)]
    return _Year(rows, list(forest.survey(death_of).values()), doubts)


def _end(plant: Plant) -> None:
    plant.derivation.end()

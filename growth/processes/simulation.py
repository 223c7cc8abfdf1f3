"""A species on its site, as a process: the forest's years recorded, saved and restored."""

from collections.abc import Iterator

import numpy as np

from ...engine.light.plot import Plot
from ...engine.physiology.soil import Bucket
from ...engine.tree import Copies
from ...formats.checkpoints import Arrays, Checkpoint, Doubt, under
from ...lsys.strings.string import String
from ..forest import Forest
from ..plant import FELLED
from ..water import by_day
from . import records
from .plausibility import forest_doubts, past_tested_age, soil_doubts
from .process import Process, Tick


class Simulation(Process):
    def __init__(self, forest: Forest) -> None:
        super().__init__(records.table_columns(forest))
        self.pools = forest.model.pools
        self.forest = forest
        if forest.weather is None:
            sky, mask = forest.site.sky.scaled(forest.site.light_fraction), forest.site.mask
            self.sky = sky if mask is None else sky.masked(mask)

    def start(self) -> None:
        self.forest.sow()

    def advance(self, tick: Tick) -> None:
        forest = self.forest
        forest.grow_a_year(tick)
        self.year = forest.year
        for table, rows in records.year_rows(forest).items():
            self.record(table, rows)
        if stand := self.tables.get("stand"):
            stand["total_yield_m3_ha"][-1] = records.total_yield(stand)
        if forest.books:
            latitude = forest.site_view().year_weather().location.latitude
            self.half_hours = forest.books.half_hours(self.year, latitude)
            daily = self.tables.setdefault("daily", {})
            for name, values in by_day(self.half_hours).items():
                daily.setdefault(name, []).extend(values.tolist())
        if not forest.living:
            which = "The last tree" if forest.stand and forest.subject is None else "The tree"
            death = forest.groups()[0][0].death
            fate = f"died in year {self.year}: {death}"
            self.ended = (
                f"{which} {f'was felled in year {self.year}' if death == FELLED else fate}."
            )

    def doubts(self) -> Iterator[Doubt]:
        yield from past_tested_age(self.forest.model, self.year, self.unit)
        caught = self.tables["stand"]["light_caught"][-1] if self.forest.stand else None
        yield from forest_doubts(self.forest, caught)
        yield from soil_doubts(self.forest)

    def finish(self) -> None:
        for plant in self.forest.plants.values():
            plant.derivation.end()

    @property
    def replicas(self) -> bool:
        return self.forest.subject is not None

    def plot(self) -> Plot | None:
        return self.forest.plot()

    def scene(self) -> list[Copies]:
        positions = self.forest.positions
        return [Copies.at(plant.tree, positions[stems]) for plant, stems in self.forest.groups()]

    def strings(self) -> list[String | None]:
        return [plant.derivation.string for plant, _ in self.forest.groups()]

    def saved_state(self) -> tuple[list[Arrays], Arrays]:
        shared: Arrays = {}
        for name, forest in self._forests().items():
            shared |= {
                f"{name}/year": np.array(forest.year),
                f"{name}/positions": forest.positions,
                f"{name}/standing": forest.standing,
                f"{name}/other_age": forest.other_age,
                f"{name}/plants": np.array(list(forest.plants)),
            }
            shared |= {f"{name}/state/{key}": np.array(v) for key, v in forest.state.items()}
            shared |= {f"{name}/bucket": np.array(forest.books.bucket)} if forest.books else {}
        return [plant.saved() for plant, _ in self.forest.groups()], shared

    def restore_state(self, checkpoint: Checkpoint) -> None:
        saved, shared = zip(checkpoint.scene, checkpoint.states, strict=True), checkpoint.shared
        for name, forest in self._forests().items():
            forest.year, forest.positions = int(shared[f"{name}/year"]), shared[f"{name}/positions"]
            forest.standing = shared[f"{name}/standing"]
            forest.other_age = shared[f"{name}/other_age"]
            for key, value in under(f"{name}/state/", shared).items():
                forest.state[key] = value if value.ndim else float(value)
            if forest.books and forest.site.soil:
                forest.books.bucket = Bucket(*shared[f"{name}/bucket"].tolist())
            for stem in shared[f"{name}/plants"].tolist():
                copies, state = next(saved)
                forest.plants[stem] = forest.blank_plant(stem)
                forest.plants[stem].restore(copies.tree, state)

    def _forests(self) -> dict[str, Forest]:
        companion = self.forest.companion
        return {"forest": self.forest} | ({"companion": companion} if companion else {})

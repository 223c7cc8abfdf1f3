"""What every kind of model offers to the code that runs it, saves it and shows it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ...common.errors import noting_warnings, warn
from ...engine.light.plot import Plot
from ...engine.light.sky import Sky
from ...engine.tree import Copies
from ...formats.checkpoints import Arrays, Checkpoint, Doubt
from ...lsys.strings.string import String
from .hidden_state import HiddenState

Tick = Callable[[float], None]
"""Is called with the number of years done, such as 2.25, after each growth period."""


class Process(ABC):
    """A model that is being run. Its summary has a row for each year that it has advanced."""

    unit = "year"

    def __init__(self, columns: Mapping[str, Iterable[str]]) -> None:
        self.year = 0
        self.ended: str | None = None
        """Why nothing more will grow, if that is so."""
        self.tables: dict[str, dict[str, list[Any]]] = {
            name: {column: [] for column in names} for name, names in columns.items()
        }
        self.pools: list[str] = []
        """The columns that show the grammar's pools of carbon."""
        self.half_hours: Arrays = {}
        """The fluxes of the last year, where the model has them."""
        self.sky: Sky | None = None
        """A year's radiation, where the model has one that is the same every year."""
        self.hidden_state: HiddenState | None = None
        """Set by `launch`."""
        self._doubts: dict[str, list[Doubt]] = {}
        """The first of each kind, and after it the worst, if that is worse by a tenth."""

    def run_until(self, last_year: int, tick: Tick = lambda _: None) -> Iterator[bool]:
        """The year loop. Call `start` or `restore` first.

        It pauses before the first year and after each, and yields whether the growth is over.
        After the last pause it runs the grammar's `End`.
        """
        while self.year < last_year and not self.ended:
            yield False
            self.step(tick)
        self.warn_of_the_worst()
        yield True
        self.finish()

    def step(self, tick: Tick = lambda _: None) -> None:
        """Advance by one year, and warn of the first doubt of each kind."""
        with noting_warnings() as messages:
            self.advance(tick)
        self.keep_warnings(messages)
        hidden = self.hidden_state.doubts(f"{self.unit} {self.year}") if self.hidden_state else ()
        for doubt in (*self.doubts(), *hidden):
            if self._keep(doubt):
                warn(doubt.message)

    def warn_of_the_worst(self) -> None:
        """Warn of each doubt that was worse than the first of its kind."""
        for _, *worst in self._doubts.values():
            for doubt in worst:
                warn(doubt.message)

    def doubts(self) -> Iterable[Doubt]:
        """What is not plausible about the year that has just been grown."""
        return ()

    def release(self) -> None:
        """Free what neither the last checkpoint nor `finish` needs. Nothing else may follow."""
        return

    def keep_warnings(self, messages: Iterable[str]) -> None:
        """Save with the run some warnings that have been issued already."""
        for message in messages:
            self._keep(Doubt(message, 0.0, message))

    def _keep(self, doubt: Doubt) -> bool:
        """Keep a doubt if it is the first or the worst of its kind. True if it is the first."""
        kept = self._doubts.setdefault(doubt.kind, [doubt])
        if doubt.amount > max(kept[-1].amount, 1.1 * kept[0].amount):
            kept[1:] = [doubt]
        return kept[0] is doubt

    @abstractmethod
    def start(self) -> None:
        """Make the state before the first year."""

    @abstractmethod
    def advance(self, tick: Tick) -> None:
        """Go on by one year."""

    @abstractmethod
    def finish(self) -> None:
        """Run the grammar's `End`."""

    @abstractmethod
    def scene(self) -> list[Copies]:
        """The plants as they stand. The next `advance` may change these very trees."""

    @abstractmethod
    def strings(self) -> list[String | None]:
        """The string behind each tree of the scene."""

    def saved_state(self) -> tuple[list[Arrays], Arrays]:
        """A checkpoint's `states` and `shared`. A state includes `Derivation.save()`."""
        return [], {}

    @abstractmethod
    def restore_state(self, checkpoint: Checkpoint) -> None:
        """Take up what `saved_state` and `scene` gave, in place of `start`."""

    @property
    def replicas(self) -> bool:
        """Whether further copies of a tree are its stand-ins, rather than parts of one plant."""
        return False

    def plot(self) -> Plot | None:
        """What now lies beyond a stand's edge; None in the open."""
        return None

    def record(self, table: str, rows: Iterable[Mapping[str, Any]]) -> None:
        for row in rows:
            for name, values in self.tables[table].items():
                values.append(row[name])

    def checkpoint(self, *, resumable: bool = True) -> Checkpoint:
        plot = self.plot()  # first, for asking lost workers may bring the trees into this process
        tables = {
            table: {name: np.array(values) for name, values in columns.items()}
            for table, columns in self.tables.items()
        }
        states, shared = self.saved_state() if resumable else ([], {})
        shared |= self.hidden_state.saved() if resumable and self.hidden_state else {}
        return Checkpoint(
            self.year,
            self.unit,
            self.ended,
            tables,
            self.scene(),
            states,
            shared,
            self.replicas,
            self.sky,
            [doubt for kept in self._doubts.values() for doubt in kept],
            plot,
            pools=self.pools,
            half_hours=self.half_hours,
            live_strings=self.strings(),
        )

    def restore(self, checkpoint: Checkpoint) -> None:
        if self.hidden_state:
            self.hidden_state.check_resuming(checkpoint)
        self.year, self.ended = checkpoint.year, checkpoint.ended
        self.half_hours = checkpoint.half_hours
        for table, saved in checkpoint.tables.items():
            # A column that an earlier version of lgrow lacked is empty in its years.
            rows = len(next(iter(saved.values())))
            self.tables[table] = {name: [np.nan] * rows for name in self.tables.get(table, ())}
            self.tables[table] |= {name: values.tolist() for name, values in saved.items()}
        for doubt in checkpoint.doubts:
            self._keep(doubt)
        self.restore_state(checkpoint)

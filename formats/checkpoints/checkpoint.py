"""The state of a run after a year."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ...engine.light.plot import Plot
from ...engine.light.sky import Sky
from ...engine.tree import Copies, organ_count
from ...lsys.rules.saving import saved_string
from ...lsys.strings.string import String
from ...turtle.arguments import with_arguments
from ...turtle.pictures.sketch import WHOLE_UP_TO, sketched
from ...turtle.pictures.snapshot import portable
from .packing import Arrays
from .parts import OnDemand, StoredTrees


class Doubt(NamedTuple):
    """A warning that is kept with a run."""

    kind: str
    amount: float
    """Larger is worse. Of each kind, a run keeps the first doubt and the worst."""
    message: str


@dataclass(eq=False)
class Checkpoint:
    """All that is needed to show a run as it stood, and to go on with it."""

    year: int
    unit: str
    """What `year` counts: "year", "step" or "cycle"."""
    ended: str | None
    """Why nothing more will grow, if that is so."""
    tables: dict[str, Arrays]
    """The run's tables so far, such as "summary"."""
    scene: Sequence[Copies]
    states: Sequence[Arrays] = ()
    """For each tree of the scene: its string, its variables and its stores of carbon."""
    shared: Arrays = field(default_factory=dict)
    """State that belongs to no one tree."""
    replicas: bool = False
    """Whether further copies of a tree are its stand-ins, rather than parts of one plant."""
    sky: Sky | None = None
    """A year's radiation, at a site without weather."""
    doubts: list[Doubt] = field(default_factory=list)
    plot: Plot | None = None
    """What lies beyond a stand's edge; None in the open."""
    knows_plot: bool = True
    """False for a stand of format 1, which did not save its edge."""
    pools: list[str] = field(default_factory=list)
    """The tables' columns that show the grammar's pools of carbon."""
    half_hours: Arrays = field(default_factory=dict)
    """The table of this year's fluxes; empty if the model has none."""
    live_strings: list[String | None] | None = None
    """`strings`, where the checkpoint has not been read from a file."""
    stored: StoredTrees | None = None
    """The files of a large stand's trees. `scene` and `states` then read each when it is used."""

    def __getstate__(self) -> dict[str, object]:
        if self.stored:
            return {name: vars(self)[name] for name in self.__dataclass_fields__}
        portables = [portable(string) for string in self.strings]
        return vars(self) | {"live_strings": portables, "strings": portables}

    @cached_property
    def strings(self) -> Sequence[String | None]:
        """The string behind each tree of the scene; None where it has not been saved."""
        if self.live_strings is not None:
            return self.live_strings
        if self.stored and self.states:
            return OnDemand(len(self.states), lambda tree: saved_string(self.states[tree]))
        saved: list[String | None] = [saved_string(state) for state in self.states]
        return [*saved, *saved[-1:] * (len(self.scene) - len(saved))] or [None] * len(self.scene)

    @property
    def warnings(self) -> list[str]:
        return [doubt.message for doubt in self.doubts]

    @cached_property
    def visible(self) -> list[Copies]:
        """The trees that stand somewhere, with their modules' arguments among their columns."""
        return list(self.each_visible())

    def each_visible(self) -> Iterator[Copies]:
        """`visible`, one tree at a time, for a stand that is too large to be held whole."""
        for number, copies in enumerate(self.scene):
            if len(copies.transforms):
                yield from with_arguments([copies], self.strings[number : number + 1])

    @property
    def organs(self) -> int:
        """The segments and leaves of all the copies."""
        return self.stored.organs if self.stored else organ_count(self.scene)

    @property
    def grown(self) -> list[Copies]:
        """`visible` without stand-ins."""
        if not self.replicas:
            return self.visible
        return [Copies(copies.tree, copies.transforms[:1]) for copies in self.visible[:1]]

    def each_grown(self) -> Iterator[Copies]:
        """`grown`, one tree at a time if the trees are in files."""
        return self.each_visible() if self.stored else iter(self.grown)

    def drawable(self, most: int = WHOLE_UP_TO) -> list[Copies]:
        """`visible`; of a stand with more than `most` organs, only a sketch."""
        return sketched(self.each_visible(), self.organs, most) if self.is_stand else self.visible

    @property
    def is_stand(self) -> bool:
        """Whether it is a stand of trees that were each grown."""
        return "trees" in self.tables and not self.replicas

    @property
    def heights(self) -> list[float]:
        """Of each tree of the scene, m. No file is read for it."""
        return self.stored.heights if self.stored else [c.tree.height for c in self.scene]

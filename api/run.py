"""A run's results, whether just grown or read from a folder."""

from collections.abc import Mapping
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..common.errors import InputError, warn
from ..common.frames import data_frame
from ..engine.timber.yields import UNRECORDED, yield_table
from ..engine.tree import UNLIT, Copies
from ..formats.checkpoints import Checkpoint
from ..formats.runs import RunFolder, RunManifest
from ..formats.trees.organ_tables import organ_table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from ..turtle.pictures.snapshot import Snapshot
    from .stems import Stem


class Run:
    """What `grow` and `load` return. The tables are those of the run folder."""

    def __init__(self, manifest: RunManifest, last: Checkpoint, folder: Path | None) -> None:
        self._manifest, self._last = manifest, last
        # The tables of a folder in format 1 are given as they stand in it: without empty cells.
        self._blanks = UNLIT if manifest.format_version == 1 else {}
        self.name = manifest.name
        self.seed = manifest.seed
        self.parameters = manifest.parameters
        """The value that each parameter had."""
        self.folder = folder
        """Where the run is saved; None if it is not."""
        self.years = last.year
        """Years that have been grown."""
        self.death = last.ended
        """A sentence on how the tree, or a stand's last tree, died; None while one lives."""
        self.warnings = last.warnings
        """The warnings about the model and its results, as `warnings.txt` has them."""
        self.sky = last.sky
        """The site's radiation of a year; None where the weather gives the light."""

    @cached_property
    def summary(self) -> "pd.DataFrame":
        """A row for each year: the tree, or a stand's mean living tree."""
        return data_frame(self._last.tables["summary"])

    @cached_property
    def stand(self) -> "pd.DataFrame | None":
        """A row for each year, per hectare; None for a single tree."""
        return data_frame(self._last.tables["stand"]) if "stand" in self._last.tables else None

    @cached_property
    def trees(self) -> "pd.DataFrame | None":
        """A row for each tree and year; None for a single tree."""
        return data_frame(self._last.tables["trees"]) if "trees" in self._last.tables else None

    @cached_property
    def daily(self) -> "pd.DataFrame | None":
        """A row for each day, per m² of ground; None without weather, or without a plot or soil."""
        return data_frame(self._last.tables["daily"]) if "daily" in self._last.tables else None

    @cached_property
    def half_hours(self) -> "pd.DataFrame | None":
        """The same for each half-hour of the last year. `at` gives the other years."""
        return data_frame(self._last.half_hours) if self._last.half_hours else None

    @cached_property
    def segments(self) -> "pd.DataFrame":
        """A row for each segment of the final trees."""
        return data_frame(organ_table(self._last.each_grown(), "segments")).fillna(self._blanks)

    @cached_property
    def leaves(self) -> "pd.DataFrame":
        """A row for each leaf of the final trees."""
        return data_frame(organ_table(self._last.each_grown(), "leaves")).fillna(self._blanks)

    @cached_property
    def buds(self) -> "pd.DataFrame":
        """A row for each bud of the final trees."""
        return data_frame(organ_table(self._last.each_grown(), "buds"))

    @property
    def string(self) -> str:
        """The final string, as `lgrow derive` prints it. A stand has a line for each grown tree.

        The lines are in the order of the organ tables' `tree`.
        """
        last = self._last
        strings = [s for s, c in zip(last.strings, last.scene, strict=True) if len(c.transforms)]
        if "trees" not in last.tables and sum(len(c.transforms) for c in last.scene) > 1:
            mend = "Count its modules with lgrow.count, or take an earlier year."
            raise InputError("the plant is too large for its string to be written out", mend)
        if None in strings:
            mend = "`lgrow check` says what kept it from being saved."
            raise InputError("the run folder does not hold the string", mend)
        return "\n".join(map(str, strings[: 1 if last.replicas else None]))

    def stem(self, tree: int | None = None) -> "Stem":
        """The taper, rings and knots of the tree with this number in `trees`, or of the tallest."""
        from .stems import Stem

        return Stem(self._last, self.name, tree)

    def yield_table(self, step: int | None = None) -> "pd.DataFrame":
        """A stand's growth, removals and total yield: every `step` years, and at each thinning."""
        if "stand" not in (tables := self._last.tables):
            raise InputError("only a stand has a yield table", "A single tree has its `summary`.")
        if not (step is None or (isinstance(step, Integral) and step > 0)):
            raise InputError(f"the step is {step!r}", "Give a whole number of years, from 1 up.")
        table = data_frame(yield_table(tables["stand"], tables["trees"], step))
        if table["total_yield_m3_ha"].isna().any():
            warn(UNRECORDED, "Grow it anew to have them.")
        return table

    def at(self, year: int) -> "Run":
        """The run as it stood at the end of a year that its folder has saved."""
        if year == self.years:
            return self
        if self.folder is None:
            mend = "Grow it with out=FOLDER, or year by year with lgrow.start."
            raise InputError("the run has no folder, and so only its last year", mend)
        return Run(self._manifest, RunFolder(self.folder).read_year(year), self.folder)

    @property
    def scene(self) -> list[Copies]:
        """The final trees and their places, for drawing and export."""
        return self._last.visible

    def plot(self, *columns: str) -> "Figure":
        """A matplotlib figure of columns of `summary` or `stand` by year; by default, the main."""
        from ..formats.report.figures import figure_of
        from ..formats.report.run import run_drawings

        return figure_of(run_drawings(self._last, columns, {}))

    def __repr__(self) -> str:
        return f"<Run of {self.name}: {self.years} {self._last.unit}s, seed {self.seed}>"

    def _repr_html_(self) -> str:
        from ..formats.report.page import image_tag, table_html
        from ..turtle.pictures.picture import draw

        picture = image_tag(draw(self._last.drawable(), size=(520, 560)), self.name)
        return picture + table_html(self._last.tables["summary"])


def snapshot_of(saved: Run | Checkpoint, *, to_draw: bool = False) -> "Snapshot":
    """The trees of a run's last year or of a checkpoint, with their sky and surroundings.

    Trees that are only `to_draw` may be a sketch.
    """
    from ..turtle.pictures.snapshot import Snapshot

    each = saved._last if isinstance(saved, Run) else saved
    label, scene = f"{each.unit} {each.year}", each.drawable() if to_draw else each.visible
    return Snapshot(each.year, each.year, label, scene, (), each.sky, each.plot, each.knows_plot)


def tables_of(run: Run) -> Mapping[str, Mapping[str, Any]]:
    """A run's tables by year as plain columns, for callers that cannot wait for pandas to load."""
    return run._last.tables


def load(folder: str | Path) -> Run:
    """Open a run folder, as far as the run has come. Its grammar is not run.

    A large stand's trees are read only when something needs them.
    """
    run = RunFolder(folder)
    return Run(run.read_manifest(), run.read_last(), run.path)

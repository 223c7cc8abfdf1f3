"""One tree of a run, sawn open."""

import math
from collections import defaultdict
from functools import cached_property
from numbers import Integral, Real
from typing import TYPE_CHECKING

import numpy as np

from ..common.arrays import Ints
from ..common.errors import InputError
from ..common.frames import data_frame
from ..engine.timber.analysis import StemAnalysis
from ..formats.checkpoints import Checkpoint

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_UNRECORDED = "an earlier lgrow began this run, and did not record rings and knots"


class Stem:
    """A tree's stem from the inside: its taper, annual rings and knots. `Run.stem` makes one."""

    def __init__(self, last: Checkpoint, name: str, tree: int | None) -> None:
        if "stem_kgC" not in last.tables["summary"]:
            mend = "Its segments are in the run's `segments`, and in segments.csv."
            raise InputError(f"{name} has no species, and so no wood with rings and knots", mend)
        standing = _standing(last)
        if not (tree is None or (isinstance(tree, Integral) and tree in standing)):
            raise _why_missing(last, tree)
        self.tree = _tallest(last, standing) if tree is None else int(tree)
        """Its number in `trees.csv`; 0 if it grew alone."""
        self.year = last.year
        self._name = f"{name}, tree {self.tree}" if "trees" in last.tables else name
        self._analysis = StemAnalysis(last.scene[standing[self.tree]].tree)
        if not self._analysis.paths:
            raise InputError(f"{self._name} has no stem in year {last.year}", _earlier(last.year))

    @cached_property
    def taper(self) -> "pd.DataFrame":
        """A row for each segment of the stem, from below. The volumes add up to the stem's."""
        return data_frame(self._analysis.taper())

    def rings(self, height: float | None = None) -> "pd.DataFrame":
        """A row for each annual ring at a height in m; or else for each ring of each segment."""
        analysis = self._with_history()
        return data_frame(analysis.rings(analysis.rows if height is None else self._cut(height)))

    @cached_property
    def knots(self) -> "pd.DataFrame":
        """A row for each branch that the stem carries or has ever carried, from below."""
        return data_frame(self._with_history().knots())

    def plot(self, height: float | None = None, *, stem: int = 1) -> "Figure":
        """A matplotlib figure of the split stem, with a close view of it at a height in m.

        By default that is 1.3 m, or lower on a small tree. `stem` chooses one of several stems.
        """
        from ..formats.report.stems import stem_figure

        analysis = self._with_history()
        height = self._height_on(stem, height)
        which = f", stem {stem} of {len(analysis.paths)}" if len(analysis.paths) > 1 else ""
        return stem_figure(analysis, stem, height, f"{self._name}, year {self.year}{which}")

    def __repr__(self) -> str:
        return f"<Stem of {self._name} in year {self.year}>"

    def _with_history(self) -> StemAnalysis:
        if not self._analysis.has_history:
            raise InputError(
                _UNRECORDED, "Grow it anew, without --resume. Only its taper is known."
            )
        return self._analysis

    def _height_on(self, stem: int, height: float | None) -> float:
        """A height that this stem reaches; by default 1.3 m, or a third of a small stem's."""
        paths = self._analysis.paths
        if not (isinstance(stem, Integral) and 1 <= stem <= len(paths)):
            mend = f"Give a number from 1 to {len(paths)}." if paths[1:] else "It has only one."
            raise InputError(f"{self._name} has no stem {stem!r}", mend)
        if height is None:
            return self._analysis.usual_height(paths[stem - 1])
        self._cut(height, paths[stem - 1])
        return height

    def _cut(self, height: float, path: Ints | None = None) -> Ints:
        """The segments at a height, which the stem on this path must reach."""
        analysis = self._analysis
        if not (isinstance(height, Real) and 0 <= float(height) < math.inf):
            raise InputError(f"the height is {height!r}", "Give one number of metres, 0 or more.")
        top = analysis.segments.tip[analysis.rows if path is None else path, 2].max()
        if height > top:
            cause = f"the stem does not reach {height:g} m: it ends at {top:.4g} m"
            raise InputError(cause, "Give a lower height, in metres.")
        return analysis.rows_at(height)


def account_of(whole: Stem, stem: int, height: float | None) -> str:
    """What `lgrow stem` prints: the stems' size, their knots, and one stem's rings at a height."""
    analysis, height = whole._analysis, whole._height_on(stem, height)
    taper, count = analysis.taper(), len(analysis.paths)
    volume = taper["volume_m3"].sum()
    heartwood = np.sum(np.pi / 4 * taper["heartwood_diameter_m"] ** 2 * taper["length_m"])
    lines = [
        f"{whole._name}, year {whole.year}",
        f"{'stem' if count == 1 else f'{count} stems':<8} {taper['to_height_m'].max():.3g} m tall,"
        f" {volume:.3g} m³, {heartwood / (volume or 1):.0%} heartwood",
    ]
    if not analysis.has_history:
        return "\n".join([*lines, f"That is all: {_UNRECORDED}."])
    knots = analysis.knots()
    for state in ("living", "dead", "fallen", "pruned"):
        if (chosen := knots["state"] == state).any():
            heights, thickest = knots["height_m"][chosen], 1000 * knots["diameter_m"][chosen].max()
            lines.append(
                f"{state:<8} {chosen.sum()} of the knots, from {heights.min():.2f} to"
                f" {heights.max():.2f} m, up to {thickest:.1f} mm thick"
            )
    path = analysis.paths[stem - 1]
    rings = analysis.rings(np.array([analysis.row_at(height, path)]))
    lines += ["", f"rings at {height:g} m{f' of stem {stem}' * (count > 1)}"]
    lines.append("year  radius_mm  width_mm  heartwood")
    columns = (rings[name] for name in ("year", "radius_m", "width_m", "heartwood_share"))
    for year, radius, width, share in zip(*columns, strict=True):
        line = f"{year:4} {1000 * radius:10.2f} {1000 * width:9.2f} {share:10.0%}"
        lines.append(line.replace("nan%", "   -").replace("nan", "  -"))
    return "\n".join(lines)


def _standing(last: Checkpoint) -> dict[int, int]:
    """For each tree that has wood, by its number: its place in the scene, which replicas share."""
    if stored := last.stored:
        return {stem: place for place, stem in enumerate(stored.stems) if stored.heights[place]}
    scene = {place: each for place, each in enumerate(last.scene) if len(each.tree.segments)}
    if "trees" not in last.tables or not last.year:
        return {0: min(scene)} if scene else {}
    trees, numbers_at = last.tables["trees"], defaultdict(list)
    rows = (trees["year"] == last.year) & (trees["thinned"] == 0)
    for number, x, y in zip(*(trees[n][rows].tolist() for n in ("tree", "x", "y")), strict=True):
        numbers_at[x, y].append(number)
    return {
        numbers_at[x, y].pop(0): place
        for place, copies in scene.items()
        for x, y in copies.transforms[:, :2, 3].tolist()
        if numbers_at[x, y]
    }


def _tallest(last: Checkpoint, standing: dict[int, int]) -> int:
    """Of the trees that were grown; in replica mode that is the first."""
    if not standing:
        mend = "If the trees have been felled, take an earlier year, with run.at or --years."
        raise InputError(f"no tree has a stem in year {last.year}", mend)
    heights = last.heights
    return (
        next(iter(standing)) if last.replicas else max(standing, key=lambda n: heights[standing[n]])
    )


def _why_missing(last: Checkpoint, tree: object) -> InputError:
    if not isinstance(tree, Integral):
        return InputError(
            f"{tree!r} is not a tree's number", "Give a whole number, as in trees.csv."
        )
    trees = last.tables.get("trees", {"tree": np.zeros(0)})
    if not len(rows := np.flatnonzero(trees["tree"] == tree)):
        if highest := trees["tree"].max(initial=0):
            return InputError(f"there is no tree {tree}", f"Give a number from 0 to {highest}.")
        return InputError(f"there is no tree {tree} with a stem", "Leave the number out.")
    year, is_felled = trees["year"][rows[-1]], trees["thinned"][rows[-1]]
    if is_felled:
        return InputError(f"tree {tree} was felled in year {year}", _earlier(year))
    if year < last.year:
        return InputError(f"tree {tree} died in year {year}", _earlier(year + 1))
    return InputError(f"tree {tree} has no stem in year {year}", _earlier(year))


def _earlier(year: int) -> str:
    if not year:
        return "Grow it for more years."
    return f"Take year {year - 1} or an earlier one: run.at({year - 1}), or --years {year - 1}."

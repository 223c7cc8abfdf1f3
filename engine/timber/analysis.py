"""A stem analysis: the taper, rings and knots of one tree, as columns. Lengths are in m."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Floats, Ints
from .. import measures
from ..tree import Tree
from .history import NOT_YET, StemHistory
from .recording import updated

Columns = dict[str, NDArray[Any]]


class StemAnalysis:
    """The wood that `measures.stem_segments` counts as stem, and what lies inside it.

    A tree may have several stems. They are numbered from 1, the tallest first. Stem 1 starts on the
    ground, and each other one where it leaves a taller one. `rings` and `knots` need `has_history`.
    """

    def __init__(self, tree: Tree) -> None:
        self.segments = segments = tree.segments
        self.has_history = tree.history is not None
        self._history = updated(tree) or StemHistory()
        self.year = len(self._history.newest) - 1
        """The last that has a ring."""
        self._tips = segments.tip[:, 2]
        self.wood_radius: Floats = segments.radius - segments.bark_thickness
        self.number: Ints = np.zeros(len(segments), np.int64)
        """For each segment, the stem that it belongs to; 0 in a branch."""
        self.paths: list[Ints] = []
        """For each stem, the rows from the ground to its top."""
        rows = np.flatnonzero(measures.stem_segments(tree))
        tops = np.setdiff1d(rows, segments.parent[rows])
        for top in tops[np.argsort(-self._tips[tops], kind="stable")].tolist():
            path = [top]
            while (below := segments.parent[path[-1]]) >= 0:
                path.append(below)
            self.paths.append(way := np.array(path[::-1]))
            self.number[way[self.number[way] == 0]] = len(self.paths)
        self.rows: Ints = rows[np.argsort(self.number[rows], kind="stable")]
        """Of all stem segments: stem by stem, and each from below."""

    def taper(self) -> Columns:
        """A row for each segment of the stems."""
        segments, rows = self.segments, self.rows
        return {
            "stem": self.number[rows],
            "segment": segments.id[rows],
            "from_height_m": segments.base[rows, 2],
            "to_height_m": self._tips[rows],
            "length_m": segments.length[rows],
            "diameter_m": 2 * segments.radius[rows],
            "wood_diameter_m": 2 * self.wood_radius[rows],
            "heartwood_diameter_m": 2 * segments.heartwood_radius[rows],
            "volume_m3": segments.volume[rows],
        }

    def usual_height(self, path: Ints) -> float:
        """Where to count a stem's rings: at 1.3 m, or a third up a stem not twice as tall."""
        top, usual = float(self._tips[path].max()), measures.BREAST_HEIGHT
        return usual if top >= 2 * usual else min(float(f"{top / 3:.1g}"), top)

    def row_at(self, height: float, path: Ints) -> int | None:
        """The first segment on a path that reaches a height, as for the dbh; None if none does."""
        reaching = path[self._tips[path] >= height]
        return int(reaching[0]) if len(reaching) else None

    def rows_at(self, height: float) -> Ints:
        """The segments that a level cut at this height goes through."""
        found = dict.fromkeys(self.row_at(height, path) for path in self.paths)
        return np.array([row for row in found if row is not None], np.int64)

    @cached_property
    def _piece_rows(self) -> Ints:
        """The segment that each of the history's pieces is."""
        return np.flatnonzero(np.isin(self.segments.id, self._history.pieces["id"]))

    def born(self, rows: Ints) -> Ints:
        """The year in which each of these segments was made; 0 in the seedling."""
        return np.searchsorted(self._history.newest, self.segments.shoot[rows])

    def radii(self, rows: Ints) -> Floats:
        """Under bark, for these segments and the end of each year from 0.

        It is 0 before a segment was made, and NaN while it was a branch that was not followed.
        """
        history, years = self._history, np.arange(self.year + 1)
        known, end = np.zeros((2, len(self.segments)), np.int64)
        known[self._piece_rows] = history.pieces["rings"]
        end[self._piece_rows] = np.cumsum(history.pieces["rings"])
        radii = np.where(years >= self.born(rows)[:, None], np.nan, 0.0)
        is_known = years > self.year - known[rows, None]
        radii[is_known] = history.radii[(end[rows, None] - 1 - self.year + years)[is_known]]
        return radii

    def rings(self, rows: Ints) -> Columns:
        """A row for each year of each of these segments, from the pith outwards."""
        segments, outer = self.segments, self.radii(rows)
        inner = np.column_stack([np.zeros(len(rows)), outer[:, :-1]])
        which, year = np.nonzero(np.arange(self.year + 1) >= self.born(rows)[:, None])
        rows, outer, inner = rows[which], outer[which, year], inner[which, year]
        heartwood = segments.heartwood_radius[rows].astype(np.float32)  # rounded as the rings are
        area = outer**2 - inner**2
        turned = np.clip(heartwood, inner, outer) ** 2 - inner**2
        without_width = np.where(np.isnan(area), np.nan, outer <= heartwood)
        return {
            "stem": self.number[rows],
            "segment": segments.id[rows],
            "from_height_m": segments.base[rows, 2],
            "to_height_m": self._tips[rows],
            "year": year,
            "radius_m": outer,
            "width_m": outer - inner,
            "area_m2": np.pi * area,
            "volume_m3": np.pi * area * segments.length[rows],
            "heartwood_share": np.divide(turned, area, out=without_width, where=area > 0),
        }

    @cached_property
    def _knots(self) -> tuple[NDArray[np.void], Ints]:
        knots = self._history.knots
        carrier = self._piece_rows[knots["piece"]]
        is_knot = (self.number[carrier] > 0) & ~np.isin(knots["id"], self.segments.id[self.rows])
        knots, carrier = knots[is_knot], carrier[is_knot]
        order = np.lexsort([knots["id"], carrier, self.number[carrier]])
        return knots[order], carrier[order]

    @property
    def carriers(self) -> Ints:
        """For each of the `knots`, the segment at whose tip it sits."""
        return self._knots[1]

    def knots(self) -> Columns:
        """A row for each branch that a stem carries or has carried, from below."""
        knots, carrier = self._knots
        branch = np.column_stack([knots[name].astype(float) for name in ("east", "north", "up")])
        azimuth, angle = _bearing(branch, self.segments.direction[carrier])
        lives, is_there = knots["died"] == NOT_YET, knots["gone"] == NOT_YET
        surface = self.wood_radius[carrier]
        rounded = surface.astype(np.float32)

        def reach(goes_on: NDArray[np.bool_], to: NDArray[np.float32]) -> Floats:
            return np.where(goes_on | (to >= rounded), surface, to)

        sound_to, dead_to = reach(lives, knots["sound_to"]), reach(is_there, knots["dead_to"])
        states = {"living": lives, "dead": is_there, "pruned": knots["pruned"] > 0}
        return {
            "stem": self.number[carrier],
            "branch": knots["id"].astype(np.int64),
            "height_m": self._tips[carrier],
            "azimuth_deg": azimuth,
            "angle_deg": angle,
            "diameter_m": 2 * knots["radius"].astype(float),
            "state": np.select(list(states.values()), list(states), "fallen"),
            "year_born": knots["born"].astype(np.int64),
            "year_died": np.where(knots["died"] < 0, np.nan, knots["died"]),
            "year_gone": np.where(is_there, np.nan, knots["gone"]),
            "sound_m": sound_to,
            "dead_m": dead_to - sound_to,
            "overgrown_m": surface - dead_to,
        }


def _bearing(branch: Floats, stem: Floats) -> tuple[Floats, Floats]:
    """Each branch's compass direction and its angle to the stem, in degrees.

    The direction is the one that it would have if its stem were tipped upright by the shortest way.
    """
    along = np.sum(branch * stem, axis=1)
    tipped = (along + branch[:, 2]) / np.maximum(1 + stem[:, 2], 1e-12)
    east, north = (branch[:, :2] - stem[:, :2] * tipped[:, None]).T
    across = np.linalg.norm(np.cross(branch, stem), axis=1)
    azimuth = np.degrees(np.arctan2(east, north)).round(4) % 360  # so that north is never 360
    return azimuth, np.degrees(np.arctan2(across, along))

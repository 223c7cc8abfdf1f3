"""Where the trees of a stand are, what lies beyond its edge, and how it is thinned."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ..common.arrays import Floats, Ints
from ..common.errors import InputError, Place
from . import measures
from .curves import Curve
from .light.plot import BorderForest, Plot
from .tree import Tree
from .views import POSITIVE, require_among, require_between, require_parts

HECTARE = 10_000.0  # m²
MOST_STEMS = 500_000
_TRIES_FOR_EACH_STEM = 200
_FULLEST = 0.547  # the share of a large plot that random discs cover when no more will fit
_NINE_CELLS = [(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1)]


@dataclass(frozen=True, kw_only=True)
class Scatter:
    """Stems at random on a square plot, the first of them in its middle."""

    side: float
    """Length of the plot's side, m."""
    density: float
    """Stems per hectare."""
    hard_core: float = 0.0
    """The least distance between two stems, m; it also holds across the edges."""

    def __post_init__(self) -> None:
        require_between(self, POSITIVE, np.inf, "side", "density")
        require_between(self, 0, np.inf, "hard_core")
        _require_few_stems(self.density * self.side * self.side / HECTARE)

    @property
    def plot(self) -> Plot:
        return Plot(self.side, self.side)

    def positions(self, rng: np.random.Generator) -> Floats:
        """Draw places at random, and keep each that is far enough from those kept before."""
        count, side = stems_on(self.plot, self.density), self.side
        # In a grid of cells at least a hard core wide, only nine cells can hold a stem too near.
        cells = max(1, int(side / max(self.hard_core, side / count**0.5)))
        grid: dict[tuple[int, int], list[tuple[float, float]]] = defaultdict(list)
        stems: list[tuple[float, float]] = []
        x = y = side / 2
        is_hopeless = count > 1000 and count * np.pi * (self.hard_core / 2 / side) ** 2 > _FULLEST
        for _ in range(0 if is_hopeless else _TRIES_FOR_EACH_STEM * count):
            column, row = (min(int(each / side * cells), cells - 1) for each in (x, y))
            around = (((column + i) % cells, (row + j) % cells) for i, j in _NINE_CELLS)
            near = (stem for cell in around for stem in grid.get(cell, ()))
            if all(self._distance(x, y, *stem) >= self.hard_core for stem in near):
                grid[column, row].append((x, y))
                stems.append((x, y))
            if len(stems) == count:
                return np.array(stems)
            x, y = side * rng.random(), side * rng.random()
        raise InputError(
            f"{count} stems could not be placed at random {self.hard_core} m apart",
            "Lower the density or the hard core, or plant in Rows.",
        )

    def _distance(self, x: float, y: float, other_x: float, other_y: float) -> float:
        """The shortest way between two stems, which may cross the edges."""
        dx, dy = abs(x - other_x), abs(y - other_y)
        return math.hypot(min(dx, self.side - dx), min(dy, self.side - dy))


@dataclass(frozen=True, kw_only=True)
class Rows:
    """A plantation, its rows along x. The plot reaches half a spacing beyond the outer stems."""

    rows: int
    per_row: int
    spacing: float
    """Between the stems of a row, m."""
    row_spacing: float | None = None
    """Between rows, m; None stands for `spacing`."""

    def __post_init__(self) -> None:
        require_between(self, 1, np.inf, "rows", "per_row")
        if self.rows % 1 or self.per_row % 1:
            cause = f"there are no {self.rows} rows of {self.per_row}"
            raise InputError(cause, "Give whole numbers.")
        require_between(self, POSITIVE, np.inf, "spacing", "row_spacing")
        _require_few_stems(self.rows * self.per_row)

    @property
    def plot(self) -> Plot:
        return Plot(self.per_row * self.spacing, self.rows * (self.row_spacing or self.spacing))

    def positions(self, rng: np.random.Generator) -> Floats:
        row, place = np.divmod(np.arange(int(self.rows * self.per_row)), int(self.per_row))
        cells = np.column_stack([place, row])
        return np.asarray((cells + 0.5) * [self.spacing, self.row_spacing or self.spacing])


@dataclass(frozen=True, eq=False)
class StemMap:
    """Stems at given places, each with the grammar that grows it."""

    stems: Floats
    """(x, y) of each, m."""
    plot: Plot
    grammars: Sequence[str]
    """For each stem, a shipped name or a `.l` file's path; empty for the stand's own species."""
    places: Sequence[Place]
    """Where each stem was read from."""

    def __post_init__(self) -> None:
        _require_few_stems(len(self.stems))

    def positions(self, rng: np.random.Generator) -> Floats:
        return self.stems


@dataclass(frozen=True, kw_only=True)
class Thinning:
    """Removes trees whenever the stand is denser than a schedule allows."""

    density: Curve
    """The greatest number of stems per hectare at each age."""
    choose: Literal["random", "below", "above", "even"] = "random"
    """From `below` the thinnest stems go first, from `above` the thickest; see `most_crowded`."""

    def __post_init__(self) -> None:
        require_parts(self, density=(Curve,))
        require_among(self, "choose", ("random", "below", "above", "even"))

    def felled(self, count: int, diameter: Floats, rng: np.random.Generator) -> Ints:
        """The numbers of the `count` trees to fell, among trees with these diameters."""
        rank = rng.random(len(diameter)) if self.choose == "random" else diameter
        return np.argsort(-rank if self.choose == "above" else rank, kind="stable")[:count]

    def felled_copies(
        self, count: int, distance: Floats, density: float, rng: np.random.Generator
    ) -> Ints:
        """The numbers of the `count` copies to fell, given their distances (m) from the subject.

        Those within a circle of 1 / `density` ha go first, then any (Sievänen et al. 2008).
        """
        too_near = np.pi * distance**2 * density < HECTARE
        rank = np.where(too_near, -1 / (1 + distance), rng.random(len(distance)))
        return np.argsort(rank, kind="stable")[:count]


def most_crowded(count: int, positions: Floats, diameter: Floats, plot: Plot) -> Ints:
    """The numbers of the `count` trees to fell so that the others are spaced evenly.

    Of the two trees that stand closest, the thinner goes; and so on. On a periodic plot,
    distances are also taken across the edges.
    """
    from scipy.spatial import KDTree

    sides = np.array([plot.width, plot.depth])
    places = (positions - plot.corner) % sides % sides if plot.periodic else positions
    stems = KDTree(places, boxsize=sides if plot.periodic else None)
    felled: dict[int, None] = {}
    reach = float(np.sqrt(sides.prod() / len(places)))
    while len(felled) < min(count, len(places) - 1):
        pairs = stems.sparse_distance_matrix(stems, reach, output_type="ndarray")
        pairs = pairs[pairs["i"] < pairs["j"]]
        # In rows many pairs are equally close, and rounding must not choose among them.
        pairs = pairs[np.lexsort([pairs["j"], pairs["i"], pairs["v"].round(9)])]
        for one, other, _ in pairs.tolist():
            if len(felled) < count and one not in felled and other not in felled:
                felled[one if diameter[one] < diameter[other] else other] = None
        reach *= 1.5
    return np.array(list(felled), np.int64)


@dataclass(frozen=True, kw_only=True)
class Stand:
    """Many trees on one site."""

    layout: Scatter | Rows | StemMap
    mode: Literal["individual", "replica"] = "individual"
    """Grow every tree, or only the one nearest the middle, with copies of it all round."""
    edge: Literal["open", "border", "periodic"] = "open"
    """Beyond the plot: nothing, an even forest like the stand, or the plot again without end."""
    border_extinction: float = 0.14
    """Of the border forest, per m² of its foliage area (all-sided for needles)."""
    thinning: Thinning | None = None
    age_gap: int = 0
    """In replica mode, some neighbours are this many years older; younger if it is negative."""
    other_age_share: float = 0.0
    """The share of the neighbours that have that other age."""

    def __post_init__(self) -> None:
        require_parts(self, layout=(Scatter, Rows, StemMap), thinning=(Thinning, type(None)))
        require_among(self, "mode", ("individual", "replica"))
        require_among(self, "edge", ("open", "border", "periodic"))
        require_between(self, 0, 1, "other_age_share")
        require_between(self, -1000, 1000, "age_gap")
        require_between(self, 0, np.inf, "border_extinction")
        if self.has_two_ages and self.mode != "replica":
            raise InputError(
                "only a replica stand can have neighbours of another age",
                'Set the age gap to 0, or the mode to "replica".',
            )

    @property
    def has_two_ages(self) -> bool:
        return bool(self.age_gap and self.other_age_share)

    @property
    def hectares(self) -> float:
        return self.layout.plot.width * self.layout.plot.depth / HECTARE


def _require_few_stems(count: float) -> None:
    if count > MOST_STEMS:
        cause = f"the stand has {count:,.0f} stems, and the limit is {MOST_STEMS:,}"
        raise InputError(cause, 'Take a smaller plot. With edge="periodic" it repeats without end.')


class Crown(NamedTuple):
    """What a border forest takes from a tree."""

    leaf_area: float
    """m²; all-sided for needles."""
    top: float
    base: float
    """m."""

    @classmethod
    def of(cls, tree: Tree) -> "Crown":
        leaf_area = tree.leaves.area.sum() + tree.segments.foliage_area.sum()
        return cls(float(leaf_area), measures.height(tree), measures.crown_base(tree))


def with_edge(
    plot: Plot, edge: str, extinction: float, crowns: Sequence[tuple[Crown, int]]
) -> Plot | None:
    """A plot with a `Stand`'s edge; None if it is open. `crowns` has each one's number of stems."""
    if edge != "border":
        return replace(plot, periodic=True) if edge == "periodic" else None
    leaf_area = np.array([crown.leaf_area * stems for crown, stems in crowns])
    if not leaf_area.any():
        return None
    # The layer stands where the stand's foliage is, so each tree counts by its leaf area.
    top = np.average([crown.top for crown, _ in crowns], weights=leaf_area)
    base = np.average([crown.base for crown, _ in crowns], weights=leaf_area)
    volume = plot.width * plot.depth * (top - base)
    density = leaf_area.sum() / volume if volume > 0 else 0.0
    return replace(plot, border=BorderForest(top, base, density, extinction))


def stems_on(plot: Plot, density: float) -> int:
    """The whole stems that a plot holds at `density` per hectare, and at least one."""
    return max(1, int(density * plot.width * plot.depth / HECTARE + 1e-9))

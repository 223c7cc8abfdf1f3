"""What a patch gets to know of the trees around its own: their shapes, and nothing else."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.team import Team, opened
from ...engine.columns import Organs
from ...engine.tree import Buds, Copies, Leaves, Segments, Tree
from ..plant import Plant

Table = TypeVar("Table", bound=Organs)
Outline = dict[str, dict[str, Any]]
"""Some columns of each of a tree's tables."""

_SEEN_BY_LIGHT = {
    "segments": "base direction length radius foliage_area needle_reach opaque",
    "leaves": "base direction normal area aspect filling transmittance",
    "buds": "base segment",
}


def outline_of(tree: Tree) -> Outline:
    """All that light needs of a tree."""
    return {
        table: {name: getattr(getattr(tree, table), name) for name in names.split()}
        for table, names in _SEEN_BY_LIGHT.items()
    }


def tree_from(outline: Outline) -> Tree:
    """A tree whose other columns are blank, and take no memory."""
    tables = ((Segments, "segments"), (Buds, "buds"), (Leaves, "leaves"))
    made: list[Any] = [_with_only(kind, outline.get(table, {})) for kind, table in tables]
    return Tree(*made)


def _with_only(kind: type[Table], columns: dict[str, Any]) -> Table:
    count, blank = len(columns.get("base", ())), kind.new(1)
    blanks = {n: np.broadcast_to(v, (count, *v.shape[1:])) for n, v in blank.columns().items()}
    given: dict[str, Any] = blanks | columns
    return replace(blank, **given)


class Neighbourhood:
    """The wood of all the trees as it was when a period began, for `organ.free_space`.

    Each patch of the team makes one at the same time, from its trees and the stems of each.
    """

    def __init__(
        self,
        trees: Iterable[tuple[Tree, Ints]],
        positions: Floats,
        repeat: tuple[float, float] | None,
        team: Team,
    ) -> None:
        self._positions, self._repeat = positions, repeat
        own = []
        for tree, stems in trees:
            if len(wood := tree.segments):
                ends = np.vstack([wood.base, wood.tip])[:, :2].T.copy()
                axes = team.post(np.column_stack([wood.base, wood.direction, wood.length]))
                own.append((axes, stems, ends.min(axis=1), ends.max(axis=1)))
        woods = [wood for of_a_patch in team.shared(own) for wood in of_a_patch]
        self._axes = opened(axes for axes, *_ in woods)
        self._trees: dict[int, Tree] = {}
        self._wood = np.repeat(np.arange(len(woods)), [len(stems) for _, stems, *_ in woods])
        self._stem = np.concatenate([np.empty(0, np.int64), *(stems for _, stems, *_ in woods)])
        boxes = np.reshape([box for _, _, *box in woods], (-1, 2, 2))[self._wood]
        self._low, self._high = np.moveaxis(boxes + positions[self._stem, None], 1, 0)

    def around(self, stem: int, plant: Plant) -> Sequence[Copies]:
        """The other trees that may be within reach of a plant's buds, in its own coordinates."""
        if not len(buds := plant.tree.buds.base[:, :2] + self._positions[stem]):
            return []
        reach = plant.species.free_space.reach + 1e-6  # rounding must not hide a tree
        # The shifts that bring each tree's box within reach.
        least = buds.min(axis=0) - reach - self._high
        most = buds.max(axis=0) + reach - self._low
        shift = np.ceil(least / self._repeat) * self._repeat if self._repeat else 0.0
        is_near = ((least <= shift) & (shift <= most)).all(axis=1) & (self._stem != stem)
        woods, places = self._wood[is_near], self._positions[self._stem[is_near]]
        return [
            Copies.at(self._tree(wood), places[woods == wood] - self._positions[stem])
            for wood in np.unique(woods).tolist()
        ]

    def _tree(self, wood: int) -> Tree:
        if wood not in self._trees:
            axes = self._axes[wood]
            columns = {"base": axes[:, :3], "direction": axes[:, 3:6], "length": axes[:, 6]}
            self._trees[wood] = tree_from({"segments": columns})
        return self._trees[wood]

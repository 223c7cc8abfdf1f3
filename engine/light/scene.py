"""Everything that receives light or casts shade, in one frame of reference."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.errors import InputError
from ..tree import Tree
from .extinction import NEEDLE_SHOOT, Extinction, ExtinctionCurve
from .organs import Cylinders, Ellipses
from .plot import Plot

Derived = TypeVar("Derived")


@dataclass(frozen=True, eq=False)
class Group:
    """Organs that cast shade once from each of their `offsets`: (copies, 2), m."""

    cylinders: Cylinders
    ellipses: Ellipses
    offsets: Floats

    def shifted(self, shift: Floats) -> "Group":
        """The same, with every organ moved by (x, y, z)."""
        cylinders = replace(self.cylinders, centre=self.cylinders.centre + shift)
        ellipses = replace(self.ellipses, centre=self.ellipses.centre + shift)
        return Group(cylinders, ellipses, self.offsets)


class TreeValues(NamedTuple):
    """A value for every segment and every leaf of one tree."""

    segments: Floats
    leaves: Floats


@dataclass(frozen=True, eq=False)
class Scene:
    """The receivers are the foliated `cylinders`, in order, and then all `ellipses`."""

    cylinders: Cylinders
    ellipses: Ellipses
    curves: tuple[Extinction, ...] = (NEEDLE_SHOOT,)
    neighbours: tuple[Group, ...] = ()
    plot: Plot | None = None
    sizes: tuple[tuple[int, int], ...] = ()
    """Numbers of segments and of leaves in each tree; empty if all are one tree's."""
    is_part: bool = False
    """Whether it is a part of a stand, whose sums must not depend on how large the part is."""

    @classmethod
    def of(
        cls,
        trees: Sequence[Tree],
        positions: Floats | None = None,
        *,
        wood_shades: bool | Sequence[bool] | None = None,
        twigs_shade: bool | Sequence[bool] = False,
        extinction: Sequence[ExtinctionCurve | None] | None = None,
        neighbours: Sequence[tuple[Tree, Floats]] = (),
        plot: Plot | None = None,
        curves_of_the_whole: Sequence[Extinction] = (),
    ) -> "Scene":
        """Trees whose origins stand at `positions`: (trees, 2), m.

        `wood_shades` makes bare segments opaque or not, in place of their own column `opaque`.
        `twigs_shade` makes the wood inside foliated ones opaque.
        `extinction` holds each tree's K curve; None stands for `NEEDLE_SHOOT`.

        Each of `neighbours` is a tree and the places (copies, 2) where its origin stands, in the
        same frame as `positions`. The optics are given once for all, or for each of `trees` and
        then each of `neighbours`; neighbours that are left out take the first tree's.

        `curves_of_the_whole` makes it a part of a stand, all of whose parts number them alike.
        """
        count = len(trees) + len(neighbours)
        bare_wood = _for_each(wood_shades, len(trees), count, "wood_shades")
        twig_wood = _for_each(twigs_shade, len(trees), count, "twigs_shade")
        given = _for_each(extinction, len(trees), count, "extinction")
        chosen = [NEEDLE_SHOOT if curve is None else Extinction.of(curve) for curve in given]
        curves = tuple(dict.fromkeys([*curves_of_the_whole, *chosen])) or (NEEDLE_SHOOT,)

        def shapes(index: int, tree: Tree, shift: Floats) -> tuple[Cylinders, Ellipses]:
            bare = tree.segments.opaque if bare_wood[index] is None else bare_wood[index]
            opaque = np.where(tree.segments.foliage_area > 0, twig_wood[index], bare)
            cylinders = Cylinders.of(tree.segments, shift, opaque, curves.index(chosen[index]))
            return cylinders, Ellipses.of(tree.leaves, shift)

        shifts = np.zeros((len(trees), 3))
        if positions is not None:
            shifts[:, :2] = np.reshape(positions, (len(trees), 2))
        own = [shapes(index, tree, shifts[index]) for index, tree in enumerate(trees)]
        around = [
            Group(*shapes(index, tree, np.zeros(3)), np.array(places, float).reshape(-1, 2))
            for index, (tree, places) in enumerate(neighbours, len(trees))
        ]
        return cls(
            Cylinders.joined([cylinders for cylinders, _ in own] or [Cylinders.none()]),
            Ellipses.joined([ellipses for _, ellipses in own] or [Ellipses.none()]),
            curves,
            tuple(around),
            plot,
            tuple((len(tree.segments), len(tree.leaves)) for tree in trees),
            bool(curves_of_the_whole),
        )

    def __post_init__(self) -> None:
        # The kernels find their way through memory by these numbers.
        for group in self.groups:
            placed = np.isfinite(group.offsets).all()
            if not (placed and group.cylinders.is_sound() and group.ellipses.is_sound()):
                raise InputError(
                    "an organ's size is negative, or its size or place is not a finite number",
                    "Look for a division by zero or a runaway value in what made the tree.",
                )
        self.__dict__.update(_derived={}, _lock=threading.RLock())

    def derived(self, make: Callable[["Scene"], Derived]) -> Derived:
        """`make(scene)`, computed once for all directions and threads."""
        with self.__dict__["_lock"]:
            known = self.__dict__["_derived"]
            if make not in known:
                known[make] = make(self)
            return cast(Derived, known[make])

    @property
    def groups(self) -> list[Group]:
        """All that casts shade: first the scene's own organs, then its neighbours."""
        own = Group(self.cylinders, self.ellipses, np.zeros((1, 2)))
        return [own, *(group for group in self.neighbours if len(group.offsets))]

    @cached_property
    def foliated(self) -> Ints:
        """Rows of the cylinders that receive light."""
        return np.flatnonzero(self.cylinders.foliage_area > 0)

    @property
    def receivers(self) -> int:
        """The number of organs that receive light."""
        return len(self.foliated) + len(self.ellipses)

    @cached_property
    def origins(self) -> Floats:
        """Where each receiver's rays start: (receivers, 3), m."""
        return np.concatenate([self.cylinders.centre[self.foliated], self.ellipses.centre])

    def per_organ(self, values: Floats) -> TreeValues:
        """Values of the receivers, along the last axis, laid out over all segments and leaves.

        Bare segments get 0.
        """
        segments = np.zeros((*values.shape[:-1], len(self.cylinders)))
        segments[..., self.foliated] = values[..., : len(self.foliated)]
        return TreeValues(segments, values[..., len(self.foliated) :])

    def per_tree(self, values: Floats) -> list[TreeValues]:
        """Values of the receivers, as one `TreeValues` for each tree. Bare segments get 0."""
        return self.split(self.per_organ(values))

    def split(self, whole: TreeValues) -> list[TreeValues]:
        """Values of all segments and leaves, along the last axis, cut into those of each tree."""
        if not self.sizes:
            return [whole]
        ends = np.cumsum(self.sizes, axis=0)[:-1]
        parts = [np.split(whole[kind], ends[:, kind], axis=-1) for kind in (0, 1)]
        return [TreeValues(*pair) for pair in zip(*parts, strict=True)]


def _for_each(setting: object, trees: int, count: int, name: str) -> list[Any]:
    """One value of a setting for each tree and each neighbour."""
    if setting is None or np.isscalar(setting):
        return [setting] * count
    values = list(cast(Sequence[object], setting))
    if len(values) not in (trees, count):
        raise InputError(
            f"{name} has {len(values)} values for {trees} trees", "Give one for each tree."
        )
    return values + values[:1] * (count - len(values))

"""From a string to a tree: `F` is a segment, `B` a bud and `Leaf` a leaf."""

from typing import NamedTuple

import numpy as np

from ..common.arrays import Bools, Floats, Ints
from ..engine.columns import Organs
from ..engine.traversals import accumulate_down
from ..engine.tree import Buds, Leaves, Look, Segments, Tree
from ..lsys.strings.alphabet import Alphabet
from ..lsys.strings.string import String
from .walk import SEGMENTS, Stops, built_in, walk


class Skeleton(NamedTuple):
    """The columns of segments, buds and leaves that follow from a string alone: their geometry."""

    segments: dict[str, np.ndarray]
    buds: dict[str, np.ndarray]
    leaves: dict[str, np.ndarray]
    depth: Ints
    """Brackets around each segment."""

    @property
    def organs(self) -> tuple[dict[str, np.ndarray], ...]:
        return self.segments, self.buds, self.leaves


def bud_kinds(alphabet: Alphabet) -> list[int]:
    """The kind of the module `B` in a list, which is empty if the grammar declares no `B`."""
    return [alphabet["B"].kind] if "B" in alphabet else []


def trace(string: String) -> Skeleton:
    """The columns of a tree that follow from its string."""
    alphabet = string.alphabet
    wood, buds, leaves = walk(
        string, built_in(alphabet, *SEGMENTS), bud_kinds(alphabet), built_in(alphabet, "Leaf")
    )
    radius = np.zeros(len(wood.module))
    for kind in built_in(alphabet, "Fd"):
        (rows,) = (string.kinds[wood.module] == kind).nonzero()
        radius[rows] = string.slots[wood.slot[rows] + 1]
    return Skeleton(
        segments={
            "module": wood.module,
            "parent": wood.carrier,
            "lateral": wood.forked,
            "order": wood.order,
            "base": wood.position,
            "direction": wood.heading,
            "left": wood.left,
            "length": string.slots[wood.slot],
            "radius": radius,
        },
        buds=_seats(buds) | {"order": buds.order},
        leaves=_seats(leaves) | {"normal": leaves.up, "area": string.slots[leaves.slot]},
        depth=wood.depth,
    )


def _seats(stops: Stops) -> dict[str, np.ndarray]:
    return {
        "module": stops.module,
        "segment": stops.carrier,
        "base": stops.position,
        "direction": stops.heading,
    }


def what_is_left(tree: Tree, depth: Ints, keep: Bools) -> Skeleton:
    """What `trace` gives for a tree's string with only the modules to `keep`, if no organ moves.

    `depth` is that of the tree's own skeleton.
    """
    position = np.cumsum(keep) - 1
    stays = keep[tree.segments.module]
    new_row = np.append(np.cumsum(stays) - 1, -1)

    def columns(organs: Organs, carrier: str, *names: str) -> dict[str, np.ndarray]:
        rows = np.flatnonzero(keep[organs.module])
        return {
            "module": position[organs.module[rows]],
            carrier: new_row[getattr(organs, carrier)[rows]],
            **{n: getattr(organs, n).take(rows, axis=0) for n in ("base", "direction", *names)},
        }

    return Skeleton(
        segments=columns(tree.segments, "parent", "lateral", "order", "left", "length", "radius"),
        buds=columns(tree.buds, "segment", "order"),
        leaves=columns(tree.leaves, "segment", "normal", "area"),
        depth=depth[stays],
    )


def sketch(skeleton: Skeleton, look: Look) -> Tree:
    """The tree of a grammar without a species, with a thickness to draw it by."""
    count = len(skeleton.depth)
    segments = Segments.new(count, shoot=np.arange(count), opaque=False, **skeleton.segments)
    backwards = segments.length < 0
    segments.direction[backwards] *= -1
    segments.length[backwards] *= -1
    if count:
        segments.radius = np.where(segments.radius > 0, segments.radius, _drawn_radius(segments))
    leaves = Leaves.new(len(skeleton.leaves["module"]), **skeleton.leaves)
    leaves.area = np.maximum(leaves.area, 0.0)
    buds = Buds.new(len(skeleton.buds["module"]), **skeleton.buds)
    return Tree(segments, buds, leaves, look)


def _drawn_radius(segments: Segments) -> np.ndarray:
    is_tip = np.bincount(segments.parent + 1, minlength=len(segments) + 1)[1:] == 0
    tips = accumulate_down(segments.parent, is_tip.astype(float))
    size = max(np.ptp(segments.tip, axis=0).max(), segments.length.max())
    return radius_by_eye(tips, tips.max(), size, segments.length.mean())


def radius_by_eye(tips: Floats, most_tips: float, size: float, mean_length: float) -> Floats:
    """A radius to draw, m, from the number of tips that a segment carries (Leonardo's rule).

    The trunk's tips, the plant's size and its mean segment length (m) set the twigs' radius.
    """
    power = 0.42
    twig = min(0.016 * size / most_tips**power, 0.005 * size, 0.2 * mean_length)
    return np.asarray(twig * tips**power)

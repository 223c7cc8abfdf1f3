"""A stand that is too large to draw whole, with fewer and larger organs."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...engine.tree import Copies, Tree

WHOLE_UP_TO = 3_000_000
"""A stand with more organs is drawn as a sketch."""
THICKEST = 0.25  # the share of a sketch's segments that is chosen by girth


def sketched(scene: Iterable[Copies], organs: int, most: int = WHOLE_UP_TO) -> list[Copies]:
    """The trees of a stand with this many organs, which are looked at one at a time.

    If that is more than `most`, they are given with about half as many.
    """
    if organs <= most:
        return list(scene)
    step = math.ceil(2 * organs / most)
    return [replace(copies, tree=_thinned_out(copies.tree, step)) for copies in scene]


def _thinned_out(tree: Tree, step: int) -> Tree:
    """Its stem, its thickest wood, and one in `step` shoots and leaves, with the area of all."""
    segments = tree.segments
    is_kept = segments.order == 1
    is_kept[np.argsort(-segments.radius)[: int(THICKEST * len(segments) / step)]] = True
    is_enlarged = np.zeros(len(segments), bool)
    is_enlarged[np.flatnonzero(~is_kept & (segments.foliage_area > 0))[step // 2 :: step]] = True
    rows = np.flatnonzero(is_kept | is_enlarged)
    sketch = tree.with_segments(rows)
    shoots, factor = sketch.segments, np.where(is_enlarged[rows], float(step), 1.0)
    # A shoot's outline grows by that factor too, and mostly in width, to stay within the crown.
    longer = factor**0.25
    shoots.base -= shoots.direction * (shoots.length * (longer - 1) / 2)[:, None]
    shoots.length *= longer
    shoots.needle_reach *= factor / longer
    for name in ("foliage", "foliage_area", "q_abs"):
        getattr(shoots, name)[:] *= factor
    sketch.leaves = leaves = sketch.leaves.take(np.arange(step // 2, len(tree.leaves), step))
    leaves.area *= step
    leaves.q_abs *= step
    sketch.buds = sketch.buds.take(np.empty(0, np.int64))
    return sketch

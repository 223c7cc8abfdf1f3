"""Free space ahead of a bud."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ..common.arrays import Floats
from .tree import Copies, Segments
from .views import require_between

_POINTS_IN_A_REACH = 16
_BUDS_AT_ONCE = 2048  # bounds the memory that pairs of buds and points take
_boxes: WeakKeyDictionary[Segments, Floats] = WeakKeyDictionary()  # every neighbour asks for them


@dataclass(frozen=True, kw_only=True)
class Cone:
    """The cone ahead of a bud in which `organ.free_space` looks for wood."""

    half_angle: float = 30.0
    """Degrees from the bud's heading."""
    reach: float = 0.25
    """Length of the cone, m. Wood is looked for at points up to a sixteenth of this apart, so a
    very narrow cone can miss a segment that crosses it."""
    own_wood: bool = True
    """Whether the plant's own wood counts, or only its neighbours'."""

    def __post_init__(self) -> None:
        require_between(self, 0, 180, "half_angle")
        require_between(self, 0.001, 100, "reach")

    def free_space(
        self,
        apex: Floats,
        heading: Floats,
        scene: Sequence[Copies],
        repeat: tuple[float, float] | None = None,
    ) -> Floats:
        """The distance from each apex to the nearest axis of a segment in its cone, or `reach`.

        The plant itself is the first of the `scene`. With `repeat`, the scene is repeated without
        end at that width and depth, in m; the plant's repeats are among its neighbours.
        """
        from scipy.spatial import KDTree

        free = np.full(len(apex), float(self.reach))
        if not len(apex):
            return free
        near = np.array([apex.min(axis=0) - self.reach, apex.max(axis=0) + self.reach])
        axes = np.concatenate([np.empty((0, 3)), *self._wood_within(near, scene, repeat)])
        wood = KDTree(axes, balanced_tree=False, compact_nodes=False)
        for first in range(0, len(apex), _BUDS_AT_ONCE):
            some = KDTree(apex[first : first + _BUDS_AT_ONCE])
            pairs = some.sparse_distance_matrix(wood, self.reach, output_type="ndarray")
            bud, distance = pairs["i"] + first, pairs["v"]
            ahead = np.einsum("pk,pk->p", wood.data[pairs["j"]] - apex[bud], heading[bud])
            within = ahead >= distance * np.cos(np.radians(self.half_angle))
            seen = within & (distance > 1e-9)  # the wood that a bud sits on is not in its way
            np.minimum.at(free, bud[seen], distance[seen])
        return free

    def _wood_within(
        self, box: Floats, scene: Sequence[Copies], repeat: tuple[float, float] | None
    ) -> Iterator[Floats]:
        """Points on the axes of all segments that may reach into a box: (lowest, highest)."""
        for number, copies in enumerate(scene):
            segments = copies.tree.segments
            for move in copies.transforms if len(segments) else ():
                turn, place = move[:3, :3].T, move[:3, 3]
                for shift in _shifts_into(box, _corners(segments) @ turn + place, repeat):
                    if number or self.own_wood or shift.any():
                        base = segments.base @ turn + place + shift
                        outside = np.maximum(box[0] - base, base - box[1])
                        rows = np.flatnonzero((outside <= segments.length[:, None]).all(axis=1))
                        runs = segments.direction[rows] @ turn, segments.length[rows]
                        yield _along(base[rows], *runs, self.reach / _POINTS_IN_A_REACH)


def _corners(segments: Segments) -> Floats:
    """Of the box around all the segments."""
    if segments not in _boxes:
        ends = np.vstack([segments.base, segments.tip]).T.copy()
        sides = zip(ends.min(axis=1), ends.max(axis=1), strict=True)
        _boxes[segments] = np.array(list(itertools.product(*sides)))
    return _boxes[segments]


def _shifts_into(box: Floats, corners: Floats, repeat: tuple[float, float] | None) -> list[Floats]:
    """The whole repeats, as (x, y, 0), by which a shape with these corners meets a box."""
    least, most = (box[0] - corners.max(axis=0)).tolist(), (box[1] - corners.min(axis=0)).tolist()
    steps = [[0.0] * (low <= 0 <= high) for low, high in zip(least, most, strict=True)]
    for axis, side in enumerate(repeat or ()):
        counts = range(int(-(-least[axis] // side)), int(most[axis] // side) + 1)
        steps[axis] = [count * side for count in counts]
    return [np.array(shift) for shift in itertools.product(*steps)]


def _along(base: Floats, direction: Floats, length: Floats, spacing: float) -> Floats:
    """Points on the axes of segments, up to their tips, at most `spacing` apart."""
    count = np.ceil(length / spacing).astype(np.int64)
    row = np.repeat(np.arange(len(length)), count)
    place = np.arange(1, len(row) + 1) - np.repeat(np.cumsum(count) - count, count)
    distance = length[row] * place / count[row]
    return np.asarray(base[row] + direction[row] * distance[:, None])

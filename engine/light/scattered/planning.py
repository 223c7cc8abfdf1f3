"""Cuts the rays of a sky or of the links into sweeps, and hands those to the threads.

Among processes it is the targets that are shared out. What a ray meets does not depend on the other
rays, and the sweeps and their batches are those of all the targets. So the shares change no bit.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ....common import threads
from ....common.arrays import Floats, Ints
from ....common.errors import InputError
from ....common.team import ALONE, Team
from ..lanes import WIDTH
from ..layout import Records, room_for
from ..rays import MOST_REPEATS
from .sweeps import Scratch, Shade, Sweeps
from .targets import GRADES, TWIG

RAYS_PER_BATCH = 2**15  # about two milliseconds of work, which is worth handing to a thread

Result = TypeVar("Result")


class Portion(NamedTuple):
    """The packets of targets whose rays one member of a team traces."""

    team: Team
    packets: Ints

    @classmethod
    def of(cls, targets: Records, team: Team) -> "Portion":
        """Of each grade an equal number, from a strip of ground that few shadows reach."""
        grades = targets["grade"]
        # Some sweeps leave the twigs out, and each member needs rays in every sweep.
        if team.size == 1 or np.bincount(grades[grades != TWIG]).max(initial=0) < team.size:
            return cls(ALONE, np.arange(len(targets)))
        from_the_west = np.argsort(targets["centre"][:, 0, 0], kind="stable")
        by_grade = (from_the_west[grades[from_the_west] == grade] for grade in np.unique(grades))
        parts = [np.array_split(each, team.size)[team.number] for each in by_grade]
        return cls(team, np.sort(np.concatenate(parts)))

    def taken_from(self, targets: Records) -> Records:
        return targets if self.team.size == 1 else targets[self.packets]

    def whole(self, values: NDArray[Any]) -> NDArray[Any]:
        """Values of all seats along the last axis, from each member's values of its own."""
        if self.team.size == 1:
            return values
        parts = self.team.shared((self.packets, values))
        rows = values.shape[:-1]
        joined = np.empty((*rows, sum(len(packets) for packets, _ in parts), WIDTH), values.dtype)
        for packets, part in parts:
            joined[..., packets, :] = part.reshape(*rows, len(packets), WIDTH)
        return joined.reshape(*rows, joined.shape[-2] * WIDTH)


def rays_in(targets: Records, counts: Ints) -> Ints:
    """The number of rays in each sweep, given the points of each grade in it."""
    return np.asarray(counts @ np.bincount(targets["grade"], minlength=len(GRADES)) * WIDTH)


def sweeps_of(targets: Records, directions: Floats, counts: Ints) -> Sweeps:
    """Each sweep goes on in the table of points where the one before it stopped."""
    room = [room_for(rays) for rays in rays_in(targets, counts).tolist()]
    first_points = np.cumsum(counts, axis=0) - counts
    return Sweeps(np.ascontiguousarray(directions), first_points, counts, np.array(room, np.int64))


def in_batches(
    work: Callable[[slice, Sweeps, Scratch], Result],
    targets: Records,
    shade: Shade,
    sweeps: Sweeps,
    *,
    linking: bool,
    all_targets: Records,
) -> Iterator[Result]:
    """`work` of runs of the sweeps, in order. The runs depend only on `all_targets`."""
    if not len(sweeps.directions) or not len(targets):
        return
    rays = rays_in(targets, sweeps.counts)
    copies = _most_copies(shade, float(sweeps.directions[:, 2].min()))
    size = max(1, RAYS_PER_BATCH // int(rays_in(all_targets, sweeps.counts).mean()))
    batches = [slice(first, first + size) for first in range(0, len(rays), size)]
    idle: list[Scratch] = []  # used again, since fresh memory costs as much as a sweep

    def one(batch: slice) -> Result:
        try:
            scratch = idle.pop()
        except IndexError:
            scratch = Scratch.for_rays(int(rays.max()), copies, linking=linking)
        result = work(batch, Sweeps._make(column[batch] for column in sweeps), scratch)
        idle.append(scratch)
        return result

    at_once = 4 * threads.count()  # so that few results wait to be added
    for first in range(0, len(batches), at_once):
        yield from threads.spread(one, batches[first : first + at_once])


def _most_copies(shade: Shade, lowest_sine: float) -> int:
    """A bound on the copies of one bundle that a sweep can see."""
    width, depth = shade.period
    if not width:
        return len(shade.offsets) + 1
    sides = np.concatenate([shade.cylinders["half_sides"], shade.leaves["half_sides"]])
    bundle, plot = 2 * np.linalg.norm(sides, axis=1).max(initial=0), np.hypot(width, depth)
    repeats = (2 * plot + bundle) * (2 * plot + bundle / lowest_sine) / (width * depth)
    if repeats > MOST_REPEATS:
        raise InputError(
            f"a periodic plot of {width:g} by {depth:g} m is too small for its plants",
            "Give its sides in m, and positions that lie on the plot.",
        )
    return len(shade.offsets) * int(repeats + 1) + 1

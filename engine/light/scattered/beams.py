"""The direct light: what the beams of a sky bring to each face, before anything is scattered.

A target intercepts I × cross-section × T, where T is the mean transmission of rays spread over it.
A blade stops a beam; what it transmits is scattered light. A shoot's T includes its own needles,
which takes the place of eq. 9 of Perttunen (2009) and conserves energy.
"""

from typing import NamedTuple

import numpy as np

from ....common.arrays import Floats, Ints
from ....common.kernels import kernel_with, small_kernel
from ....common.team import ALONE, Team
from ..lanes import WIDTH, Lanes, load, lower, store, upper, where
from ..layout import Records
from ..rays import LOWEST_PERIODIC_SINE
from ..shadows import TINY
from ..sky import Sky
from .planning import Portion, in_batches, rays_in, sweeps_of
from .starts import even_points, quarter_of, write_slants
from .sweeps import Scratch, Shade, Sweeps, sweep
from .targets import BLADE, GRADES, QUARTERS, SHOOT, TWIG, Singles

# A sector with more rays than both of these is cut into several sweeps, to save memory.
RAYS_PER_SWEEP, RAYS_PER_SEAT = 2**16, 4


class Beams(NamedTuple):
    quarters: Singles
    """Σ radiation × slant × T on the front and on the back: (quarters, 2, seats), MJ/m²."""
    reaching: Singles
    """Σ radiation × T, without the slant, for each seat, MJ/m²."""
    sunlit: Singles
    """T for each sector and each of the seats that were asked for; 0 for a dark sector."""


def direct_light(
    all_targets: Records,
    shade: Shade,
    sky: Sky,
    rays: float,
    team: Team = ALONE,
    sunlit_at: Ints | None = None,
) -> Beams:
    """A typical organ gets about `rays` rays, shared out by radiation; one at least a sector."""
    sector, share, counts, strengths = _shared_out(all_targets, shade, sky, rays)
    portion = Portion.of(all_targets, team)
    targets = portion.taken_from(all_targets)
    sweeps, seats = sweeps_of(targets, sky.directions[sector], counts), len(targets) * WIDTH

    def nothing(rows: int, columns: int) -> Beams:
        shapes = (QUARTERS, 2, seats), (seats,), (rows, columns)
        return Beams(*(np.zeros(shape, np.float32) for shape in shapes))

    def trace(batch: slice, some: Sweeps, scratch: Scratch) -> tuple[slice, Beams]:
        part = nothing(0 if sunlit_at is None else len(some.directions), seats)
        _add_beams(targets, shade, some, strengths[batch], even_points(), scratch, *part)
        return batch, part

    quarters, reaching, sunlit = nothing(len(sky), 0 if sunlit_at is None else seats)
    batches = in_batches(trace, targets, shade, sweeps, linking=False, all_targets=all_targets)
    for batch, part in batches:
        quarters += part.quarters
        reaching += part.reaching
        for row, weight, values in zip(sector[batch], share[batch], part.sunlit, strict=False):
            sunlit[row] += weight * values
    is_whole = np.repeat(~np.isin(targets["form"], (BLADE, SHOOT)), WIDTH)
    quarters = np.where(is_whole, quarters.mean(axis=0), quarters)
    if sunlit_at is not None:
        sunlit = portion.whole(sunlit).take(sunlit_at, axis=1)
    return Beams(portion.whole(quarters), portion.whole(reaching), sunlit)


def _shared_out(
    targets: Records, shade: Shade, sky: Sky, rays: float
) -> tuple[Ints, Floats, Ints, Floats]:
    """For each sweep: its sector, its share of that, and by grade its rays and its radiation."""
    lowest = LOWEST_PERIODIC_SINE if shade.period[0] else 0.0
    lit = np.flatnonzero((sky.radiation > 0) & (sky.directions[:, 2] >= lowest))
    wanted = np.outer(sky.radiation[lit] / sky.radiation[lit].sum() * rays, GRADES)
    most = max(RAYS_PER_SWEEP, RAYS_PER_SEAT * len(targets) * WIDTH)
    in_all = rays_in(targets, np.ceil(wanted).astype(np.int64))
    pieces = np.maximum(np.round(in_all / most), 1).astype(np.int64)
    sector, share = np.repeat(lit, pieces), np.repeat(1 / pieces, pieces)
    wanted = np.repeat(wanted, pieces, axis=0) * share[:, None]
    counts = np.maximum(np.round(wanted), 1).astype(np.int64)
    strengths = np.outer(sky.radiation[sector] * share, np.ones(len(GRADES)))

    # Twigs are many and catch little. They take turns among weak sweeps, which then count for more.
    chances = np.minimum(wanted[:, TWIG], 1)
    counts[:, TWIG] *= np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0) > 0
    strengths[:, TWIG] /= np.maximum(chances, TINY)
    return sector, share, counts, strengths


@small_kernel
def _passing(depth: Lanes) -> Lanes:
    """exp(−depth), as the 64th power of a series: to 1 part in 10,000 up to a depth of 10."""
    x = lower(depth, 30.0) * (-1 / 64)
    root = 1.0 + x * (1.0 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120)))))
    for _ in range(6):
        root = root * root
    return where(depth < 30.0, root, 0.0)


@kernel_with(_nrt=False, no_cfunc_wrapper=True)
def _add_beams(
    targets: Records,
    shade: Shade,
    sweeps: Sweeps,
    strengths: Floats,
    table: Floats,
    scratch: Scratch,
    faces: Singles,
    reaching: Singles,
    passing: Singles,
) -> None:
    """Add each sweep's light to `faces` and `reaching`. If `passing` has rows, write its T."""
    slots, packets, depths = scratch.work.slots, scratch.work.packets, scratch.per_ray
    for number in range(len(strengths)):
        beam, rays = sweep(targets, shade, sweeps, number, table, scratch)
        for ray in range(rays):
            depths[ray] = packets[slots[ray] // WIDTH].depth[slots[ray] % WIDTH]
        at = 0
        for index in range(len(targets)):
            grade = targets[index].grade
            count = sweeps.counts[number, grade]
            if count == 0:
                continue
            write_slants(targets[index], beam, shade.curves, scratch.slants)
            slant, seat = load(scratch.slants, 0), index * WIDTH
            light = slant * (strengths[number, grade] * QUARTERS / count)
            front, back, total = upper(light, 0.0), upper(0.0 - light, 0.0), abs(slant) * 0.0
            first = sweeps.first_points[number, grade]
            for point in range(first, first + count):
                quarter = quarter_of(table, targets[index].form, point)
                buried = load(scratch.origins[at].xyz, (2, 0)) < 0.0
                share = where(buried, 0.0, _passing(load(depths, at * WIDTH)))
                store(faces, (quarter, 0, seat), load(faces, (quarter, 0, seat)) + share * front)
                store(faces, (quarter, 1, seat), load(faces, (quarter, 1, seat)) + share * back)
                total += share
                at += 1
            mean = total * (1 / count)
            store(reaching, seat, load(reaching, seat) + mean * strengths[number, grade])
            if len(passing):
                store(passing, (number, seat), mean)

"""Links: what each face sees, and the scattered light that it gathers from there.

Each target sends a line in each of some directions, and keeps what that meets on either side. With
B for the light that leaves a face and E for that which arrives, both per m²,

    E(face) = Σ w B(link) / Σ w,   w = the target's cross-section towards the link's direction.

The links are found once. They serve every sky, band and order of scattering.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from ....common import threads
from ....common.arrays import Floats, Ints
from ....common.kernels import kernel_with, small_kernel
from ....common.team import ALONE, Team
from ..extinction import KTables
from ..lanes import TAG_BITS, WIDTH, load, store, upper
from ..layout import Indices, Records
from .arrangement import WIDEST_JOINT, Arrangement, Patches
from .planning import Portion, in_batches, sweeps_of
from .starts import even_points, write_slants
from .sweeps import FIRST_END, HIDDEN, OPEN_SOIL, Scratch, Shade, Sweeps, sweep
from .targets import GRADES, QUARTERS, TWIG, Singles

LINES = np.maximum(GRADES // 2, 1).astype(np.int64)  # in each direction, for each grade
PACKETS_PER_BLOCK = 2048  # gathered by one thread at a time


@dataclass(frozen=True, eq=False)
class Links:
    ends: Indices
    """What the front and the back see: (packets of lines, directions, 2, 8)."""
    weights: NDArray[np.uint8]
    """w, of 127 for the target's largest: (packets of targets, directions, 8)."""
    first_lines: Ints
    """Where the lines of each packet of targets begin, and last where all end."""
    faces: int
    """The number of faces that a link can end on, with the sky and the like counted in."""
    portion: Portion
    """The targets whose links are held here. The rest of the team holds the others'."""

    @classmethod
    def of(
        cls, all_targets: Records, scene: Arrangement, directions: int, team: Team = ALONE
    ) -> "Links":
        """The links from some targets, the scene's own or sensors, to the scene."""
        portion = Portion.of(all_targets, team)
        targets = portion.taken_from(all_targets)
        shade, counts = scene.shade, np.tile(LINES, (directions, 1))
        counts[1::2, TWIG] = 0
        sweeps = sweeps_of(targets, even_directions(directions), counts)
        first_lines = np.append(0, np.cumsum(LINES[targets["grade"]]))
        ends = np.zeros((first_lines[-1], directions, 2, WIDTH), np.uint32)

        def trace(batch: slice, some: Sweeps, scratch: Scratch) -> None:
            table, found = even_points(), (first_lines, batch.start, ends)
            _find_ends(targets, shade, scene.soil, some, table, scratch, *found)

        for _ in in_batches(trace, targets, shade, sweeps, linking=True, all_targets=all_targets):
            pass
        weights = np.empty((len(targets), directions, WIDTH), np.uint8)
        _weigh(targets, sweeps.directions, shade.curves, np.empty((directions, WIDTH)), weights)
        weights[targets["grade"] == TWIG, 1::2] = 0
        return cls(ends, weights, first_lines, FIRST_END // QUARTERS + 2 * len(scene.area), portion)

    def gather(self, glow: Singles) -> Singles:
        """E of each seat's front and back, (2, seats), from B of all that a link can end on.

        `glow` has a value for each of the `faces`, or for each quarter of each.
        """
        shift = np.uint32(2 if len(glow) == self.faces else 0)
        arriving = np.empty((2, len(self.weights) * WIDTH), np.float32)

        def block(first: int) -> None:
            end = min(first + PACKETS_PER_BLOCK, len(self.weights))
            _gather(self.ends, self.weights, self.first_lines, glow, shift, first, end, arriving)

        threads.spread(block, range(0, len(self.weights), PACKETS_PER_BLOCK))
        return self.portion.whole(arriving)

    def view_of(self, end: int) -> Singles:
        """The share of each face's view that ends on SKY, HIDDEN or OPEN_SOIL: (2, seats)."""
        glow = np.zeros(self.faces, np.float32)
        glow[end // QUARTERS] = 1
        return self.gather(glow)

    @cached_property
    def exposed(self) -> Singles:
        """The share of each target that is neither within wood nor below the ground.

        It is at least one link's share, since some light may reach a target whose links all miss.
        """
        front, back = self.view_of(HIDDEN)
        return np.asarray(np.maximum(1 - (front + back) / 2, 0.5 / self.ends.shape[1]))


@lru_cache(maxsize=32)
def even_directions(count: int) -> Floats:
    """Directions of equal solid angle on the upper hemisphere.

    They start as Fibonacci's spiral. Their azimuths then slide down the slope of Σ (a · b)⁴ over
    all pairs, which halves the error with which they add up the cosines on a tilted leaf.
    """
    z, azimuth = (np.arange(count) + 0.5) / count, np.arange(count) * np.pi * (3 - np.sqrt(5)) + 1
    flat = np.sqrt(1 - z * z)
    for _ in range(200):
        directions = np.column_stack([flat * np.cos(azimuth), flat * np.sin(azimuth), z])
        cubes = np.einsum("ai,aj,ak->aijk", directions, directions, directions).reshape(count, 27)
        slope = np.einsum("ac,cl->al", cubes, np.einsum("ac,al->cl", cubes, directions))
        azimuth -= (slope[:, 1] * directions[:, 0] - slope[:, 0] * directions[:, 1]) * 4 / count
    return directions


@small_kernel
def _strip(edges: Floats, position: float) -> int:
    """The number of the strip between `edges` that holds a position, or of the nearest strip."""
    first, count = 0, len(edges) - 1
    while count > 1:
        half = count // 2
        first += half * (position >= edges[np.uint64(first + half)])
        count -= half
    return first


@small_kernel
def _end(distance: float, joints: Floats) -> int:
    """What a hit at this tagged distance is on."""
    end: int = int(np.float64(distance).view(np.int64)) & (2**TAG_BITS - 1)
    if distance < WIDEST_JOINT and distance < joints[(end - FIRST_END) // (2 * QUARTERS)]:
        return HIDDEN
    return end


@kernel_with(_nrt=False, no_cfunc_wrapper=True)
def _find_ends(
    targets: Records,
    shade: Shade,
    soil: Patches,
    sweeps: Sweeps,
    table: Floats,
    scratch: Scratch,
    first_lines: Ints,
    first_direction: int,
    ends: Indices,
) -> None:
    slots, (x_edges, y_edges, first_patch) = scratch.work.slots, soil
    for number in range(len(sweeps.directions)):
        beam, _ = sweep(targets, shade, sweeps, number, table, scratch)
        at = 0
        for index in range(len(targets)):
            packet, first = targets[index], first_lines[index]
            write_slants(packet, beam, shade.curves, scratch.slants)
            for line in range(first, first + sweeps.counts[number, packet.grade]):
                xyz, start = scratch.origins[at].xyz, scratch.work.unsorted[at].w
                for lane in range(WIDTH):
                    slot = slots[np.uint64(at * WIDTH + lane)]
                    hit, place = scratch.hits[slot // WIDTH], slot % WIDTH
                    ahead = _end(hit.ahead[place], shade.joints)
                    behind = _end(hit.behind[place], shade.joints)
                    to_ground = xyz[2, lane] / beam[2]
                    ground = start[lane] - to_ground
                    if hit.back[place] < ground:
                        behind = HIDDEN
                        ahead = HIDDEN if to_ground < 0 else ahead
                    elif hit.back[place] - hit.behind[place] < ground:
                        x, y = (
                            xyz[0, lane] - to_ground * beam[0],
                            xyz[1, lane] - to_ground * beam[1],
                        )
                        near = (
                            (x_edges[0] < x)
                            & (x < x_edges[-1])
                            & (y_edges[0] < y)
                            & (y < y_edges[-1])
                        )
                        patch = _strip(x_edges, x) * (len(y_edges) - 1) + _strip(y_edges, y)
                        behind = FIRST_END + 2 * QUARTERS * (first_patch + patch)
                        behind = behind if near | (shade.period[0] > 0) else OPEN_SOIL
                    turned = np.uint64(scratch.slants[lane] < 0)
                    ends[line, first_direction + number, turned, lane] = ahead
                    ends[line, first_direction + number, np.uint64(1) - turned, lane] = behind
                at += 1


@kernel_with(_nrt=False, no_cfunc_wrapper=True)
def _weigh(
    targets: Records,
    directions: Floats,
    curves: KTables,
    slants: Floats,
    weights: NDArray[np.uint8],
) -> None:
    for index in range(len(targets)):
        for d in range(len(directions)):
            beam = directions[d, 0], directions[d, 1], directions[d, 2]
            write_slants(targets[index], beam, curves, slants[d])
        largest = upper(abs(load(slants, (0, 0))), 1e-300)
        for d in range(len(directions)):
            largest = upper(abs(load(slants, (d, 0))), largest)
        scale = 127.0 / largest
        for d in range(len(directions)):
            store(weights, (index, d, 0), abs(load(slants, (d, 0))) * scale + 0.5)


@kernel_with(_nrt=False, no_cfunc_wrapper=True)
def _gather(
    ends: Indices,
    weights: NDArray[np.uint8],
    first_lines: Ints,
    glow: Singles,
    shift: np.uint32,
    first: int,
    end: int,
    arriving: Singles,
) -> None:
    for packet in range(np.uint64(first), np.uint64(end)):
        for lane in range(WIDTH):
            front = back = total = np.float32(0)
            for line in range(np.uint64(first_lines[packet]), np.uint64(first_lines[packet + 1])):
                for d in range(weights.shape[1]):
                    weight = np.float32(weights[packet, d, lane])
                    front += weight * glow[ends[line, d, 0, lane] >> shift]
                    back += weight * glow[ends[line, d, 1, lane] >> shift]
                    total += weight
            seat, total = np.int64(packet) * WIDTH + lane, max(total, np.float32(1))
            arriving[0, seat], arriving[1, seat] = front / total, back / total

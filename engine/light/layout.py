"""How exact light holds its data: records of short arrays that fill whole cache lines.

Rays go in packets of eight and organs in bundles of 64. As the sizes are fixed, a kernel reaches
every field from one address, which keeps its inner loops in the processor's registers.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .lanes import WIDTH

BUNDLE = 64
CACHE_LINE = 64  # bytes
CELLS_PER_RAY = 4  # the most that a grid may have

Record: TypeAlias = Any
Records = NDArray[np.void]
Indices = NDArray[np.uint32]


def record_fields(names: str, *shape: int, kind: type = np.float64) -> list[Any]:
    return [(name, kind, shape) for name in names.split()]


ORIGINS = np.dtype(record_fields("xyz", 3, WIDTH))

# u and v are across the beam, and w is along it, towards the sky. Depth is optical depth.
PACKET = np.dtype(record_fields("u v w depth", WIDTH))

# A bundle has `count` organs within a box, and stands at a run of the scene's offsets.
_BUNDLE = [
    *record_fields("middle half_sides", 3),
    *record_fields("count has_needles", kind=np.uint32),
    *record_fields("first_copy end_copy", kind=np.uint32),
    *record_fields("centre", 3, BUNDLE),
]
CYLINDERS = np.dtype(
    _BUNDLE
    + record_fields("axis", 3, BUNDLE)
    + record_fields("half_length radius density", BUNDLE)
    + record_fields("curve receiver", BUNDLE, kind=np.int32)  # receiver is −1 if there is none
)
LEAVES = np.dtype(
    _BUNDLE
    + record_fields("major minor", 3, BUNDLE)
    + record_fields("axes_product depth", BUNDLE)
    + record_fields("receiver", BUNDLE, kind=np.int32)  # these two are for scattered light only
    + record_fields("filling", BUNDLE, kind=np.float32)
)

# Bundles that lie together, in memory or in a file, with the box that holds their organs. Each kind
# is given by the addresses at which it starts and ends. A cylinder's `receiver` counts from
# `first_receiver`, which is −1 if none of the rays start here.
SHADE = np.dtype(
    record_fields("middle half_sides", 3)
    + record_fields("cylinders leaves", 2, kind=np.int64)
    + record_fields("first_receiver", kind=np.int64)
)

# One bundle as one beam sees it.
SHADOWS = np.dtype(
    record_fields("home_u home_v home_w", BUNDLE)  # the centre
    + record_fields("u v w", BUNDLE)  # the centre of the copy in hand
    + record_fields("reach_u reach_v", BUNDLE)  # half the sides of a rectangle round the shadow
    + record_fields("first_row rows first_cell end_cell", BUNDLE, kind=np.uint32)
    + record_fields("along_u along_v tan cot per_cos radius_squared to_end", BUNDLE)
    + record_fields("depth_per_metre sin own_slot", BUNDLE)
    + record_fields("major_u major_v major_w minor_u minor_v minor_w", BUNDLE)
)


def aligned(count: int, record: np.dtype[np.void]) -> Records:
    """Records of zeros that start on a cache line."""
    memory = np.zeros(count * record.itemsize + CACHE_LINE, np.uint8)
    skip = -memory.ctypes.data % CACHE_LINE
    return memory[skip : skip + count * record.itemsize].view(record)


class Workspace(NamedTuple):
    """The memory that one thread needs to trace a direction."""

    unsorted: Records
    cell_of: Indices
    slots: Indices
    """Where each ray lies among the sorted ones."""
    starts: Indices
    """The first slot of every cell, and after each row's cells the end of that row."""
    packets: Records
    shadows: Records
    strips: Indices
    pairs: Indices

    @classmethod
    def for_rays(cls, rays: int) -> "Workspace":
        cells, rows = room_for(rays)
        full = -(-rays // WIDTH)
        packets = full + rows  # every row may end in a packet that is partly empty
        return cls(
            unsorted=aligned(full, PACKET),
            cell_of=np.empty(full * WIDTH, np.uint32),
            slots=np.empty(rays, np.uint32),
            starts=np.empty(cells + rows, np.uint32),
            packets=aligned(packets, PACKET),
            shadows=aligned(1, SHADOWS),
            # Enough for shadows that all cover everything. The system provides only what is used.
            strips=np.empty(BUNDLE * rows + WIDTH, np.uint32),
            pairs=np.empty(BUNDLE * packets + WIDTH, np.uint32),
        )


def room_for(rays: int) -> tuple[int, int]:
    """The most cells and the most rows of a grid for so many rays."""
    return CELLS_PER_RAY * rays + 16, min(rays // WIDTH, 8 * int(rays**0.5)) + 1

"""Exact light on a part of a stand, in the shade of all of it.

The stand is cut into *tiles* of ground. The shade of each is packed once, wherever its trees are.
Any set of tiles can then be lit by itself, and reads only the shade that lies along its rays.

Each ray adds up its optical depth tile by tile, in the tiles' order and in one frame of reference.
An organ that misses it adds exactly 0. So no bit depends on which tiles are lit together.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats
from ...common.team import Posted, Team, opened
from .bundles import Packed, packed_origins, packed_shade, shade_table
from .exact import trace_packed
from .layout import Records
from .rays import bounds_of, repeats_between, transmitted
from .scene import Scene


class TileShade(NamedTuple):
    """All that casts shade on one tile, as the kernels read it."""

    cylinders: Posted
    leaves: Posted
    bounds: Floats
    """The least and the greatest x, y and z of its organs, m."""
    row_width: float

    @classmethod
    def of(cls, scene: Scene, middle: Floats, team: Team) -> "TileShade":
        """`scene` holds the tile's trees, and has the whole stand's `curves`."""
        cylinders, leaves, row_width = packed_shade(scene, middle)
        return cls(team.post(cylinders), team.post(leaves), bounds_of(scene), row_width)


@dataclass(frozen=True, eq=False)
class TiledLight:
    """`ExactLight` for a scene that holds the trees of some tiles, one tile after the other."""

    shades: Mapping[int, TileShade]
    """Of all the tiles that have organs, in the order of their numbers."""
    middle: Floats
    """The origin of their frame of reference, m."""
    own_tiles: Sequence[tuple[int, int]]
    """The number of each of the scene's tiles, and how many of its segments have needles."""

    def transmission(
        self, scene: Scene, directions: Floats, rng: np.random.Generator | None = None
    ) -> Floats:
        """The share of each beam that reaches each receiver: (directions, receivers)."""
        return transmitted(scene, directions, self._write_depths)

    def _write_depths(self, scene: Scene, directions: Floats, depths: Floats) -> None:
        packed, (low, high) = scene.derived(self._pack), scene.derived(self._gaps_to_shade)
        repeats = [repeats_between(scene.plot, low, high, beam) for beam in directions]
        trace_packed(scene, packed, directions, repeats, depths)

    def _pack(self, scene: Scene) -> Packed:
        arrays = opened(p for each in self.shades.values() for p in (each.cylinders, each.leaves))
        pairs: list[tuple[Records, Records]] = list(zip(arrays[::2], arrays[1::2], strict=True))
        table, rows = shade_table(pairs), {tile: row for row, tile in enumerate(self.shades)}
        low, high = np.moveaxis(self._bounds - self.middle, 1, 0)
        table["middle"], table["half_sides"] = (low + high) / 2, (high - low) / 2
        first, widths = 0, []
        for tile, shoots in self.own_tiles:
            if tile in rows:
                table["first_receiver"][rows[tile]], first = first, first + shoots
                widths.append(self.shades[tile].row_width)
        origins = packed_origins(scene, self.middle)
        return Packed(*origins, table, np.zeros((1, 2)), sorted(widths)[len(widths) // 2], pairs)

    @cached_property
    def _bounds(self) -> Floats:
        return np.array([shade.bounds for shade in self.shades.values()])

    def _gaps_to_shade(self, scene: Scene) -> tuple[Floats, Floats]:
        low, high = self._bounds[:, 0].min(axis=0), self._bounds[:, 1].max(axis=0)
        return low - scene.origins.max(axis=0), high - scene.origins.min(axis=0)

"""Exact light: the papers' geometry with no approximation, at a cost near that of a sort.

All rays from one direction are parallel. Their origins are projected on the plane across them and
sorted into a grid (`grid.py`), and each organ tests only the rays under its shadow (`shadows.py`).
"""

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Floats
from .bundles import Packed, pack
from .extinction import tabulated
from .layout import Workspace, room_for
from .rays import repeats_seen, transmitted
from .scene import Scene
from .shadows import trace


@dataclass(frozen=True)
class ExactLight:
    """Follows one ray from the centre of each receiver through every organ in its way."""

    def transmission(
        self, scene: Scene, directions: Floats, rng: np.random.Generator | None = None
    ) -> Floats:
        """The share of each beam that reaches each receiver: (directions, receivers)."""
        return transmitted(scene, directions, _write_depths)


def _write_depths(scene: Scene, directions: Floats, depths: Floats) -> None:
    repeats = [repeats_seen(scene, direction) for direction in directions]
    trace_packed(scene, scene.derived(pack), directions, repeats, depths)


def trace_packed(
    scene: Scene, packed: Packed, directions: Floats, repeats: list[Floats], depths: Floats
) -> None:
    """Write the optical depths. Each direction sees all the shade at each of its `repeats`."""
    starts = np.cumsum([0, *map(len, repeats)])
    idle = scene.derived(_idle_workspaces)
    try:
        work = idle.pop()
    except IndexError:
        work = Workspace.for_rays(scene.receivers)
    curves, room = tabulated(scene.curves), room_for(scene.receivers)
    copies = np.empty((len(packed.offsets) * np.diff(starts).max() + 1, 3))
    rays, shade = (packed.origins, packed.origins_box), (packed.shades, packed.offsets)
    trace(
        *rays,
        *shade,
        packed.row_width,
        curves,
        room,
        work,
        copies,
        directions,
        np.concatenate(repeats),
        starts,
        depths,
    )
    idle.append(work)


def _idle_workspaces(_scene: Scene) -> list[Workspace]:
    """Workspaces to use again, since fresh memory costs as much as tracing a direction."""
    return []

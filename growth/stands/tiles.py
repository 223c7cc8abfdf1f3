"""Cuts a stand into tiles of ground, and shares the tiles out among patches.

The tiles follow from the stems' places alone. All sums over trees that cross patches go tile by
tile, so they do not depend on the patches.
"""

import numpy as np

from ...common.arrays import Floats, Ints

MOST_STEMS_ON_A_TILE = 32
FEWEST_CUTS = 3  # in succession, so that even a small stand has up to eight tiles


def tiles_of(positions: Floats) -> Ints:
    """The tile of each stem."""
    tiles = _halved(np.arange(len(positions)), positions, FEWEST_CUTS)
    tile_of = np.empty(len(positions), np.int64)
    tile_of[np.concatenate(tiles)] = np.repeat(np.arange(len(tiles)), list(map(len, tiles)))
    return tile_of


def _halved(stems: Ints, positions: Floats, cuts: int) -> list[Ints]:
    """Cut across the longer side, into equal numbers of stems, again and again."""
    if len(stems) <= (1 if cuts > 0 else MOST_STEMS_ON_A_TILE):
        return [stems]
    places = positions[stems]
    order = np.argsort(places[:, np.ptp(places, axis=0).argmax()], kind="stable")
    halves = np.array_split(stems[order], 2)
    return [tile for half in halves for tile in _halved(half, positions, cuts - 1)]


def shared_out(positions: Floats, work: Floats, parts: int) -> Ints:
    """For each tile, given its place: one of some compact parts with about equal sums of `work`."""
    part_of = np.zeros(len(work), np.int64)
    if parts > 1 and len(work) > 1:
        order = np.argsort(positions[:, np.ptp(positions, axis=0).argmax()], kind="stable")
        middles, first = np.cumsum(work[order]) - work[order] / 2, parts // 2
        near, far = np.split(order, [np.searchsorted(middles, work.sum() * first / parts)])
        part_of[near] = shared_out(positions[near], work[near], first)
        part_of[far] = first + shared_out(positions[far], work[far], parts - first)
    return part_of

"""A forester's yield table, from the tables by year of a stand and of its trees."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Floats, Ints

_Table = Mapping[str, NDArray[Any]]

_STANDING = (
    *("stems_per_ha", "dominant_height_m", "mean_height_m", "quadratic_mean_dbh_m"),
    *("basal_area_m2_ha", "volume_m3_ha"),
)
UNRECORDED = "an earlier lgrow began this run, and did not record the volumes that have left it"
_MOST_CUTS = 1 / 3  # of the years; a stand that is cut more often gets no row for each cut


def usual_step(years: int) -> int:
    """The years between two rows."""
    return 1 if years < 15 else 5 if years <= 60 else 10


def yield_table(stand: _Table, trees: _Table, step: int | None = None) -> dict[str, NDArray[Any]]:
    """A row for each multiple of `step`, for each age at which trees were cut, and for the last.

    A row shows the stand before that age's thinning, which `stand.csv` books in the next year.
    What was removed or has died is summed since the row before. So at every age

        total yield = what remains + all that was thinned, harvested or has died until then.

    A volume that an earlier lgrow did not record is NaN.
    """
    years = len(stand["year"])
    felled = _felled_by_stages(stand, trees)
    at_start = stand["thinned_per_ha"] - felled
    at_start[np.isclose(stand["thinned_per_ha"], felled)] = 0.0
    cut_wood = np.nan_to_num(stand.get("harvested_wood_dry_kg_ha", np.zeros(years)))

    def volume(way: str, happened: Floats) -> Floats:
        return np.where(happened > 0, stand.get(f"{way}_volume_m3_ha", np.nan), 0.0)

    # From here on, an array has a place for each age from 0.
    thinned_stems, thinned = np.append(at_start, 0), np.append(volume("thinned", at_start), 0)
    harvested = np.append(0, volume("harvested", cut_wood))
    died = np.append(0, volume("died", stand["died_per_ha"]))
    is_cut = (thinned_stems + np.append(0, felled) + harvested > 0)[1:]
    is_cut &= is_cut.sum() <= _MOST_CUTS * years
    ages: Ints = np.arange(1, years + 1)
    ages = ages[(ages % (step or usual_step(years)) == 0) | is_cut | (ages == years)]

    def since_last_row(by_age: Floats) -> Floats:
        return np.add.reduceat(by_age, np.append(0, ages + 1)[:-1])

    standing = {name: stand[name][ages - 1].astype(float) for name in _STANDING}
    remaining = standing["volume_m3_ha"] - thinned[ages]
    total = remaining + np.cumsum(thinned + harvested + died)[ages]
    return {
        "age": ages,
        **standing,
        "thinned_per_ha": since_last_row(thinned_stems),
        "thinned_volume_m3_ha": since_last_row(thinned),
        "harvested_per_ha": since_last_row(np.append(0, felled)),
        "harvested_volume_m3_ha": since_last_row(harvested),
        "died_per_ha": since_last_row(np.append(0, stand["died_per_ha"])),
        "died_volume_m3_ha": since_last_row(died),
        "remaining_per_ha": standing["stems_per_ha"] - thinned_stems[ages],
        "remaining_volume_m3_ha": remaining,
        "total_yield_m3_ha": total,
        "mean_increment_m3_ha": total / ages,
        "current_increment_m3_ha": np.diff(total, prepend=0) / np.diff(ages, prepend=0),
    }


def stems_per_tree(stand: _Table, trees: _Table) -> float:
    """The stems per hectare that one tree of the plot stands for."""
    planted = sum(
        stand[name][:1].sum() for name in ("stems_per_ha", "thinned_per_ha", "died_per_ha")
    )
    return float(planted / max(np.sum(trees["year"] == 1), 1))


def _felled_by_stages(stand: _Table, trees: _Table) -> Floats:
    """The part of each year's `thinned_per_ha` that lived through the year before it was felled."""
    signs_of_life = ("leaf_area_m2", "root_kgC", "respiration_kgC")  # 0 after a thinning
    lived = np.any([trees[name] != 0 for name in signs_of_life], axis=0)
    years = trees["year"][lived & (trees["thinned"] > 0)].astype(np.int64)
    count = np.bincount(years, minlength=len(stand["year"]) + 1)[1:]
    return np.asarray(count * stems_per_tree(stand, trees), float)

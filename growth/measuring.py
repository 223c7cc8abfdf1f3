"""A plant's row of the tables: its size, its carbon, and the species' own outputs."""

import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

from ..common.errors import InputError
from ..engine import measures
from ..engine.views import place_of, shown
from ..formats.result_columns import TRANSPIRATION
from .blame import blaming
from .names import pool_column
from .plant import Plant

Row = dict[str, float | int | str]


def plant_row(plant: Plant) -> dict[str, float]:
    """One plant's size, and its carbon budget for the year so far."""
    tree, flows, to_dry = plant.tree, plant.year_flows, 1 / plant.species.carbon_fraction
    wood, on_stem = tree.segments.carbon, measures.stem_segments(tree)
    stem, branches = float(wood[on_stem].sum()), float(wood[~on_stem].sum())
    roots, foliage = plant.root + plant.coarse_root, plant.foliage_carbon
    return {
        "height_m": measures.height(tree),
        "dbh_m": measures.dbh(tree),
        "base_diameter_m": measures.base_diameter(tree),
        "crown_base_m": measures.crown_base(tree, on_stem),
        "crown_width_m": measures.crown_width(tree),
        "stem_volume_m3": float(tree.segments.volume[on_stem].sum()),
        "leaf_area_m2": flows.peak_leaf_area,
        "foliage_kgC": foliage,
        "stem_kgC": stem,
        "stem_sapwood_kgC": float(tree.segments.sapwood_carbon[on_stem].sum()),
        "branch_kgC": branches,
        "root_kgC": roots,
        "coarse_root_kgC": plant.coarse_root,
        "reserve_kgC": plant.reserve,
        **{pool_column(name): carbon for name, carbon in plant.pools.items()},
        "wood_dry_kg": (stem + branches + roots) * to_dry,
        "stem_dry_kg": stem * to_dry,
        "branch_dry_kg": branches * to_dry,
        "foliage_dry_kg": foliage * to_dry,
        "gpp_kgC": flows.photosynthesis + flows.leaf_respiration,
        "photosynthesis_kgC": flows.photosynthesis,
        "respiration_kgC": flows.respiration,
        "rhizodeposition_kgC": flows.rhizodeposition,
        "litter_kgC": flows.litter,
        "harvest_kgC": flows.harvest,
        "carbon_residual_kgC": plant.carbon_residual,
        "segments": len(tree.segments),
        "leaves": flows.peak_leaves,
        "dropped_shoots": flows.dropped_shoots,
        **({TRANSPIRATION: flows.transpiration} if plant.species.transpires else {}),
        **_own_outputs(plant),
    }


def _own_outputs(plant: Plant) -> dict[str, float]:
    if not plant.species.outputs:
        return {}
    was_closed = plant.is_year_closed
    values: dict[str, float] = {}
    doing = f"taking the outputs of year {plant.period.year}"
    with blaming(plant.program, doing), plant.derivation.own_variables():
        for name, function in plant.species.outputs.items():
            values |= outputs_of({name: function}, plant)
            if plant.is_year_closed != was_closed:
                cause = f"the output {name} has changed the plant"
                raise InputError(cause, "Do that in a stage.", place_of(function))
    return values


def outputs_of(outputs: Mapping[str, Callable[[Any], float]], subject: object) -> dict[str, float]:
    """The number that each function gives for a plant or a site. NaN stands for an empty cell."""
    values = {}
    for name, function in outputs.items():
        value: Any = function(subject)
        value = value.item() if getattr(value, "shape", None) == () else value
        if not isinstance(value, Real) or math.isinf(value):
            mend = "Return one finite number, as with .sum() or .mean(); or np.nan for none."
            raise InputError(f"the output {name} is {shown(value)}", mend, place_of(function))
        values[name] = float(value)
    return values

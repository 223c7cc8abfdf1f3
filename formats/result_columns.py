"""The columns of the tables by year that every species gets, and those that a grammar has added."""

from collections.abc import Iterable

_PLANT = (
    *("height_m", "dbh_m", "base_diameter_m", "crown_base_m", "leaf_area_m2"),
    *("foliage_kgC", "stem_kgC", "branch_kgC", "root_kgC", "wood_dry_kg"),
    *("photosynthesis_kgC", "respiration_kgC", "rhizodeposition_kgC", "litter_kgC"),
    *("reserve_kgC", "carbon_residual_kgC", "segments", "leaves"),
    *("gpp_kgC", "harvest_kgC", "stem_dry_kg", "branch_dry_kg", "foliage_dry_kg"),
    *("stem_sapwood_kgC", "coarse_root_kgC", "crown_width_m", "dropped_shoots"),
)
COLUMNS = {
    "summary": ("year", *_PLANT),
    "trees": (
        *("year", "tree", "x", "y", *_PLANT[:2], "alive", "thinned", "grammar", "copy"),
        *("stem_volume_m3", *_PLANT[2:]),
    ),
    "stand": (
        *("year", "stems_per_ha", "mean_height_m", "dominant_height_m", "basal_area_m2_ha"),
        *("volume_m3_ha", "lai", "mean_dbh_m", "quadratic_mean_dbh_m", "mean_crown_base_m"),
        *("foliage_kgC_ha", "wood_dry_kg_ha", "photosynthesis_kgC_ha"),
        *("thinned_per_ha", "died_per_ha", "light_caught"),
        *("gpp_kgC_ha", "aboveground_wood_dry_kg_ha", "harvest_kgC_ha"),
        *("harvested_wood_dry_kg_ha", "thinned_wood_dry_kg_ha", "thinned_volume_m3_ha"),
        *("harvested_volume_m3_ha", "died_volume_m3_ha", "total_yield_m3_ha"),
    ),
}
"""Of each table by year."""
REMOVED_VOLUMES = ("thinned_volume_m3_ha", "harvested_volume_m3_ha", "died_volume_m3_ha")
"""The ways in which stem volume leaves a stand. The total yield adds them to what stands."""
LIGHT_BOOKS = ("light_to_wood", "light_to_soil", "light_escaped")
"""What `stand.csv` has beside `light_caught`, for a periodic plot in scattered light."""
TRANSPIRATION = "transpiration_kg"
"""Of the trees, where a species has stomata."""
WATER_COLUMNS = (
    *("rain_mm", "evapotranspiration_mm", "transpiration_mm", "interception_mm", "drainage_mm"),
    *("lowest_soil_water_mm", "water_residual_mm"),
)
"""Of a site that has a soil. Without those parts, a modeller's outputs may have these names."""
EXPERIMENT_COLUMNS = ("seed", "runs", "status", "years", "seconds", "message", "round", "misfit")
"""What an experiment's tables have beside those."""
RESULT_NAMES = frozenset(EXPERIMENT_COLUMNS).union(*COLUMNS.values())


def added_columns(columns: Iterable[str]) -> list[str]:
    """Those of a table's columns that are a species' or a site's own. Other models have none."""
    names = list(columns)
    has_species = "wood_dry_kg" in names or "wood_dry_kg_ha" in names
    built_in = set(RESULT_NAMES)
    for books in (LIGHT_BOOKS, (TRANSPIRATION, *WATER_COLUMNS)):
        built_in |= set(books) if books[-1] in names else set()
    return [name for name in names if has_species and name not in built_in]

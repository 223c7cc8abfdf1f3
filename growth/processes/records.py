"""A year's rows of the tables that a run writes."""

import numpy as np

from ...common.arrays import Floats
from ...engine.stands import HECTARE
from ...formats.result_columns import COLUMNS, LIGHT_BOOKS, REMOVED_VOLUMES, WATER_COLUMNS
from ..blame import for_the_site
from ..body import YearFlows
from ..measuring import Row, outputs_of
from ..plant import Plant
from ..stands.forest import Forest

DOMINANT_TREES_PER_HECTARE = 100


def table_columns(forest: Forest) -> dict[str, list[str]]:
    """The columns of each table by year: lgrow's own, and then the model's."""
    of_trees, of_site = forest.model.added_columns, list(forest.site.outputs)
    of_site = [*WATER_COLUMNS, *of_site] if forest.site.soil else of_site
    if not forest.stand:
        return {"summary": [*COLUMNS["summary"], *of_trees, *of_site]}
    of_site = [*LIGHT_BOOKS, *of_site] if forest.site.has_light_books else of_site
    further = {"summary": of_trees, "trees": of_trees, "stand": of_site}
    return {table: [*names, *further[table]] for table, names in COLUMNS.items()}


def year_rows(forest: Forest) -> dict[str, list[Row]]:
    """The rows that the past year adds to `summary`, and in a stand to `stand` and `trees`."""
    trees = forest.tree_rows()
    site = forest.site_in_hand(rows=lambda: trees)
    with for_the_site(forest.model.program, f"taking the site's outputs of year {forest.year}"):
        of_site: Row = {"year": forest.year, **outputs_of(forest.site.outputs, site)}
    if forest.books and forest.site.soil:
        of_site |= forest.books.year_row()
    if not forest.stand:
        return {"summary": [trees[0] | of_site]}

    own = forest.model.added_columns
    grown = [row for row in trees if not row["copy"]]
    # When the last tree dies, its year is still a result.
    grown = [row for row in grown if row["alive"]] or grown
    mean = {name: _mean(_column(grown, name)) for name in (*COLUMNS["summary"][1:], *own)}
    gone: Row = dict.fromkeys(COLUMNS["trees"], 0)
    gone.update(dict.fromkeys(own, np.nan), thinned=1)
    trees = trees + [
        gone | forest.stem_row(stem) | {"harvest_kgC": removal.carbon}
        for stem, removal in forest.thinned.items()
    ]
    trees.sort(key=lambda row: row["tree"])
    hectares = forest.stand.hectares
    return {
        "summary": [grown[0] if len(grown) == 1 else {"year": forest.year, **mean}],
        "stand": [of_site | _stand_row(trees, hectares) | _flows_row(forest, hectares)],
        "trees": trees,
    }


def total_yield(stand: dict[str, list[float]]) -> float:
    """The stem volume that stands in the table's last year, and all that has left, m³/ha."""
    return stand["volume_m3_ha"][-1] + sum(sum(stand[name]) for name in REMOVED_VOLUMES)


def _column(rows: list[Row], name: str) -> Floats:
    return np.array([row[name] for row in rows], float)


def _mean(values: Floats, of_none: float = np.nan) -> float:
    """Of the values that are not empty."""
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else of_none


def _stand_row(trees: list[Row], hectares: float) -> Row:
    alive, thinned = _column(trees, "alive") > 0, _column(trees, "thinned") > 0
    height, dbh = _column(trees, "height_m")[alive], _column(trees, "dbh_m")[alive]
    dominant = np.lexsort([-height, -dbh])[: max(1, round(DOMINANT_TREES_PER_HECTARE * hectares))]

    def standing(name: str) -> float:
        return float(_column(trees, name)[alive].sum()) / hectares

    def of_all(name: str) -> float:
        return float(_column(trees, name).sum()) / hectares

    return {
        "stems_per_ha": int(alive.sum()) / hectares,
        "mean_height_m": _mean(height, 0.0),
        "dominant_height_m": _mean(height[dominant], 0.0),
        "basal_area_m2_ha": float(np.sum(np.pi / 4 * dbh**2)) / hectares,
        "volume_m3_ha": standing("stem_volume_m3"),
        "lai": of_all("leaf_area_m2") / HECTARE,
        "mean_dbh_m": _mean(dbh, 0.0),
        "quadratic_mean_dbh_m": _mean(dbh**2, 0.0) ** 0.5,
        "mean_crown_base_m": _mean(_column(trees, "crown_base_m")[alive], 0.0),
        "foliage_kgC_ha": standing("foliage_kgC"),
        "wood_dry_kg_ha": standing("wood_dry_kg"),
        "aboveground_wood_dry_kg_ha": standing("stem_dry_kg") + standing("branch_dry_kg"),
        "photosynthesis_kgC_ha": of_all("photosynthesis_kgC"),
        "gpp_kgC_ha": of_all("gpp_kgC"),
        "harvest_kgC_ha": of_all("harvest_kgC"),
        "thinned_per_ha": int(thinned.sum()) / hectares,
        "died_per_ha": int((~alive & ~thinned).sum()) / hectares,
        "died_volume_m3_ha": _column(trees, "stem_volume_m3")[~alive & ~thinned].sum() / hectares,
        "total_yield_m3_ha": np.nan,  # it takes the earlier years: see `total_yield`
    }


def year_flows_of(plant: Plant) -> YearFlows:
    return plant.year_flows


def _flows_row(forest: Forest, hectares: float) -> Row:
    """The columns of `stand.csv` that `trees.csv` does not give."""
    absorbed = harvested = harvested_volume = 0.0
    for flows, stems in forest.groups(year_flows_of):
        fraction = forest.planting.member(stems[0]).species.carbon_fraction if len(stems) else 1.0
        absorbed += flows.absorbed * len(stems)
        harvested += flows.harvested_wood / fraction * len(stems)
        harvested_volume += flows.harvested_stem_volume * len(stems)
    falling, thinned = forest.radiation * hectares * HECTARE, forest.thinned.values()
    foliage, to_wood, to_soil, escaped = forest.light_books / (falling or np.nan)
    if any(forest.planting.member(stem).species.seasons for stem in forest.grown_stems):
        to_soil += foliage - absorbed / (falling or np.nan)  # while no leaves are out
    books = dict(zip(LIGHT_BOOKS, (to_wood, to_soil, escaped), strict=True))
    return {
        **(books if forest.site.has_light_books else {}),
        "light_caught": absorbed / falling if falling else np.nan,
        "harvested_wood_dry_kg_ha": harvested / hectares,
        "harvested_volume_m3_ha": harvested_volume / hectares,
        "thinned_wood_dry_kg_ha": sum(each.wood_dry for each in thinned) / hectares,
        "thinned_volume_m3_ha": sum(each.stem_volume for each in thinned) / hectares,
    }

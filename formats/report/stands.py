"""The sections of a stand's report that a forester looks for: its yield, and its stems."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...common.arrays import Bools, Floats
from ...engine.timber.yields import UNRECORDED, stems_per_tree, yield_table
from ..checkpoints import Arrays
from .page import Page
from .quantities import stacked_by_year

if TYPE_CHECKING:
    from .charts import Chart, Drawing

REINEKE_SLOPE = -1.605  # of log density on log diameter in crowded even-aged stands
_BREAST_HIGH = 0.9  # the share of the trees that must have a dbh for the stand to have one; assumed
_CROWDED = 0.1  # the share of the stems that has died once a stand thins itself; assumed
_WAYS = ("thinned", "harvested", "died")  # in which stems leave a stand

# The yield table's groups of columns: each column's heading, its factor, and its decimals.
_YIELD_COLUMNS: dict[str, dict[str, tuple[str, float, int]]] = {
    "": {"age": ("Age", 1, 0)},
    "Standing, before thinning": {
        "stems_per_ha": ("Stems", 1, 0),
        "dominant_height_m": ("Dominant height, m", 1, 1),
        "mean_height_m": ("Mean height, m", 1, 1),
        "quadratic_mean_dbh_m": ("Diameter, cm", 100, 1),
        "basal_area_m2_ha": ("Basal area, m²", 1, 1),
        "volume_m3_ha": ("m³", 1, 1),
    },
    **{
        way.capitalize(): {f"{way}_per_ha": ("Stems", 1, 0), f"{way}_volume_m3_ha": ("m³", 1, 1)}
        for way in (*_WAYS, "remaining")
    },
    "Yield": {"total_yield_m3_ha": ("Total, m³", 1, 1)},
    "Annual increment": {
        "mean_increment_m3_ha": ("Mean, m³", 1, 1),
        "current_increment_m3_ha": ("Current, m³", 1, 1),
    },
}


def add_yield(page: Page, stand: Arrays, trees: Arrays) -> None:
    """The yield table, and charts of the volume, its increment and the dry wood."""
    table = yield_table(stand, trees)
    left_out = {w.capitalize() for w in _WAYS if not _any(table, w)}
    left_out |= {"Remaining"} if "Thinned" in left_out else set()
    page.section(
        "Yield",
        "For a hectare. Volumes are of whole stems with their bark, and the diameter is the"
        " quadratic mean at 1.3 m. What has left the stand is summed since the row before, and the"
        " current increment is the mean of those years. The total yield is what remains, and all"
        " that has left so far.",
    )
    groups = {group: each for group, each in _YIELD_COLUMNS.items() if group not in left_out}
    if "Thinned" in left_out:
        groups = {group.removesuffix(", before thinning"): each for group, each in groups.items()}
    page.grouped_table(
        {
            group: {
                heading: (table[name] * factor, decimals)
                for name, (heading, factor, decimals) in columns.items()
            }
            for group, columns in groups.items()
        }
    )
    if np.isnan(table["total_yield_m3_ha"]).any():
        page.paragraph(f"The table has gaps: {UNRECORDED}.", warning=True)
        return
    yearly = yield_table(stand, trees, 1)

    def increment(chart: "Chart") -> None:
        chart.name("Annual increment", "Year", "m³/ha")
        for name in ("current", "mean"):
            chart.series(name.capitalize(), yearly["age"], yearly[f"{name}_increment_m3_ha"])

    volume = _with_removals(stand, "volume_m3_ha", "{}_volume_m3_ha")
    dry = _with_removals(stand, "aboveground_wood_dry_kg_ha", "{}_wood_dry_kg_ha")
    drawings: list[Drawing] = [
        partial(stacked_by_year, "Total yield", "m³/ha", stand, volume),
        increment,
    ]
    if len(dry) > 1:
        tonnes = {name: kg / 1000 for name, kg in dry.items()}
        drawings.append(partial(stacked_by_year, "Dry stems and branches", "t/ha", stand, tonnes))
    page.charts(*drawings)


def _with_removals(stand: Arrays, standing: str, removed: str) -> Arrays:
    """A column of what stands, and the sum so far of each way of leaving that has happened."""
    parts = {"standing": np.nan_to_num(stand.get(standing, 0))}
    for way in _WAYS:
        if (gone := np.nan_to_num(stand.get(removed.format(way), 0))).any():
            parts[f"{way} so far"] = np.cumsum(gone)
    return parts


def _any(table: Arrays, way: str) -> bool:
    return bool(table[f"{way}_per_ha"].any() or table[f"{way}_volume_m3_ha"].any())


def add_stems(page: Page, stand: Arrays, trees: Arrays) -> None:
    """The stem map and the diameters of the last year, and the way of the stem number."""
    living = trees["alive"] > 0
    years = trees["year"][living].astype(np.int64)
    count, with_dbh = (
        np.bincount(years, weights, len(stand["year"]) + 1)[1:]
        for weights in (None, trees["dbh_m"][living] > 0)
    )
    has_dbh = (count > 0) & (with_dbh >= _BREAST_HIGH * count)
    alive = living & (trees["year"] == len(stand["year"]))
    column, where = ("dbh_m", "at 1.3 m") if has_dbh[-1] else ("base_diameter_m", "at the base")
    x, y, diameter, grammar = (trees[name][alive] for name in ("x", "y", column, "grammar"))

    def stem_map(chart: "Chart") -> None:
        chart.name("Stem map", "East (m)", "North (m)")
        for name in dict.fromkeys(grammar.tolist()):
            chart.discs(name, *(each[grammar == name] for each in (x, y, 4 * diameter)))
        shape = (np.ptp(y) + 1) / (np.ptp(x) + 1) if len(x) else 0
        chart.grid, chart.height = "both", 52 + round(380 * min(max(shape, 0.3), 1))

    def distribution(chart: "Chart") -> None:
        cm = 100 * diameter[diameter > 0]
        span = np.multiply(cm.mean(), [0.75, 1.25]) if len(cm) else ()  # or alike trees look unlike
        width = chart.histogram(cm, stems_per_tree(stand, trees), span)
        label = f"Diameter {where}, in classes of {width:g} cm"
        chart.name("Diameter distribution", label, "stems/ha")

    text = "The living trees of the last year. On the map, stems are drawn four times too thick."
    drawings = [stem_map]
    if trees["copy"][alive].any():
        text += " They are copies of the tree that was grown, and so have no diameter distribution."
    else:
        drawings.append(distribution)
    if has_dbh[-1] and (short := int(count[-1] - with_dbh[-1])):
        text += f" The trees below 1.3 m are left out: {short} of {count[-1]}."
    if len(np.unique(stand["stems_per_ha"][has_dbh])) > 1:
        drawings.append(partial(_density_by_size, stand, has_dbh))
        text += (
            " Reineke's line has the slope −1.605, and goes through the stand's most crowded year."
            " Its density index is the number of stems that it allows at 25 cm."
        )
    page.section("Stems", text)
    page.charts(*drawings, tall=len(drawings) > 2)


def _self_thinning_years(stand: Arrays) -> Bools:
    """The years in which trees died, after a tenth had, in a stand that nobody had yet thinned."""
    died = np.cumsum(stand["died_per_ha"])
    is_crowded = died >= _CROWDED * (stand["stems_per_ha"] + died)
    is_untouched = np.cumsum(stand["thinned_per_ha"]) == 0
    return np.asarray(is_crowded & is_untouched & (stand["died_per_ha"] > 0))


def _density_by_size(stand: Arrays, has_dbh: Bools, chart: "Chart") -> None:
    """The stand's way, Reineke's line through its densest year, and a fit where it thins itself."""
    diameter, density = 100 * stand["quadratic_mean_dbh_m"][has_dbh], stand["stems_per_ha"][has_dbh]
    dying = _self_thinning_years(stand)[has_dbh]
    has_fit = len(np.unique(diameter[dying])) >= 3
    title = "Self-thinning" if has_fit else "Stem number and diameter"
    chart.name(title, "Quadratic mean diameter (cm)", "stems/ha")
    chart.axes.set(xscale="log", yscale="log")
    shown = diameter >= diameter[np.argmax(density < density[0])] / 2.5  # not all of its youth
    chart.series("The stand", diameter[shown], density[shown])

    def line(name: str, ends: Floats, at_25_cm: float, slope: float) -> None:
        chart.series(name, ends, at_25_cm * (ends / 25) ** slope, style="dashed")

    index = float(np.max(density * (diameter / 25) ** -REINEKE_SLOPE))
    start = 25 * (1.25 * density.max() / index) ** (1 / REINEKE_SLOPE)
    name = f"Reineke, index {index:,.0f}"
    line(name, np.array([start, 1.1 * diameter.max()]), index, REINEKE_SLOPE)
    if has_fit:
        slope, level = np.polyfit(np.log(diameter[dying] / 25), np.log(density[dying]), 1)
        name = f"Fit to {dying.sum()} years with deaths, slope {slope:.2f}".replace("-", "−")
        line(name, diameter[dying][[0, -1]], np.exp(level), slope)
    chart.grid = "both"

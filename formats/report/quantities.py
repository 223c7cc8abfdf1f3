"""The titles and units of the tables' columns, and the chart of a column by year."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...common.arrays import Floats
from ...common.errors import InputError, suggest
from ..result_columns import added_columns

if TYPE_CHECKING:
    from .charts import Chart

Table = Mapping[str, Any]
"""Columns by name, as lists or arrays."""
Tables = Mapping[str, Table]


class Caption(NamedTuple):
    """A column's title and unit in a chart. `factor` converts the table's values to that unit."""

    title: str
    unit: str = ""
    factor: float = 1


_QUANTITIES = {
    "base_diameter_m": Caption("Diameter at the base", "cm", 100),
    "dbh_m": Caption("Diameter at 1.3 m", "cm", 100),
    "wood_dry_kg": Caption("Dry wood with roots", "kg"),
    "mean_dbh_m": Caption("Mean diameter at 1.3 m", "cm", 100),
    "quadratic_mean_dbh_m": Caption("Quadratic mean diameter", "cm", 100),
    "volume_m3_ha": Caption("Stem volume", "m³/ha"),
    "stems_per_ha": Caption("Density", "stems/ha"),
    "gpp_kgC": Caption("Gross photosynthesis", "kg C"),
    "gpp_kgC_ha": Caption("Gross photosynthesis", "kg C/ha"),
    "lai": Caption("Leaf area index", "m²/m²"),
    "active_leaf_area": Caption("Green leaf area", "m²", 1e-4),
    "Q": Caption("Production Q", "g"),
    "Q_over_D": Caption("Supply over demand, Q/D", "g"),
}
_UNITS = {unit: unit for unit in ("m", "cm", "mm", "g", "kg", "MJ")}
_UNITS |= {"m2": "m²", "m3": "m³", "kgC": "kg C", "g_m2": "g/m²", "per_ha": "stems/ha"}
_UNITS |= {"m2_ha": "m²/ha", "m3_ha": "m³/ha", "kg_ha": "kg/ha", "kgC_ha": "kg C/ha"}
_UNITS |= {"t_ha": "t/ha"}
_MOST_ADDED = 3
_MAIN_COLUMNS = (
    ("mean_height_m", "mean_dbh_m", "volume_m3_ha", "stems_per_ha", "basal_area_m2_ha", "lai"),
    ("height_m", "base_diameter_m", "wood_dry_kg", "leaf_area_m2"),
    ("metamers", "active_leaf_area", "Q", "Q_over_D"),
)


def quantity(column: str) -> Caption:
    """The title and unit of a column. Most names end in their unit, as `crown_base_m` does."""
    ending = max((each for each in _UNITS if column.endswith(f"_{each}")), key=len, default="")
    title = column.removesuffix(f"_{ending}").replace("_", " ").capitalize()
    unit = "g" if column.endswith("_mass") else _UNITS.get(ending, "")
    return _QUANTITIES.get(column, Caption(title, unit))


def main_columns(columns: Iterable[str], most: int = 4) -> list[str]:
    """The few columns that are shown and analysed unless the user names others.

    They are `most` of lgrow's, and the first few that the grammar has added.
    """
    names = list(columns)
    usual = next((main for main in _MAIN_COLUMNS if set(main) <= set(names)), names)
    return [*usual[:most], *added_columns(names)[:_MOST_ADDED]]


def checked(names: Sequence[str], known: Collection[str], what: str = "column") -> Sequence[str]:
    """The names that a user asks to plot. One that is not among the known is an `InputError`."""
    for name in names:
        if not isinstance(name, str):
            raise InputError(f"{name!r} is not a name", 'Give names singly, as in plot("a", "b").')
        if name not in known:
            raise InputError(f"there is no {what} {name} to plot", suggest(name, known, f"{what}s"))
    return names


def scaled(column: str, values: Any) -> Floats:
    """Values of a column, converted to the unit that `quantity` gives."""
    return np.asarray(np.array(values, float) * quantity(column).factor)


def growth(column: str, time: str, curves: Tables, observed: Tables, chart: "Chart") -> None:
    """Draw a column against the column `time`: a line for each curve, and the observed as points.

    A table's column `NAME_sd` gives a band or whiskers. Observations after the lines are left out.
    """
    chart.name(quantity(column).title, time.capitalize(), quantity(column).unit)
    for name, table in curves.items():
        values, spread = (scaled(column, table.get(n, np.nan)) for n in (column, f"{column}_sd"))
        chart.series(name, table[time], values, spread)
    last = max(max(table[time], default=0) for table in curves.values())
    for name, table in observed.items():
        years, values = np.array(table["year"]), scaled(column, table.get(column, np.nan))
        if (shown := (years <= last) & np.isfinite(values)).any():
            chart.series(name, years[shown], values[shown], style="point")


def stacked_by_year(title: str, unit: str, table: Table, parts: Table, chart: "Chart") -> None:
    """Draw a bar of the parts for each year, or cycle, of a table."""
    time = next(iter(table))
    chart.name(title, time.capitalize(), unit)
    chart.stack(table[time], {name.capitalize(): part for name, part in parts.items()})

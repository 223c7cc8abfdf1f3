"""The report of one run, and the charts of `Run.plot`."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...engine.timber.analysis import StemAnalysis
from ...engine.tree import Tree
from ...turtle.pictures.picture import draw
from ..checkpoints import Arrays, Checkpoint
from ..result_columns import added_columns
from ..runs import RunManifest
from .days import add_days
from .page import Page
from .quantities import Tables, checked, growth, main_columns, quantity, stacked_by_year
from .stands import add_stems, add_yield

if TYPE_CHECKING:
    from .charts import Chart, Drawing

_OF_THE_SPLIT = (
    "The split stem is drawn far too wide, and shows one knot on each side of a whorl."
    " The command lgrow stem gives the taper, rings and knots of any tree as tables."
)
_MOST_ORGANS_DRAWN = 1_000_000  # about one for each pixel
_OF_THE_MEAN_TREE = "A species' output is that of the mean living tree."


def run_drawings(last: Checkpoint, columns: Sequence[str], observed: Tables) -> list["Drawing"]:
    """A chart by year of each column of the summary or the stand; by default, the main ones."""
    table = {**last.tables["summary"], **last.tables.get("stand", {})}
    time, *known = table
    names = checked(columns, known) or main_columns(known, 6)
    curves = {"lgrow": table | {last.unit: table[time]}}  # a plain grammar's years are steps
    return [partial(growth, name, last.unit, curves, observed) for name in names]


def run_report(manifest: RunManifest, last: Checkpoint, observed: Tables) -> str:
    """The HTML of a run's report, from its last checkpoint and the grammar's observations."""
    summary, stand = last.tables["summary"], last.tables.get("stand")
    weather = f", weather from {manifest.weather_file}" if manifest.weather_file else ""
    age = f"{last.year} {last.unit}{'' if last.year == 1 else 's'}"
    subtitle = f"{age}, seed {manifest.seed}{weather} · lgrow {manifest.lgrow_version}"
    page = Page(manifest.name, subtitle)
    table = stand or summary
    headlines = [name for name in main_columns(list(table)[1:], 6) if name not in last.pools]
    shown = {name: quantity(name) for name in headlines[:6]}
    figures = [(q.title, v * q.factor, q.unit) for n, q in shown.items() for v in table[n][-1:]]
    scene = last.drawable(_MOST_ORGANS_DRAWN)
    page.headline(figures, draw(scene, size=(1000, 800) if stand else (800, 900)))
    if last.ended:
        page.paragraph(last.ended, warning=True)
    for message in last.warnings:
        page.paragraph(f"Warning: {message}", warning=True)
    page.section("Growth")
    added = [name for name in added_columns([*summary, *(stand or ())]) if name not in last.pools]
    usual = [name for name in headlines if name not in added]
    page.charts(*run_drawings(last, usual, observed))
    if stand and last.year:
        add_yield(page, stand, last.tables["trees"])
    if added:
        page.section("The model's own results", _OF_THE_MEAN_TREE * bool(stand))
        page.charts(*run_drawings(last, added, observed))
    if "daily" in last.tables:
        add_days(page, last.tables["daily"], table)
    if stand and last.year:
        add_stems(page, stand, last.tables["trees"])
    if "carbon_residual_kgC" in summary and last.year:
        _add_carbon(page, summary, last.pools, "the mean living tree" if stand else "the tree")
        tallest = 0 if last.replicas else int(np.argmax(last.heights))
        _add_structure(page, last.scene[tallest].tree, bool(stand))
    if "Q_over_D" in summary:
        _add_sinks(page, summary)
    _add_method(page, manifest, last)
    return page.html()


def _add_carbon(page: Page, summary: Arrays, pools: list[str], whose: str) -> None:
    ways = ("respiration", "rhizodeposition", "litter", "harvest")
    losses = {n: -np.nan_to_num(summary[f"{n}_kgC"]) for n in ways if f"{n}_kgC" in summary}
    flows = {"photosynthesis": summary["photosynthesis_kgC"]}
    flows |= {name: loss for name, loss in losses.items() if loss.any()}
    stores = {n: summary[f"{n}_kgC"] for n in ("stem", "branch", "root", "foliage", "reserve")}
    stores |= {name.removesuffix("_kgC"): np.nan_to_num(summary[name]) for name in pools}
    residual = np.abs(summary["carbon_residual_kgC"]).max()
    page.section(
        "Carbon",
        f"The budget of {whose}. The flows minus the growth measured on the organs come to at most"
        f" {residual:.1e} kg C in any year. That checks the bookkeeping, not the biology.",
    )

    def flows_and_growth(chart: "Chart") -> None:
        stacked_by_year("Flows", "kg C a year", summary, flows, chart)
        chart.series("Growth", summary["year"], sum(flows.values()))

    page.charts(flows_and_growth, partial(stacked_by_year, "Stores", "kg C", summary, stores))


def _add_sinks(page: Page, summary: Arrays) -> None:
    organs = ("leaf", "internode", "fruit", "ring", "root")
    masses = {name: summary[f"{name}_mass"] for name in organs if f"{name}_mass" in summary}
    sinks = {name: summary[f"D_{name}"] for name in ("buds", "expansion", "rings")}
    sinks["roots"] = np.maximum(summary["D"] - sum(sinks.values()), 0)
    page.section("Sources and sinks", "All that a cycle produces is shared out at its end.")
    page.charts(
        partial(stacked_by_year, "Demand D", "Sink", summary, sinks),
        partial(stacked_by_year, "Fresh mass, with shed leaves", "g", summary, masses),
    )


def _add_structure(page: Page, tree: Tree, in_stand: bool) -> None:
    segments, leaves = tree.segments, tree.leaves
    analysis = StemAnalysis(tree)
    first = (analysis.number == 0) & (np.append(analysis.number, 1)[segments.parent] > 0)

    def taper(chart: "Chart") -> None:
        chart.name("Stem taper", "Diameter (cm)", "Height (m)")
        stem = segments.take(analysis.paths[0])
        heights = np.column_stack([stem.base[:, 2], stem.tip[:, 2]]).ravel()
        chart.outline("Wood", "#d9b98a", np.repeat(200 * stem.radius, 2), heights)
        if stem.heartwood_radius.any():
            widths = np.repeat(200 * stem.heartwood_radius, 2)
            chart.outline("Heartwood", "#7d4a2b", widths, heights)

    def foliage(chart: "Chart") -> None:
        heights = np.append((segments.base[:, 2] + segments.tip[:, 2]) / 2, leaves.centre[:, 2])
        layer = chart.profile(heights, np.append(segments.foliage_area, leaves.area))
        chart.name("Foliage by height", f"Leaf area (m² per {layer:g} m)", "Height (m)")

    def branches(chart: "Chart") -> None:
        chart.name("Branch diameter by height", "Mean diameter at the stem (cm)", "Height (m)")
        chart.profile(segments.base[first, 2], 200 * segments.radius[first], mean=True)

    has_foliage = len(leaves) or segments.foliage_area.any()
    crown = [draw for draw, has in ((foliage, has_foliage), (branches, first.any())) if has]
    has_stem = analysis.paths and len(analysis.paths[0]) > 1
    if not (crown or has_stem):
        return
    page.section("Structure", "The tallest tree that was grown." if in_stand else "")
    if not has_stem:
        page.charts(*crown)
    elif analysis.has_history:
        from .stems import SawnStem  # loads matplotlib

        sawn, stems = SawnStem(analysis), len(analysis.paths)
        page.paragraph(f"Of its {stems} stems, this is the tallest. " * (stems > 1) + _OF_THE_SPLIT)
        disc = partial(sawn.disc, analysis.usual_height(sawn.path))
        page.charts(sawn.whole, disc, *crown, tall=True)
    else:
        page.paragraph("An earlier lgrow began this run, and did not record rings and knots.")
        page.charts(taper, *crown)


def _add_method(page: Page, manifest: RunManifest, last: Checkpoint) -> None:
    page.section("Numbers and method")
    for name in ("summary", "stand"):
        if name in last.tables:
            page.table(last.tables[name], folded=f"{name}.csv")
    if manifest.parameters:
        parameters = {
            "Parameter": list(manifest.parameters),
            "Value": [str(value) for value in manifest.parameters.values()],
            "Meaning": [manifest.help.get(name, "") for name in manifest.parameters],
        }
        page.table(parameters, folded="Parameters")
    page.preformatted(manifest.grammar, folded="The grammar")
    for file in manifest.included:
        page.preformatted(file["text"], folded=file["name"])

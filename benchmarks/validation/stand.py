"""Sievänen et al. (2008)."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

import lgrow
from lgrow.formats.report.stands import REINEKE_SLOPE

from . import COMPARISON, PICTURES, beside, figure, percent, prose, table

HEIGHTS = {10: 2.7, 20: 5.7, 30: 8.8, 40: 12.0}
# Diameter in cm and volume in m³/ha before thinning: Varmola (1987) at 10, then Vuokila and
# Väliaho (1980).
YIELD_TABLES = {10: (3.3, 2.58), 20: (8.41, 40), 30: (11.91, 124.8), 40: (15.81, 193.6)}
DRY_TONNES = 2 / 1000  # in a kg of carbon
UNTHINNED = {"mode": "individual", "thinning": "off", "edge": "periodic", "plot_side": 7.0}
MORE_SAPWOOD = {  # the caption of Fig. 10
    "sapwood_ageing": 0.07,
    "ageing_after": 0,
    "core_at_40": 0.6,
    "pipes_into_stem": 1,
    "pipes_into_branch": 1,
}


def span(values):
    return f"{figure(values.min())} to {figure(values.max())}"


def section(_options):
    yield "## Pine stand"
    yield prose("""
        Sievänen et al. (2008). lgrow's values are means of five plots in replica mode. Nothing is
        fitted.
    """)
    sweep = lgrow.sweep("pine_stand", {"density_factor": [0.7, 1.0, 1.3]}, seeds=5)
    by_density = sweep.means.set_index(["density_factor", "year"])
    yield from development(by_density.loc[1.0])
    yield from proportions(by_density.loc[1.0])
    yield from sapwood(by_density.loc[1.0])
    yield from light(sweep.runs.query("density_factor == 1"))
    yield from density(by_density)
    yield from needles()
    yield from self_thinning()


def development(ours):
    yield "### Figs 4 and 5: development"
    yield prose("""
        **Test.** Heights and the second table are compared with the paper's simulation. Diameters
        and volumes are compared with yield tables, which come from field data.
    """)
    rows = [
        [
            *beside(f"Age {age}", height, ours.mean_height_m[age]),
            f"{YIELD_TABLES[age][0]:.3g} / {figure(100 * ours.mean_dbh_m[age])}",
            f"{YIELD_TABLES[age][1]:.3g} / {figure(ours.volume_m3_ha[age])}",
            ours.mean_crown_base_m[age],
        ]
        for age, height in HEIGHTS.items()
    ]
    heads = [
        "",
        "Height, m",
        "lgrow",
        "Gap",
        "dbh, cm: yield table / lgrow",
        "Volume, m³/ha: yield table / lgrow",
        "Crown base, m",
    ]
    yield table(heads, rows)
    closed = ours.loc[10:]
    production, foliage = closed.photosynthesis_kgC_ha, closed.foliage_kgC_ha
    trees = [lgrow.grow("pine_stand", years=20, seed=seed).scene[0].tree for seed in range(5)]
    branches = np.mean([(t.segments.lateral & (t.segments.order == 2)).sum() for t in trees])
    rising = ours.index[ours.mean_crown_base_m > ours.mean_crown_base_m[1] + 0.01]
    yield table(
        COMPARISON[:3],
        [
            ["Production from age 10, t dry/ha a year", "13 to 25", span(production * DRY_TONNES)],
            ["The same at 40", "", production[40] * DRY_TONNES],
            ["Needles from age 10, t dry/ha", "near 10", span(foliage * DRY_TONNES)],
            ["The same at 40", "", foliage[40] * DRY_TONNES],
            ["Production over needle mass", "1.2 to 1.9", span(production / foliage)],
            ["Branches at 20", "80", branches],
            [
                "Age at which the crown base first rises",
                "12",
                int(rising[0]) if len(rising) else "never",
            ],
        ],
    )
    yield prose("""
        **The paper's production cannot be reached with its own parameters.** An efficiency of
        0.6 kg C/GJ and a sky of 1200 MJ/m² give 14.4 t/ha if all the light is caught. This
        production is also net of growth respiration; gross photosynthesis is 1.25 times as much.
        The paper's needle mass is near the most that real stands carry, which is usually 5 to
        6 t/ha. The settings of the published runs are not known, so lgrow uses [those of the
        authors' program](models.md#pine-stand); unlike that program, it charges carbon for a new
        shoot's heartwood. The crown base stays too low, because a branch is kept as long as it has
        any needles.
    """)


def proportions(ours):
    yield "### Fig. 4c and 4d: the parts of the tree"
    columns = {
        "Needles, %": 100 * ours.needle_share,
        "Stem sapwood, %": 100 * ours.stem_sapwood_share,
        "Branches, %": 100 * ours.branch_share,
        "Needles, kg dry": ours.foliage_dry_kg,
        "Stem at the crown base, cm²": 1e4 * ours.crown_base_section_m2,
        "Needles on that, kg/m²": ours.foliage_dry_kg / ours.crown_base_section_m2,
    }
    rows = [[f"Age {age}", *(each[age] for each in columns.values())] for age in (5, *HEIGHTS)]
    yield table(["", *columns], rows)
    yield prose("""
        Neither a fit nor a test: the paper only plots these, so the table holds lgrow's values
        alone. Per cent are of the biomass above the ground, and the rest is the stem's heartwood.
        The paper says that its large trees have slightly fewer needles on a m² of stem than
        measured ones. In lgrow that ratio more than halves from age 10 to 20, as the stem at the
        low crown base thickens faster than the needles increase.
    """)


def sapwood(usual):
    yield "### Fig. 10: a greater need for sapwood"
    sweep = lgrow.sweep("pine_stand", seeds=5, parameters=MORE_SAPWOOD)
    more = sweep.means.set_index("year")
    settings = " ".join(f"`{name}={value}`" for name, value in MORE_SAPWOOD.items())
    yield prose(f"""
        **Test** of the direction of each change. The paper's experiment is {settings}. Each cell
        has the value with Table 1's parameters / with these.
    """)
    columns = {
        "Needles, % of biomass": ("needle_share", 100),
        "Stem sapwood, %": ("stem_sapwood_share", 100),
        "Production put into needles, %": ("needle_allocation", 100),
        "Needles, kg dry": ("foliage_dry_kg", 1),
        "Height, m": ("height_m", 1),
        "Stem, kg dry": ("stem_dry_kg", 1),
    }

    def cell(age, name, factor):
        return " / ".join(figure(factor * each[name][age]) for each in (usual, more))

    rows = [
        [f"Age {age}", *(cell(age, *column) for column in columns.values())]
        for age in (5, *HEIGHTS)
    ]
    yield table(["", *columns], rows)
    plot_sapwood(usual, more)
    yield "![The shares of needles and of stem sapwood by age](pictures/sapwood-experiment.png)"
    overtaken = usual.index[more.stem_sapwood_share < usual.stem_sapwood_share][0]
    yield prose(f"""
        As in the paper, less is put into needles, the needle mass is lower, and the share of stem
        sapwood first rises and then declines. The paper places that decline after the crown starts
        to rise, at 12 years. In lgrow the share is greatest at {more.stem_sapwood_share.idxmax()}
        years, and is below that of Table 1's tree from {overtaken}. The abstract also says that
        growth declines. In lgrow, height at 40 changes by
        {percent(100 * (more.height_m[40] / usual.height_m[40] - 1))} and production by
        {percent(100 * (more.photosynthesis_kgC[40] / usual.photosynthesis_kgC[40] - 1))}, **but the
        stem's mass by {percent(100 * (more.stem_kgC[40] / usual.stem_kgC[40] - 1))}**.
    """)


def plot_sapwood(usual, more):
    picture = Figure(figsize=(6, 4), layout="constrained")
    axes = picture.subplots()
    parts = (
        ("Needles", "needle_share", "#3f7f3a"),
        ("Stem sapwood", "stem_sapwood_share", "#96623d"),
    )
    for part, column, colour in parts:
        for case, tree, style in (("Table 1", usual, "-"), ("greater need", more, "--")):
            axes.plot(100 * tree[column], style, c=colour, label=f"{part}, {case}")
    axes.set(xlabel="Age (years)", ylabel="Share of the biomass above ground (%)")
    axes.set(xlim=(0, 40), ylim=(0, 80))
    axes.legend(frameon=False, ncols=2)
    picture.savefig(PICTURES / "sapwood-experiment.png", dpi=110)


def light(runs):
    yield "### The light that the stand catches"
    most = runs.groupby("seed").light_caught.max()
    every_tree = {"mode": "individual", "edge": "periodic", "plot_side": 6.0}
    grown = lgrow.grow("pine_stand", years=20, parameters=every_tree).stand.light_caught.max()
    yield prose(f"""
        **Test** against the conservation of energy. **Replica mode does not conserve light**, for
        it multiplies one tree's catch by the number of stems. In their best years the five plots
        catch {100 * most.min():.0f} to {100 * most.max():.0f} % of the light that falls on them.
        With every tree grown for 20 years, a periodic plot of 6 m catches at most
        {100 * grown:.0f} %. So judge a stand's yield in individual mode.
    """)


def density(by_density):
    yield "### Fig. 8: density"
    last = by_density.xs(40, level="year")[["mean_height_m", "mean_dbh_m"]]
    change = 100 * (last / last.loc[1.0] - 1)
    rows = [
        [
            percent(100 * (factor - 1)),
            *(f"{v:+.1f} %".replace("-", "−") for v in change.loc[factor]),
        ]
        for factor in (0.7, 1.3)
    ]
    yield table(["Stems", "Height at 40", "Diameter at 40"], rows)
    yield prose("""
        **Test.** In the paper, heights change by at most 3 %, and the denser stand has more slender
        stems.
    """)


def needles():
    yield "### Fig. 9: needle mass, and neighbours of another age"
    by_mass = lgrow.sweep(
        "pine_stand", {"needles_per_surface": [0.25, 0.66, 1.0]}, seeds=5, years=20
    )
    by_age = lgrow.sweep("pine_stand", {"age_gap": [-5, 5]}, seeds=5, years=20)
    rows = [
        [
            f"`{name}={getattr(row, name):g}`",
            row.height_m,
            100 * row.dbh_m,
            1000 * row.stem_kgC / 200,
            100 * row.needle_allocation,
        ]
        for name, sweep in (("needles_per_surface", by_mass), ("age_gap", by_age))
        for row in sweep.means.query("year == 20").itertuples()
    ]
    heads = ["Height, m", "dbh, cm", "Stem, dm³", "Production put into needles, %"]
    yield table(["The subject tree at 20", *heads], rows)
    yield prose("""
        **Test** of the direction of each change. The second row is the default. In the paper, more
        needles for the same wood give less growth, except at very low values, and strongly change
        the share that is put into needles (Fig. 9b). In lgrow that holds for height and for the
        share, but the stem is no larger at 0.25 than at 0.66. In the paper, older neighbours make
        the stem slender and younger ones make it thick, with little change in height. In lgrow,
        older neighbours also reduce height strongly, because they shade the tree from its first
        year. The paper does not say from which year its older neighbours were present.
    """)


def self_thinning():
    yield "### Self-thinning, which the paper does not simulate"
    yield prose("""
        **Test** against Reineke's rule. Every tree is grown, and none is felled.
    """)
    run = lgrow.grow("pine_stand", years=70, parameters=UNTHINNED, progress=True)
    stand = run.stand
    dying = stand[stand.died_per_ha.cumsum() > 0]
    diameter, stems = 100 * dying.quadratic_mean_dbh_m, dying.stems_per_ha
    slope, intercept = np.polyfit(np.log(diameter), np.log(stems), 1)
    plot_self_thinning(stand[stand.quadratic_mean_dbh_m > 0.02], diameter, slope, intercept)
    at_57 = stand.set_index("year").loc[57]
    alive = run.trees.query("alive == 1")
    spread = {age: alive[alive.year == age].dbh_m for age in (10, 40)}
    variation = [f"{100 * each.std() / each.mean():.0f} %" for each in spread.values()]
    yield "![Stems per hectare against diameter, on logarithmic axes](pictures/self-thinning.png)"
    yield prose(f"""
        One periodic plot of {UNTHINNED["plot_side"]:g} m, with {len(spread[10])} trees. The
        standard deviation of the diameters is {variation[0]} of their mean at 10 years and
        {variation[1]} at 40. The first tree starves in year {dying.year.iloc[0]}, and
        {(alive.year == 70).sum()} are left at 70. From the first death on, the regression of log
        density on log diameter has a **slope of {figure(slope)}**; Reineke's is −1.605. A
        shoot's `light` is relative to the best-lit shoot of its own tree, so a suppressed tree goes
        on making shoots and dies late. **The stand thins itself far too little**: Koivisto's yield
        table for natural stands has about 1500 stems a hectare at 57 years, 15 cm thick, and this
        plot has {at_57.stems_per_ha:.0f}, {100 * at_57.mean_dbh_m:.1f} cm thick. Ages above 40 are
        past those that the model was made for.
    """)


def plot_self_thinning(stand, diameter, slope, intercept):
    picture = Figure(figsize=(6, 4), layout="constrained")
    axes = picture.subplots()
    axes.loglog(
        100 * stand.quadratic_mean_dbh_m, stand.stems_per_ha, "o", ms=3, c="#3f7f3a", label="A year"
    )
    middle = np.exp(np.log(diameter).mean())
    for name, power, style in (("Fit", slope, "-"), ("Reineke", REINEKE_SLOPE, "--")):
        line = np.exp(intercept) * middle**slope * (diameter / middle) ** power
        axes.plot(diameter, line, style, c="#555", lw=1, label=f"{name}, slope {power:.4g}")
    axes.set(xlabel="Quadratic mean diameter (cm)", ylabel="Stems per hectare")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, integer=True))
        axis.set_major_formatter("{x:,.0f}")
    axes.minorticks_off()
    axes.legend(frameon=False)
    picture.savefig(PICTURES / "self-thinning.png", dpi=110)

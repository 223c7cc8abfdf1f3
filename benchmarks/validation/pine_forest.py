"""The stands of `pine_forest`, beside yield tables, mapped plots and a flux tower."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from . import TARGETS, figure, grown, prose, table, within
from .canopy import plot_days

SEEDS = range(3000, 3003)
UNTHINNED = {"planted": 5000, "thinning": "off"}

# By age, before thinning: height (m), dbh (cm), crown base (m), basal area (m²/ha), volume (m³/ha).
VUOKILA = {
    20: (6.09, 8.41, 2.42, 11.1, 40),
    40: (14.46, 15.81, 7.59, 26.6, 193.6),
    60: (19.62, 22.97, 10.73, 28.6, 276.9),
    80: (23.1, 28.62, 12.74, 32.8, 367.6),
}
# By age: stems/ha, dominant height (m), dbh (cm), basal area (m²/ha), volume (m³/ha).
KOIVISTO = {
    40: (2700, 14.9, 10.4, 26.6, 200),
    60: (1415, 21.1, 16.0, 32.9, 313),
    80: (940, 25.0, 21.6, 35.7, 407),
}


def rotations(options, **parameters):
    return [grown(options, "pine_forest", 80, seed, **parameters) for seed in SEEDS]


def stand_means(runs):
    rows = pd.concat(run.stand for run in runs)
    return rows.assign(dbh=100 * rows.mean_dbh_m).groupby("year").mean()


def living(run, year):
    return run.trees.query("year == @year and alive == 1")


def spread(runs, year):
    """The standard deviation of dbh over its mean, in a plot."""
    return np.mean([(d := living(run, year).dbh_m).std() / d.mean() for run in runs])


def around(label, kind, value, share, ours):
    low, high = (float(f"{value * factor:.3g}") for factor in (1 - share, 1 + share))
    return within(label, kind, low, high, ours)


def beside_table(heads, columns, published, ours):
    rows = [
        [
            str(age),
            *(
                f"{figure(ours[name][age])} ({theirs:,g})"
                for name, theirs in zip(columns, values, strict=True)
            ),
        ]
        for age, values in published.items()
    ]
    return table(["Age", *heads], rows)


def thinned(options):
    yield "## Thinned by the table"
    runs = rotations(options)
    ours = stand_means(runs)
    rows = [within("Height at 20, m", "Tuned", 5.5, 8.5, ours.mean_height_m[20])]
    for age in (40, 80):
        height, dbh, _, _, volume = VUOKILA[age]
        rows += [
            around(f"Height at {age}, m", "Tuned", height, 0.12, ours.mean_height_m[age]),
            around(f"dbh at {age}, cm", "Tuned", dbh, 0.12, ours.dbh[age]),
            around(f"Volume at {age}, m³/ha", "Tuned", volume, 0.2, ours.volume_m3_ha[age]),
        ]
    yield table(TARGETS, rows)
    yield prose("""
        The targets lie 12 % either side of the table of Vuokila and Väliaho (1980) for a site index
        of 27, and 20 % in volume. That table, as LIGNUM's program keeps it, is in brackets below.
    """)
    heads = ["Height, m", "dbh, cm", "Crown base, m", "Basal area, m²/ha", "Volume, m³/ha"]
    columns = ["mean_height_m", "dbh", "mean_crown_base_m", "basal_area_m2_ha", "volume_m3_ha"]
    yield beside_table(heads, columns, VUOKILA, ours)
    carbon = max(run.trees.carbon_residual_kgC.abs().max() for run in runs)
    water = max(run.stand.water_residual_mm.abs().max() for run in runs)
    light = ours[["light_caught", "light_to_wood", "light_to_soil", "light_escaped"]].sum(axis=1)
    volumes = [run.stand.volume_m3_ha.iloc[-1] for run in runs]
    yield prose(f"""
        **The total yield at 80 is {ours.total_yield_m3_ha[80]:.0f} m³/ha, and the table's 563**:
        the trees that are thinned out are smaller than the table's. **The crown base rises late**,
        for a few shoots keep a low branch alive, and then too high. The
        three seeds end with {min(volumes):.0f} to {max(volumes):.0f} m³/ha. The books close to
        {carbon:.0e} kg C and {water:.0e} mm, and those of light to
        {100 * (light - 1).abs().max():.1f} %.
    """)


def unthinned(options):
    yield "## Unthinned, from 5,000 stems a hectare"
    runs = rotations(options, **UNTHINNED)
    ours = stand_means(runs)
    rows = [
        around(f"Stems at {age}", "Tuned", KOIVISTO[age][0], 0.35, ours.stems_per_ha[age])
        for age in (40, 80)
    ]
    rows.append(within("SD of dbh over its mean, at 40", "Tuned", 0.25, None, spread(runs, 40)))
    yield table(TARGETS, rows)
    heads = ["Stems", "Dominant height, m", "dbh, cm", "Basal area, m²/ha", "Volume, m³/ha"]
    columns = ["stems_per_ha", "dominant_height_m", "dbh", "basal_area_m2_ha", "volume_m3_ha"]
    yield beside_table(heads, columns, KOIVISTO, ours)

    def slope(density, diameter):
        return figure(np.polyfit(np.log(diameter), np.log(density), 1)[0])

    stems, _, dbh, *_ = np.transpose(list(KOIVISTO.values()))
    ages, old = list(KOIVISTO), pd.concat(living(run, 80) for run in runs)
    yield prose(f"""
        In brackets is Koivisto's table of natural stands on Myrtillus sites. From 40 to 80 years,
        ln stems falls with ln dbh by the slope {slope(ours.stems_per_ha[ages], ours.dbh[ages])},
        and in the table by {slope(stems, dbh)}. At 80 the crowns are
        {100 * (1 - old.crown_base_m / old.height_m).mean():.0f} % of the height. The dominant
        trees are those of a planted stand, and at 40 are well ahead of the table's.
    """)


def plots(options):
    yield "## Mapped plots"
    trees = pd.read_csv(options.data / "ilomantsi-plots.csv.gz").query("pl == 1 and d > 0")
    by_plot = trees.groupby("plot")
    measured = by_plot[["V", "G", "Hdom"]].first().assign(cv=by_plot.d.std() / by_plot.d.mean())
    runs = rotations(options)
    ours, rows = stand_means(runs), []

    def add(label, kind, values, own):
        low, high = (float(f"{each:.3g}") for each in values.quantile([0.1, 0.9]))
        rows.append(within(label, kind, low, high, own))

    for age in (30, 40, 60):
        height = ours.dominant_height_m[age]
        alike = measured[(measured.Hdom - height).abs() <= 2]
        which = f"at {age}, beside {len(alike)} plots"
        add(f"Basal area {which}, m²/ha", "Test", alike.G, ours.basal_area_m2_ha[age])
        add(f"Volume {which}, m³/ha", "Test", alike.V, ours.volume_m3_ha[age])
    add("SD of dbh over its mean, at 40", "Tuned", measured.cv, spread(runs, 40))
    yield table(TARGETS, rows)
    yield prose("""
        The thinned stand beside managed plots in Ilomantsi whose dominant height is within 2 m of
        its own. Each range holds eight plots in ten. Those plots are much more open than the yield
        table: its basal area at 40 lies above that of every plot of its height. So a stand that
        follows the table must miss their ranges in youth. The trees of such plots also differ
        more in size than those that thinning from below leaves.
    """)


def hyytiala(options):
    """The tower's days, by the columns that its file has."""
    names = {
        0: "year",
        1: "month",
        2: "day",
        5: "gpp",
        7: "et",
        12: "par",
        14: "t",
        15: "vpd",
        17: "rain",
    }
    file = options.data / "hyytiala-daily-2000-2005.txt.gz"
    days = pd.read_csv(file, sep=r"\s+", header=None)[list(names)].rename(columns=names)
    return days.set_index(pd.to_datetime(days[["year", "month", "day"]]).rename("date"))


def tower(options):
    yield "## A flux tower"
    measured = hyytiala(options)
    units = {
        "par": "PAR (umol/m2/s)",
        "t": "Air temperature (C)",
        "vpd": "VPD (kPa)",
        "rain": "Rain (mm)",
    }
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "hyytiala.csv"
        measured[list(units)].rename(columns=units).to_csv(file)
        runs = [grown(options, "pine_forest", 40, seed, file) for seed in SEEDS]
    # The file's six years are used in turn, so the ages 35 to 40 have each of them once.
    ours = sum(run.daily for run in runs).div(len(runs)).query("year >= 35")
    ours.index = pd.to_datetime((2000 + (ours.year - 1) % 6) * 1000 + ours.day, format="%Y%j")
    days = measured.join(ours[["gpp_gC_m2", "evapotranspiration_mm"]], how="inner")
    years = days.groupby("year")[["gpp", "gpp_gC_m2", "et", "evapotranspiration_mm"]].sum()
    generated = stand_means(rotations(options)).gpp_kgC_ha / 10
    summer = days.query("6 <= month <= 8")
    water = days.et.corr(days.evapotranspiration_mm) ** 2
    rows = [
        within("GPP at 40, in the site's climate, g C/m²", "Tuned", 800, 1100, generated[40]),
        within(
            "GPP at 35 to 40, on the tower's weather", "Test", 800, 1100, years.gpp_gC_m2.mean()
        ),
        within("r² of daily GPP", "Test", 0.85, None, days.gpp.corr(days.gpp_gC_m2) ** 2),
    ]
    yield table(TARGETS, rows)
    two = days.loc["2002":"2003"].reset_index(drop=True)
    carbon, evaporated = (two.gpp, two.gpp_gC_m2), (two.et, two.evapotranspiration_mm)
    plot_days("hyytiala.png", "Days from 1 January 2002", carbon, evaporated)
    yield "![Daily photosynthesis and evapotranspiration at Hyytiälä](pictures/hyytiala.png)"
    yield prose(f"""
        The stand is grown on the daily weather of Hyytiälä, 2000 to 2005, where the pines were
        about 40 years old. The tower gives {years.gpp.mean():,.0f} g C/m² a year, with the
        undergrowth, which lgrow lacks. At the same ages, the site's generated weather gives
        {generated.loc[35:40].mean():,.0f}. The constants of `DailyLightUse` were not fitted, but
        their equations were developed at this site and others like it. Most of the r² is the
        course of the seasons: from June to August alone it is
        {summer.gpp.corr(summer.gpp_gC_m2) ** 2:.2f}, and between the six years' sums
        {years.gpp.corr(years.gpp_gC_m2) ** 2:.2f}. Evapotranspiration is
        {years.evapotranspiration_mm.mean():.0f} mm a year against the tower's
        {years.et.mean():.0f}, with a daily r² of {water:.2f}.
    """)


def sites(options):
    yield "## Other sites"
    rows = []
    for index in (21, 27, 33):
        stand = grown(options, "pine_forest", 100, SEEDS[0], plot_side=8, site_index=index).stand
        old = stand.iloc[-1]
        gpp = stand.gpp_kgC_ha[34:40].mean() / 10
        rows.append(
            [str(index), old.dominant_height_m, old.mean_height_m, old.total_yield_m3_ha / 100, gpp]
        )
    heads = [
        "Dominant height at 100, m",
        "Mean height, m",
        "Mean increment, m³/ha",
        "GPP at 35 to 40, g C/m²",
    ]
    yield table(["`site_index`", *heads], rows)
    yield prose("""
        One seed on a plot of 8 m, which ends with three trees; its dominant height is that of the
        thickest. The site index scales the leader's growth and its limit, and a poorer site needs
        more roots. Both rules are assumed. No table of another site was at hand, so only the
        heights can be judged, and all three stands are thinned by the table for 27.
        Production differs little between them, probably too little.
    """)

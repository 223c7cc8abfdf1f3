"""Single leaves, and a canopy beside a flux tower."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import lgrow
from lgrow.engine.physiology import stomata
from lgrow.engine.physiology.transpiration import drying, pathway, transpiration
from lgrow.growth.model import load_model

from . import PICTURES, TARGETS, figure, prose, table, within


def leaves(options):
    yield "## Leaves"
    leaf = load_model("cottonwood").members[""].species.photosynthesis
    curves = pd.read_csv(options.data / "cottonwood-aci.csv")
    first = curves.query("step == 1 and 340 <= co2 <= 420 and A > 2")
    net, gs = leaf.leaf(0.85 * first.ppfd, first.temperature, first.vpd, first.co2)
    yield table(
        TARGETS,
        [
            within("Mean net assimilation, µmol/m²/s", "Input", 14.9, 17.5, net.mean()),
            within("Mean stomatal conductance, mol/m²/s", "Test", 0.26, 0.34, gs.mean()),
        ],
    )
    free, held, energy = (
        pd.read_csv(options.data / f"leaf-{name}.csv") for name in ("medlyn", "given-gs", "energy")
    )
    free_error = leaf.leaf(free.absorbed, free.temperature, free.vpd, free.co2)[0] - free.A
    enzymes = stomata.enzymes((75, 125, 1.125), 4.45, held.temperature, 1.0, held.co2)
    electrons = stomata.electron_transport(held.absorbed, enzymes.jmax)
    held_error = stomata.assimilation_through(held.gs, electrons, 1.0, enzymes) - held.A
    air = drying(energy.temperature, energy.vpd, energy.wind, energy.pressure, energy.width)
    path = pathway(energy.net_radiation, energy.wind, energy.sides, air)
    gap = 100 * (transpiration(energy.gs, path) / energy.E - 1)
    yield prose(f"""
        The targets are the means ± 2 standard errors of {len(first)} cottonwood leaves in full
        light (Barnes et al. 2017). The leaf's capacity was taken from the same study, so only the
        stomata are tested. In {len(free) + len(held)} cases, assimilation differs from the R
        package plantecophys by at most {max(free_error.abs().max(), held_error.abs().max()):.0e}
        µmol/m²/s. In {len(energy)} cases, transpiration is {figure(gap.min())} to
        {gap.max():+.1f} % off the unlinearised balance of energy; the median is
        {figure(gap.median())} %.
    """)


def tower(options):
    yield "## A beech forest in a drought"
    file = options.data / "DE-Hai_2018.csv.gz"
    measured = pd.read_csv(file, na_values=-9999)
    runs = [lgrow.grow("canopy", weather=file, seed=seed) for seed in range(1000, 1005)]
    # The tower keeps UTC+1, and its solar time is 18 minutes behind: one row, to the nearest.
    ours = sum(run.half_hours for run in runs).div(len(runs)).shift(1).bfill()
    day = np.arange(len(measured)) // 48 + 1
    summer, to_grams = (day >= 121) & (day <= 273), 1800 * 12e-6
    gpp, water = ours.gpp_umol_m2_s[summer], ours.evapotranspiration_mm[summer]
    daily = (ours.gpp_umol_m2_s * to_grams).groupby(day).sum()
    weekly = daily.rolling(7, center=True).mean()
    rows = [
        ("GPP, May to September, g C/m²", 693, 1179, gpp.sum() * to_grams),
        ("Evapotranspiration, mm", 184, 303, water.sum()),
        ("Half-hourly r² of GPP", 0.78, None, gpp.corr(measured.GPP_NT_VUT_REF) ** 2),
        ("Half-hourly r² of latent heat", 0.45, None, water.corr(measured.LE_F_MDS) ** 2),
        (
            "August's GPP over June's",
            0.15,
            0.45,
            daily.loc[213:243].mean() / daily.loc[152:181].mean(),
        ),
        (
            "Day on which GPP passes half its peak",
            110,
            130,
            int((weekly > weekly.max() / 2).idxmax()),
        ),
    ]
    yield table(TARGETS, [within(label, "Test", *values) for label, *values in rows])
    theirs = (measured.GPP_NT_VUT_REF * to_grams).groupby(day).sum()
    latent = (measured.LE_F_MDS * 1800 / 2.45e6).groupby(day).sum()
    evaporated = ours.evapotranspiration_mm.groupby(day).sum()
    plot_days("hainich.png", "Day of 2018", (theirs, daily), (latent, evaporated))
    yield "![Daily photosynthesis and evapotranspiration at Hainich](pictures/hainich.png)"
    autumn = daily.loc[244:304].sum() / theirs.loc[244:304].sum()
    yield prose(f"""
        `canopy` on the weather of the tower at Hainich, Germany, in 2018 (DE-Hai; A. Knohl and
        others, ICOS). The tower gives 936 g C/m² and 204 mm, but its fluxes of energy add up to
        only 74 % of what comes in. So the range for GPP is ± 26 %, and that for water reaches from
        the measured to the corrected sum, ± 10 %. lgrow lies high in both. No value of `canopy` was
        fitted, but the assumed ones, and those of `Seasons`, come from an earlier trial on this
        same year. **In September and October GPP is {100 * (autumn - 1):.0f} % too high**, for
        nothing remembers the drought's damage.
    """)


def plot_days(name, time_label, carbon, water):
    """`carbon` and `water` are each the tower's series and lgrow's."""
    picture = Figure(figsize=(7, 4.4), layout="constrained")
    labels = "GPP (g C/m² a day)", "Evapotranspiration (mm a day)"
    for axes, (theirs, ours), label in zip(
        picture.subplots(2, sharex=True), (carbon, water), labels, strict=True
    ):
        axes.plot(theirs, ".", ms=3, c="#555", label="Tower")
        axes.plot(ours, lw=1, c="#3f7f3a", label="lgrow")
        axes.set_ylabel(label, fontsize=8)
    axes.set_xlabel(time_label)
    axes.legend(frameon=False)
    picture.savefig(PICTURES / name, dpi=110)

"""The yield table and the forester's charts, worked by hand."""

import numpy as np
import pytest
from designed_trees import assert_table, grow
from matplotlib.figure import Figure
from pytest import approx

import lgrow
from lgrow.engine.timber.yields import yield_table
from lgrow.formats.report.charts import Chart
from lgrow.formats.report.page import Page
from lgrow.formats.report.stands import add_stems, add_yield

pytestmark = pytest.mark.filterwarnings("ignore:.* in year ")

# Five stems of 2 m on 5 m². Tree k has a cross-section of (k + 1) · year · 10 cm², so a volume of
# (k + 1) · year · 4 m³/ha. Tree 0 is thinned at age 3, tree 1 dies in year 5, tree 2 is felled in
# year 8, and tree 4 loses its upper quarter in year 9.
FATES = """
    import numpy as np
    def live(plant):
        k, year = round(plant.position[0] - 0.5), plant.period.year
        plant.tree.segments.radius[:] = np.sqrt((k + 1) * year * 1e-3 / np.pi)
        if (k, year) == (1, 5):
            plant.die("of drought")
        if (k, year) == (2, 8):
            fell()(plant)
        if (k, year) == (4, 9):
            plant.harvest(above=1.5)
    schedule = [live]
    thinning = Thinning(density=Curve({0: 10_000, 3: 8_000}, steps=True), choose="below")
    site = replace(site, stand=Stand(layout=read_stem_map("five.csv", plot=(0, 0, 5, 1)), thinning=thinning))
"""  # noqa: E501


@pytest.fixture
def run(save):
    save("x,y\n" + "".join(f"{k + 0.5},0.5\n" for k in range(5)), "five.csv")
    return grow("F(2, 1) [ Leaf(0.01) ]", FATES, years=10)


def test_a_worked_yield_table(run):
    ages = np.array([3, 5, 8, 9, 10])
    stems, shares = np.array([5, 3, 2, 2, 2]), np.array([15, 12, 9, 9, 9])
    total = np.array([180, 292, 436, 472, 503])
    worked = {
        "age": ages,
        "stems_per_ha": 2000 * stems,
        "dominant_height_m": [2, 2, 2, 1.5, 1.5],
        "mean_height_m": [2, 2, 2, 1.75, 1.75],
        "quadratic_mean_dbh_m": 2 * np.sqrt(shares * ages * 1e-3 / stems / np.pi),
        "basal_area_m2_ha": 2 * shares * ages,
        "volume_m3_ha": [180, 240, 288, 279, 310],
        "thinned_per_ha": [2000, 0, 0, 0, 0],
        "thinned_volume_m3_ha": [12, 0, 0, 0, 0],
        "harvested_per_ha": [0, 0, 2000, 0, 0],
        "harvested_volume_m3_ha": [0, 0, 96, 45, 0],
        "died_per_ha": [0, 2000, 0, 0, 0],
        "died_volume_m3_ha": [0, 40, 0, 0, 0],
        "remaining_per_ha": [8000, 6000, 4000, 4000, 4000],
        "remaining_volume_m3_ha": [168, 240, 288, 279, 310],
        "total_yield_m3_ha": total,
        "mean_increment_m3_ha": total / ages,
        "current_increment_m3_ha": [60, 56, 48, 36, 31],
    }
    assert_table(run.yield_table(5), worked)
    assert run.stand.total_yield_m3_ha[ages - 1].tolist() == approx(total)
    assert run.yield_table().age.tolist() == list(range(1, 11))

    assert run.stem(4).taper.volume_m3.sum() == approx(150 / 2000)
    assert run.stem().tree == 3
    for tree, fate in ((0, "felled in year 4"), (1, "died in year 5"), (9, "from 0 to 4")):
        with pytest.raises(lgrow.InputError, match=fate):
            run.stem(tree)
    with pytest.raises(lgrow.InputError, match="the step is 0"):
        run.yield_table(0)


class Charts(Page):
    """Keeps a page's charts by their titles, without drawing them."""

    def charts(self, *drawings, tall=False):
        made = [Chart(Figure().add_subplot()) for _ in drawings]
        for draw, chart in zip(drawings, made, strict=True):
            draw(chart)
        self.by_title = {chart.title: chart for chart in made}


def made_up(stems, diameters, thinned=0):
    """The tables of a stand on 0.1 ha, whose trees are all alike and 1 m³ each."""
    stems, years = np.array(stems), np.arange(1, len(stems) + 1)
    thinned, lost = thinned + 0 * stems, -np.diff(stems, prepend=stems[0])
    stand = {"year": years, "stems_per_ha": stems, "quadratic_mean_dbh_m": np.array(diameters)}
    stand |= dict.fromkeys(("dominant_height_m", "mean_height_m", "basal_area_m2_ha"), years)
    stand |= {"thinned_per_ha": thinned, "died_per_ha": lost - thinned, "volume_m3_ha": stems}
    stand |= {"thinned_volume_m3_ha": thinned, "died_volume_m3_ha": lost - thinned}
    year = np.repeat(years, stems // 10)
    trees = {"year": year, "dbh_m": np.array(diameters)[year - 1], "alive": 0 * year + 1}
    zeros = ("x", "y", "copy", "thinned", "leaf_area_m2", "root_kgC", "respiration_kgC")
    return stand, trees | dict.fromkeys(zeros, 0 * year) | {"grammar": np.full(len(year), "a")}


def test_the_self_thinning_line_is_fitted_where_a_crowded_stand_loses_trees():
    # One early death, and then N = 1000 · (D / 0.1 m)^-2.
    stand, trees = made_up([5000, 4990, 4000, 1000, 250], [0.01, 0.02, 0.05, 0.1, 0.2])
    add_stems(page := Charts(""), stand, trees)
    names = [name for name, *_ in page.by_title["Self-thinning"].key]
    index = 4000 * (5 / 25) ** 1.605
    assert names[1:] == [f"Reineke, index {index:.0f}", "Fit to 3 years with deaths, slope −2.00"]
    [tips] = page.by_title["Diameter distribution"].tips.values()
    assert sum(float(tip.split(": ")[1]) for tip in tips) == 250

    stand["thinned_per_ha"][1] = 10
    add_stems(page, stand, trees)
    assert len(page.by_title["Stem number and diameter"].key) == 2


def test_a_stand_that_is_thinned_every_year_gets_a_row_every_five():
    stand, trees = made_up(1000 - 10 * np.arange(22), [0.1] * 22, 10 * (np.arange(22) > 0))
    table = yield_table(stand, trees)
    assert table["age"].tolist() == [5, 10, 15, 20, 22]
    assert table["thinned_per_ha"].tolist() == [50, 50, 50, 50, 10]
    assert table["total_yield_m3_ha"].tolist() == [1000] * 5

    del stand["thinned_volume_m3_ha"]  # as in format 1
    add_yield(page := Page(""), stand, trees)
    assert np.isnan(yield_table(stand, trees)["total_yield_m3_ha"]).all()
    assert "did not record the volumes" in page.html()

import gc

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import lgrow
from lgrow.common.team import ALONE
from lgrow.engine.light.absorption import illuminate
from lgrow.engine.light.scene import Scene
from lgrow.engine.tree import Tree
from lgrow.growth.model import load_model
from lgrow.growth.processes.launch import RunOptions, launch
from lgrow.growth.stands.lighting import PeriodLighting
from lgrow.parts import ExactLight, Scatter, read_stem_map

pytestmark = [
    pytest.mark.filterwarnings("error::lgrow.InputWarning"),
    pytest.mark.filterwarnings(
        "ignore:.*(the stand absorbs|too slender)"
    ),  # true of some of these stands
]

SMALL = {"plot_side": 3.0}
EVERY_TREE = SMALL | {"mode": "individual"}
MIXED = """
python {
    from lgrow.parts import *
    site = Site(sky=overcast_sky(4, 6), stand=Stand(layout=read_stem_map("stems.csv")))
}
derivation length: 4;
"""


def started(name, parameters, years=0):
    process, _ = launch(load_model(name, parameters), RunOptions(), years)
    process.start()
    for _ in range(years):
        process.advance(lambda _: None)
    return process


def light_scene(forest):
    lighting = PeriodLighting(forest.planting, forest.site_view(), forest.plot(), ALONE)
    return lighting.scene({stem: p.tree for stem, p in forest.plants.items()}, forest.stand_ins())


def assert_closes(run):
    trees = run.trees
    assert (trees.carbon_residual_kgC.abs() <= 1e-9 * trees.photosynthesis_kgC).all()


def test_the_papers_plot_has_433_stems_half_a_metre_apart():
    stems = Scatter(side=17, density=15000, hard_core=0.5).positions(np.random.default_rng(0))
    assert (len(stems), stems[0].tolist()) == (433, [8.5, 8.5])
    assert pdist(stems).min() >= 0.5 and 0 <= stems.min() < stems.max() <= 17
    with pytest.raises(lgrow.InputError, match="could not be placed"):
        Scatter(side=2, density=50000, hard_core=1).positions(np.random.default_rng(0))


@pytest.mark.pinned
def test_a_replica_stand_of_twenty_years_is_a_little_shorter_than_the_papers():
    run = lgrow.grow("pine_stand", years=21)
    stand = run.stand.set_index("year")
    # A known miss: the trees are 8 and 9 % shorter than the paper's.
    ratios = stand.mean_height_m[[10, 20]].values / [2.7, 5.7]
    assert ratios == pytest.approx([0.92, 0.91], abs=0.02)
    assert (stand.stems_per_ha[[6, 7, 12, 21]] * 0.0289).round().tolist() == [433, 202, 144, 57]
    assert stand.thinned_per_ha.sum() * 0.0289 == pytest.approx(433 - 57)
    last = run.trees.query("year == 21 and alive == 1")
    assert stand.basal_area_m2_ha[21] == pytest.approx((np.pi / 4 * last.dbh_m**2).sum() / 0.0289)
    assert stand.volume_m3_ha[21] == pytest.approx(last.stem_kgC.sum() / 200 / 0.0289)
    copies = last[last["copy"] == 1]
    assert np.hypot(copies.x - 8.5, copies.y - 8.5).min() > np.sqrt(10000 / (np.pi * 2000))
    assert_closes(run)


def test_replica_light_is_that_of_the_stand_built_out():
    forest = started("pine_stand", SMALL, years=5).forest
    scene, ((plant, stems),) = light_scene(forest), forest.groups(lambda plant: plant)
    built_out = Scene.of([plant.tree] * len(stems), forest.positions[stems], plot=scene.plot)
    ours = illuminate(scene, forest.site.sky, ExactLight())[1]
    assert ours == pytest.approx(
        illuminate(built_out, forest.site.sky, ExactLight())[1][: len(ours)]
    )
    assert (
        ours.sum()
        < 0.95 * illuminate(Scene.of([plant.tree]), forest.site.sky, ExactLight())[1].sum()
    )


def test_shifting_a_periodic_plot_changes_no_trees_light():
    forest = started("pine_stand", EVERY_TREE | {"edge": "periodic"}, years=4).forest
    before = illuminate(light_scene(forest), forest.site.sky, ExactLight())[1]
    forest.planting.positions = (forest.positions + np.array([1.3, 2.1])) % 3
    assert illuminate(light_scene(forest), forest.site.sky, ExactLight())[1] == pytest.approx(
        before
    )


def test_older_neighbours_make_a_thinner_stem():
    def stand(gap):
        return lgrow.grow("pine_stand", years=9, parameters={"plot_side": 6.0, "age_gap": gap})

    younger, even, older = (stand(gap) for gap in (-3, 0, 3))
    diameters = [run.summary.base_diameter_m.iloc[-1] for run in (younger, even, older)]
    assert diameters == sorted(diameters, reverse=True)
    heights = older.trees.query("year == 9 and alive == 1").height_m
    assert_closes(older)
    assert_closes(younger)
    assert heights.nunique() == 2 and heights.min() == older.summary.height_m.iloc[-1]


def test_individuals_spread_out_and_the_crowded_are_smaller():
    run = lgrow.grow(
        "pine_stand", years=9, parameters=EVERY_TREE | {"thinning": "off", "edge": "open"}
    )
    last = run.trees.query("year == 9")
    apart = np.linalg.norm(last[["x", "y"]].values[:, None] - last[["x", "y"]].values, axis=2)
    crowding = np.exp(-apart).sum(axis=1)
    assert np.corrcoef(crowding, last.wood_dry_kg)[0, 1] < -0.7
    assert last.wood_dry_kg.max() > 1.3 * last.wood_dry_kg.min()
    assert run.summary.height_m.iloc[-1] == pytest.approx(last.height_m.mean())
    assert_closes(run)


def test_thinning_from_below_takes_the_thinnest():
    trees = lgrow.grow("pine_stand", years=7, parameters=EVERY_TREE | {"thinning": "below"}).trees
    felled = trees.query("thinned == 1").tree
    before = trees.query("year == 6").set_index("tree").base_diameter_m
    assert len(felled) == 13 - 6 and before[felled].max() <= before.drop(felled).min()


def test_a_starving_tree_dies_and_the_others_go_on(save):
    save("x,y,grammar\n0,0,pine\n3,0,weak\n", "stems.csv")
    save('include "pine.l"; parameter light_use = 0.00001;', "weak.l")
    run = lgrow.grow(save(MIXED))
    assert run.trees.query("tree == 1")[["year", "alive"]].values.tolist() == [[1, 0]]
    assert run.trees.grammar.unique().tolist() == ["pine", "weak"]
    first = run.trees.query("year == 1")
    assert run.stand.lai[0] == pytest.approx(first.leaf_area_m2.sum() / (6 * 3))
    assert run.death is None and run.stand.died_per_ha[0] == run.stand.stems_per_ha[0]
    assert_closes(run)


def test_pine_and_maple_share_a_stand_and_its_shade(save):
    save("Plot 7\nX;Y;Grammar\n0;0;pine\n0,3;0;Maple.l\n30;0;pine\n", "stems.csv")
    run = lgrow.grow(
        save(MIXED), years=6, parameters={"pine.light_use": 0.0015, "maple.leaf_tilt": 0}
    )
    last = run.trees.query("year == 6")
    assert last.grammar.tolist() == ["pine", "maple", "pine"]
    # A pine has no randomness, so only the maple's shade can tell the two apart.
    assert last.wood_dry_kg.iloc[0] < 0.99 * last.wood_dry_kg.iloc[2]
    assert run.parameters["pine.light_use"] == 0.0015
    assert_closes(run)


@pytest.mark.parametrize(
    ("table", "parameters", "message"),
    [
        ("x,y,grammar\n0,0,pine\n1,0,mapel\n", {}, r"(?s)stems.csv:3.*Did you mean maple"),
        ("x,y,grammar\n0,0,pine\n0,0,pine\n", {}, r"stems.csv:3.*earlier one"),
        ("x,y,grammar\n0,0,pine\n1,one,pine\n", {}, r"stems.csv:3"),
        ("x,y,grammar\n0,0,pine\n1,0,poplar\n", {}, r"stems.csv:3.*4 periods a year"),
        ("x,y,grammar\n0,0,pine\n1,0,\n", {}, r"stems.csv:3.*no species"),
        ("x,y,grammar\n0,0,pine\n", {"pin.sky": "half"}, "Did you mean pine"),
        ("x,y,grammar\n0,0,pine\n", {"pine.skye": "half"}, "Did you mean sky"),
    ],
)
def test_mistakes_in_a_mixed_stand(save, table, parameters, message):
    save(table, "stems.csv")
    with pytest.raises(lgrow.InputError, match=message):
        lgrow.grow(save(MIXED), parameters=parameters)


def test_a_stem_maps_plot(save):
    save("x,y\n0,0\n2,0\n0,2\n2,2\n", "stems.csv")
    plot = read_stem_map("stems.csv").plot
    assert (plot.corner, plot.width, plot.depth) == ((-1, -1), 4, 4)
    with pytest.raises(lgrow.InputError, match=r"stems\.csv:3.*outside"):
        read_stem_map("stems.csv", plot=(0, 0, 1, 5))


def test_a_closer_plantation_has_smaller_trees():
    close, wide = (
        lgrow.grow("poplar_plantation", years=2, parameters={"spacing": spacing, "block": 2})
        for spacing in (0.4, 4.0)
    )
    assert close.summary.wood_dry_kg.iloc[-1] < 0.8 * wide.summary.wood_dry_kg.iloc[-1]
    assert wide.stand.stems_per_ha.iloc[-1] == pytest.approx(625)


@pytest.mark.slow
def test_a_cluster_that_would_stand_idle_is_not_used_in_silence():
    with pytest.warns(lgrow.InputWarning, match="cluster is not used"):
        assert lgrow.grow("poplar", years=1, cluster="local").years == 1


def test_a_tree_that_was_rebuilt_is_freed_without_the_garbage_collector():
    growth = lgrow.start("pine_stand", parameters={"mode": "individual", "plot_side": 2})
    growth.advance()
    gc.collect()
    gc.disable()
    try:
        before = sum(type(each) is Tree for each in gc.get_objects())
        growth.advance()
        assert sum(type(each) is Tree for each in gc.get_objects()) <= before
    finally:
        gc.enable()

"""A stand that is lit tile by tile, against the loop over all pairs of organs."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from light_scenes import beams, thicket

from lgrow.common.team import ALONE
from lgrow.engine.light.extinction import NEEDLE_SHOOT
from lgrow.engine.light.pairwise import PairwiseLight
from lgrow.engine.light.plot import BorderForest, Plot
from lgrow.engine.light.scene import Scene
from lgrow.engine.light.tiled import TiledLight, TileShade

PLOTS = [None, Plot(4, 4, periodic=True), Plot(4, 4, border=BorderForest(1.2, 0.2, 3.0))]


@settings(max_examples=12)
@given(st.integers(0, 999), st.sampled_from(PLOTS), st.sets(st.integers(0, 4), min_size=1))
def test_any_tiles_get_the_light_of_the_whole_and_the_bits_that_each_gets_alone(seed, plot, lit):
    rng, lit, middle = np.random.default_rng(seed), sorted(lit), np.array([2.0, 2.0, 0.0])
    trees = [thicket(rng, *rng.integers(0, 40, 2)) for _ in range(4)] + [thicket(rng, 3, 3)]
    places, directions = 3 * rng.random((5, 2)), beams(rng, 4)

    def scene_of(tiles):
        chosen = [trees[tile] for tile in tiles]
        return Scene.of(chosen, places[tiles], plot=plot, curves_of_the_whole=[NEEDLE_SHOOT])

    def light_on(tiles):
        own = [(tile, len(scene_of([tile]).foliated)) for tile in tiles]
        scene = scene_of(tiles)
        return scene.per_tree(TiledLight(shades, middle, own).transmission(scene, directions))

    shades = {tile: TileShade.of(scene_of([tile]), middle, ALONE) for tile in range(5)}
    whole = scene_of(list(range(5)))
    expected = whole.per_tree(PairwiseLight().transmission(whole, directions))
    for tile, found in zip(lit, light_on(lit), strict=True):
        np.testing.assert_allclose(np.hstack(found), np.hstack(expected[tile]), 1e-9, 1e-12)
        assert np.hstack(found).tobytes() == np.hstack(light_on([tile])[0]).tobytes()

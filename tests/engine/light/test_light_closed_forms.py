"""Both methods against answers that can be worked out on paper."""

import numpy as np
import pytest
from light_scenes import METHODS, ZENITH, level_leaves, shoots, thicket
from pytest import approx

from lgrow.common.errors import InputError
from lgrow.common.threads import limited_to
from lgrow.engine.curves import Curve
from lgrow.engine.light.absorption import illuminate
from lgrow.engine.light.exact import ExactLight
from lgrow.engine.light.extinction import Extinction
from lgrow.engine.light.scene import Scene
from lgrow.engine.light.sky import Sky, overcast_sky
from lgrow.engine.tree import Tree

both = pytest.mark.parametrize("method", METHODS, ids=repr)
X, Z = (1, 0, 0), (0, 0, 1)
DENSITY = 0.1 / (np.pi * 0.05**2 * 0.2)  # of the default of `shoots`
K_ACROSS, K_ALONG = 0.23, 0.184


def from_above(method, *trees, **options):
    return method.transmission(Scene.of(trees, **options), ZENITH)[0]


@both
def test_each_leaf_passes_its_gaps_and_its_transmittance(method):
    shares = from_above(method, level_leaves([(0, 0, z) for z in range(4)]))
    assert shares == approx([0.248**3, 0.248**2, 0.248, 1])


@both
@pytest.mark.parametrize(
    ("x", "y", "share"), [(0.099, 0, 0.248), (0, 0.049, 0.248), (0, 0.051, 1), (0.08, 0.04, 1)]
)
def test_a_leaf_shades_with_the_outline_of_its_ellipse(method, x, y, share):
    assert from_above(method, level_leaves([(x, y, 0), (0, 0, 1)]))[0] == approx(share)


@both
def test_leaves_in_one_plane_do_not_shade_each_other(method):
    assert list(from_above(method, level_leaves([(0, 0, 1), (0, 0, 1), (0.01, 0, 1)]))) == [1, 1, 1]


@both
@pytest.mark.parametrize(
    ("centre", "axis", "depth"),
    [
        ((0, 0, 1), X, K_ACROSS * 0.1),
        ((0, 0.03, 1), X, K_ACROSS * 0.08),
        ((0, 0.03, 1), Z, K_ALONG * 0.2),
        ((0, 0, 0.02), X, K_ACROSS * 0.07),  # the ray starts inside
        ((0, 0, 0), X, K_ACROSS * 0.05),  # the two coincide
        ((0, 0, -0.11), Z, 0),  # wholly behind
        ((0.11, 0, 1), X, 0),  # beyond the end
    ],
)
def test_needles_dim_a_ray_by_its_path_through_them(method, centre, axis, depth):
    shares = from_above(method, shoots([(0, 0, 0), centre], [X, axis]))
    assert shares[0] == approx(np.exp(-depth * DENSITY))


@both
def test_a_ray_along_a_joint_crosses_one_segment(method):
    shares = from_above(method, shoots([(0, 0, 0), (-0.1, 0, 1), (0.1, 0, 1)], [X] * 3))
    assert shares[0] == approx(np.exp(-K_ACROSS * 0.1 * DENSITY))


@both
@pytest.mark.parametrize("axis", [X, Z])
def test_bare_wood_is_opaque_if_asked(method, axis):
    leaves = level_leaves([(0, 0.009, 0), (0, 0.011, 0)])
    wood = shoots([(0, 0, 1)], [axis], foliage_area=0)
    assert list(from_above(method, leaves, wood)) == [0, 1]
    assert list(from_above(method, leaves, wood, wood_shades=[True, False])) == [1, 1]


@both
def test_twigs_block_if_asked_and_then_take_up_room(method):
    trees = level_leaves([(0, 0, 0), (0, 0.03, 0)]), shoots([(0, 0, 1)], [X])
    denser = 0.1 / (np.pi * (0.05**2 - 0.01**2) * 0.2)
    shares = from_above(method, *trees, twigs_shade=True)
    assert shares == approx([1, 0, np.exp(-K_ACROSS * 0.08 * denser)])


@both
def test_a_lone_shoot_absorbs_by_its_silhouette(method):
    angle, k = 0.6, 0.1 + 0.2 * 0.6
    scene = Scene.of([shoots([(0, 0, 0)], [X])], extinction=[([0, 1], [0.1, 0.3])])
    q_in, q_abs = illuminate(scene, Sky([[np.sin(angle), 0, np.cos(angle)]], [7.0]), method)
    silhouette = 2 * 0.2 * 0.05 * np.cos(angle) + np.pi * 0.05**2 * np.sin(angle)
    assert q_in == approx([7])
    assert q_abs == approx([7 * silhouette * (1 - np.exp(-k * 0.1 / silhouette))])


@both
@pytest.mark.parametrize("size", [0.1, 0.2])
def test_a_level_leaf_intercepts_the_horizontal_sum_times_its_area(method, size):
    q_in, q_abs = illuminate(Scene.of([level_leaves([(0, 0, 0)], size)]), overcast_sky(), method)
    assert q_in == approx([2054.92038])
    assert q_abs == approx([1200 * 0.8 * np.pi * size * size / 2])


@both
def test_organs_without_size_get_finite_light(method):
    tree = shoots([(0, 0, 0), (0, 0, 1)], [X, X], length=0.0, radius=0.0, foliage_radius=0.0)
    q_in, q_abs = illuminate(Scene.of([tree]), overcast_sky(), method)
    assert (list(q_in), list(q_abs)) == (approx([2054.92038] * 2), [0, 0])


@both
def test_nothing_to_light_and_nothing_to_light_it_with(method):
    for trees in ([], [Tree()], [shoots([(0, 0, 0)], [X], foliage_area=0)]):
        assert illuminate(Scene.of(trees), overcast_sky(), method)[0].shape == (0,)
    scene = Scene.of([level_leaves([(0, 0, 0)])])
    assert list(illuminate(scene, overcast_sky().scaled(0), method)[0]) == [0]
    assert method.transmission(scene, np.empty((0, 3))).shape == (0, 1)


def test_results_are_handed_back_by_tree():
    pine = shoots([(0, 0, 0), (0, 0, 1), (0, 0, 2)], [X] * 3, foliage_area=np.array([1, 0, 1]))
    scene = Scene.of([level_leaves([(0, 0, 0)] * 2), pine, Tree(), level_leaves([(0, 0, 0)])])
    parts = scene.per_tree(np.array([1.0, 2, 3, 4, 5]))
    assert [(list(segments), list(leaves)) for segments, leaves in parts] == [
        ([], [3, 4]),
        ([1, 0, 2], []),
        ([], []),
        ([], [5]),
    ]


def test_light_is_the_same_to_the_bit_on_any_threads():
    scene = Scene.of([thicket(np.random.default_rng(0), 3000, 2000, width=4)])
    results = []
    for threads in (1, 2, 5):
        with limited_to(threads):
            results.append(illuminate(scene, overcast_sky(), ExactLight()))
    assert len({np.array(result).tobytes() for result in results}) == 1


def test_a_random_method_sees_only_lit_sectors_and_repeats_with_its_seed():
    class Dice:
        def transmission(self, scene, directions, rng):
            asked.append(len(directions))
            return rng.random((len(directions), scene.receivers))

    def q_in(seed, threads):
        with limited_to(threads):
            return illuminate(scene, overcast_sky().half(), Dice(), np.random.default_rng(seed))[0]

    asked, scene = [], Scene.of([thicket(np.random.default_rng(0), 0, 5000)])
    first = q_in(1, 1)
    assert sum(asked) == 41
    assert np.array_equal(first, q_in(1, 3))
    assert not np.array_equal(first, q_in(2, 1))


@both
@pytest.mark.parametrize(("steps", "k"), [(False, 0.22), (True, 0.1)])
def test_extinction_may_be_given_as_a_curve(method, steps, k):
    tree = shoots([(0, 0, 0), (0, 0, 1)], [X, (np.cos(0.6), 0, np.sin(0.6))])
    shares = from_above(method, tree, extinction=[Curve({0: 0.1, 1: 0.3}, steps=steps)])
    assert shares[0] == approx(np.exp(-k * DENSITY * 0.1 / np.cos(0.6)))


@pytest.mark.parametrize("curve", [([], []), ([0, 1], [1]), ([1, 0], [1, 1]), ([0], [-1])])
def test_an_impossible_extinction_curve_is_refused(curve):
    with pytest.raises(InputError, match="extinction curve"):
        Extinction.of(curve)


@pytest.mark.parametrize(
    ("column", "value"),
    [("base", np.inf), ("direction", np.nan), ("length", np.nan), ("needle_reach", -1)],
)
def test_an_impossible_organ_is_refused(column, value):
    tree = thicket(np.random.default_rng(0))
    getattr(tree.segments, column)[np.argmax(tree.segments.foliage_area)] = value
    with pytest.raises(InputError, match="not a finite number"):
        Scene.of([tree])

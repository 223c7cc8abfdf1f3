"""The distance to the nearest wood in a bud's cone."""

import numpy as np
import pytest
from pytest import approx

from lgrow.engine.tree import Copies, Segments, Tree
from lgrow.parts import Cone

APEX, EAST = np.array([[1.0, 2.0, 3.0]]), np.array([[1.0, 0, 0]])


def speck(degrees, distance):
    """A very short segment whose tip is this far from the apex, and this far off east."""
    angle = np.radians(degrees)
    tip = APEX + distance * np.array([np.cos(angle), np.sin(angle), 0])
    return Copies(Tree(Segments.new(1, base=tip - [0, 0, 0.001], length=0.001)))


@pytest.mark.parametrize(
    ("degrees", "distance", "free"),
    [(29, 0.2, 0.2), (31, 0.2, 0.25), (0, 0.26, 0.25), (0, 0, 0.25)],
)
def test_the_usual_cone_is_30_degrees_wide_each_way_and_25_cm_long(degrees, distance, free):
    assert Cone().free_space(APEX, EAST, [speck(degrees, distance)]) == approx([free])


def test_every_bud_finds_its_nearest_wood():
    back = np.linspace(0, 0.1, 2100)
    scene = [speck(0, 0.12), speck(0, 0.07), speck(0, 0.1)]
    free = Cone().free_space(APEX - back[:, None] * EAST, EAST.repeat(2100, axis=0), scene)
    assert free == approx(0.07 + back)


def test_wood_is_found_to_a_sixteenth_of_the_reach():
    rod = Copies(Tree(Segments.new(1, base=APEX - EAST, direction=EAST, length=3.0)))
    along = np.linspace(0, 0.5, 101)[:, None] * EAST
    free = Cone(reach=0.4).free_space(APEX + along, EAST.repeat(101, axis=0), [rod])
    assert 0.4 / 16 * 0.75 < free.max() <= 0.4 / 16 + 1e-9


def test_a_copy_is_turned_and_then_shifted():
    tree = Tree(Segments.new(1, base=(0.5, 0, 0.999), length=0.001))
    quarter_turn = np.array([[0, -1, 0, 1.15], [1, 0, 0, 1.5], [0, 0, 1, 2], [0, 0, 0, 1]])
    assert Cone().free_space(APEX, EAST, [Copies(tree, quarter_turn[None])]) == approx([0.15])


def test_free_space_sees_only_what_is_ahead():
    wall = Tree(Segments.new(1, base=(0.1, -1, 0), direction=(0, 1, 0), length=2.0))
    headings = np.array([[1.0, 0, 0], [-1.0, 0, 0], [0.0, 1, 0]])
    free = Cone(half_angle=20, reach=0.2).free_space(np.zeros((3, 3)), headings, [Copies(wall)])
    assert free == pytest.approx([0.1, 0.2, 0.2], abs=2e-4)


def test_each_segment_of_a_tree_reaches_to_its_own_tip():
    bases = APEX + np.array([(0.9, 0, 0), (0.5, 0, 0), (0.7, 0, 0)])
    tree = Tree(Segments.new(3, base=bases, direction=-EAST, length=[0.71, 0.37, 0.55]))
    assert Cone().free_space(APEX, EAST, [Copies(tree)]) == approx([0.5 - 0.37])


def test_a_shy_bud_ignores_its_own_tree_but_not_that_tree_in_the_next_plot():
    shy, own, other = Cone(own_wood=False), speck(0, 0.05), speck(0, 0.2)
    assert shy.free_space(APEX, EAST, [own]) == approx([0.25])
    assert shy.free_space(APEX, EAST, [own, other]) == approx([0.2])
    assert shy.free_space(APEX, EAST, [own], (0.1, 5.0)) == approx([0.15])


def test_a_long_segment_is_seen_though_both_its_ends_are_far_away():
    rod = Segments.new(1, base=APEX + np.array([0.1, 0, -8]), length=16)
    assert Cone().free_space(APEX, EAST, [Copies(Tree(rod))]) == approx([0.1], abs=1e-3)

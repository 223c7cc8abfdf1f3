from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import lgrow
from lgrow.engine.tree import Look
from lgrow.lsys.strings.alphabet import Alphabet
from lgrow.lsys.strings.string import String
from lgrow.turtle.build import sketch, trace, what_is_left
from lgrow.turtle.pruning import without_shoots

CASES = Path(__file__).parents[1] / "data/language"
X, Y, Z = np.eye(3)


def drawn(*modules):
    return trace(String.of(Alphabet(), [(m[0], m[1:]) for m in modules]))


def frame_after(*modules):
    segments = drawn(*modules, ("F", 1)).segments
    head, left = segments["direction"][-1], segments["left"][-1]
    return np.array([head, left, np.cross(head, left)])


def test_pine_has_the_original_programs_segments(shell):
    assert shell("derive", CASES / "pine.l", "--segments", "ours.csv")[0] == 0
    ours, theirs = pd.read_csv("ours.csv"), pd.read_csv(CASES / "pine.segments.csv")
    assert list(ours) == list(theirs)
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-9)


numbers = st.floats(-4, 4)
moves = st.tuples(st.sampled_from(["F", "f", "Turn", "Pitch", "Roll"]), numbers).map(lambda m: [m])
strings = st.recursive(
    moves,
    lambda inner: st.lists(inner | inner.map(lambda s: [("SB",), *s, ("EB",)]), max_size=6).map(
        lambda parts: [module for part in parts for module in part]
    ),
    max_leaves=30,
)


@given(strings, st.randoms())
def test_what_is_left_after_pruning_is_what_the_turtle_would_find(modules, random):
    written = []
    for name, *values in modules:
        written += [(name, np.abs(values))] + [("Leaf", [1.0])] * (name == "F")
    string = String.of(Alphabet(), written)
    whole = trace(string)
    tree, nothing = sketch(whole, Look()), np.empty(0, np.int64)
    tree.segments.radius[:] = 0
    lost = [module for module in tree.segments.module if random.random() < 0.2]
    keep = without_shoots(string, np.array(lost, np.int64), nothing)
    keep[tree.leaves.module[::2]] = False
    np.testing.assert_equal(what_is_left(tree, whole.depth, keep), trace(string.select(keep)))


@given(strings)
def test_the_turtle_agrees_with_rotation_matrices(modules):
    point, frame, parent, stack, rows = np.zeros(3), np.array([Z, X, Y]), -1, [], []
    for name, *number in modules:
        if name == "SB":
            stack.append((point, frame, parent))
        elif name == "EB":
            point, frame, parent = stack.pop()
        elif name in "Ff":
            if name == "F":
                rows.append([*point, *frame[0], parent])
                parent = len(rows) - 1
            point = point + number[0] * frame[0]
        else:
            axis = frame[["Roll", "Pitch", "Turn"].index(name)]
            frame = Rotation.from_rotvec(number[0] * axis).apply(frame)
    segments = drawn(*modules).segments
    ours = np.column_stack([segments["base"], segments["direction"], segments["parent"]])
    np.testing.assert_allclose(ours, np.reshape(rows, (-1, 7)), atol=1e-9)


@given(numbers, st.floats(0.1, 3), numbers, st.floats(0, 3.1))
def test_moves_that_refer_to_the_vertical(spin, tilt, roll, angle):
    start = [("Roll", spin), ("Pitch", tilt), ("Roll", roll)]
    head = frame_after(*start)[0]
    level = np.cross(Z, head) / np.sin(tilt)
    assert frame_after(*start, ("HRoll",))[:2] == pytest.approx(np.array([head, level]))
    for module, wanted in [
        (("HDir", angle), angle),
        (("Up",), 0),
        (("Hrz",), np.pi / 2),
        (("HUp", angle), angle if head[2] < 0 else tilt),
    ]:
        expected = Rotation.from_rotvec((wanted - tilt) * level).apply(frame_after(*start))
        assert frame_after(*start, module) == pytest.approx(expected, abs=1e-9)


def test_a_vertical_heading_neither_collapses_nor_is_steered_by_noise():
    there_and_back = [("Roll", 1.0), ("Pitch", 0.7), ("Pitch", -0.7)]
    assert frame_after(*there_and_back, ("HRoll",)) == pytest.approx(frame_after(("Roll", 1.0)))
    assert frame_after(("HDir", 0.5)) == pytest.approx(frame_after(("Pitch", 0.5)))
    assert frame_after(("Hrz",))[0] == pytest.approx(-Y)
    assert frame_after(("Pitch", np.pi), ("Up",))[0] == pytest.approx(Z)


def test_setting_the_frame_and_the_position():
    assert frame_after(("SetHead", 2, 0, 0)) == pytest.approx(np.array([X, Y, Z]))
    assert frame_after(("Roll", 1), ("SetHead", 0, 0, -3)) == pytest.approx(np.array([-Z, X, -Y]))
    assert frame_after(("SetHeadUp", 0, 2, 0, 3, 0, 0)) == pytest.approx(np.array([Y, Z, X]))
    for useless in (("SetHead", 0, 0, 0), ("SetHeadUp", 0, 1, 0, 0, 1, 1)):
        assert frame_after(useless) == pytest.approx(np.array([Z, X, Y]))
    segments = drawn(("MoveTo", 1, 2, 3), ("Fd", 1, 0.2, 0.1)).segments
    assert (segments["base"].tolist(), segments["radius"].tolist()) == ([[1, 2, 3]], [0.2])


def test_tropism_bends_each_segment_and_ends_with_its_branch():
    pull = ("Tropism", 0, 0, -5, 0.2)
    modules = [("Hrz",), ("SB",), pull, ("F", 1), ("F", 1), ("F", 1), ("EB",), ("F", 1), ("F", 1)]
    sag = -np.arcsin(drawn(*modules).segments["direction"][:, 2])
    assert sag == pytest.approx([0, 0.2, 0.2 + 0.2 * np.cos(0.2), 0, 0])


def test_a_leaf_starts_at_the_turtle_and_faces_up():
    leaves = drawn(("F", 2), ("Hrz",), ("f", 1), ("Leaf", 0.5)).leaves
    assert [*leaves["base"], *leaves["direction"], *leaves["normal"]] == pytest.approx(
        np.array([2 * Z - Y, -Y, Z])
    )


def test_queries_are_answered_along_the_interpreted_string(save):
    grammar = """
    module Stalk(); module Seen(z: float, hy: float);
    Start: { produce Stalk() Pitch(0.5) GetPoint(0, 0, 0) H(0, 0, 0); }
    GetPoint(x, y, z) H(hx, hy, hz) --> Seen(z, hy);
    interpretation: Stalk() --> F(1) F(2);
    """
    assert str(lgrow.derive(save(grammar), steps=1)).endswith(f"Seen(3,{-np.sin(0.5):.9g})")


def test_rules_read_the_turtle_where_there_is_no_engine(save):
    grammar = """
    module A(); module Seen(z: float, order: int, light: float);
    Start: { produce F(2) [ F(1) A() ] A(); }
    A() --> Seen(organ.position[2], organ.order, organ.light);
    """
    assert (
        str(lgrow.derive(save(grammar), steps=1)) == "F(2) SB() F(1) Seen(3,2,1) EB() Seen(2,1,1)"
    )
    with pytest.raises(lgrow.InputError, match=r"(?s)model.l:4.*Did you mean light"):
        lgrow.derive(save(grammar.replace("organ.light", "organ.lite")), steps=1)


def test_a_branch_nested_100_000_deep_derives_and_is_drawn(save, shell):
    grammar = """
    Start: {
        for _ in range(100_000):
            nproduce SB() Turn(1e-5) F(0.001);
        for _ in range(100_000):
            nproduce EB();
    }
    F(length) --> F(2 * length);
    """
    assert shell(save(grammar), "--years", 1, "--out", "deep")[0] == 0
    run = lgrow.load("deep")
    assert run.segments.order.max() == 100_001
    assert run.summary.height_m[0] == pytest.approx(200 * np.sin(1), rel=1e-4)
    assert "<img" in Path("deep/report.html").read_text(encoding="utf-8")

"""The files of a large stand: its checkpoints in parts, its organ tables and its sketch."""

import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from light_scenes import thicket

import lgrow
from lgrow.engine.tree import Copies
from lgrow.formats import runs
from lgrow.formats.checkpoints import files, parts
from lgrow.formats.checkpoints.packing import squeezed, unsqueezed
from lgrow.formats.trees import organ_tables
from lgrow.formats.trees.columns import segment_columns
from lgrow.turtle.pictures import sketch

pytestmark = pytest.mark.filterwarnings("ignore:.*(the stand absorbs|too slender)")

PINES = {"parameters": {"mode": "individual", "plot_side": 2.5}}
KINDS = st.sampled_from(["f8", "f4", "i8", "i2", "u1", "?", "U3"])


@pytest.fixture
def as_if_large(here, monkeypatch):
    monkeypatch.setattr(files, "IN_PARTS_FROM", 0)
    monkeypatch.setattr(parts, "TREES_AT_ONCE", 4)
    monkeypatch.setattr(organ_tables, "ORGANS_AT_ONCE", 50)
    monkeypatch.setattr(runs, "MANY_STEMS", 5)
    monkeypatch.setattr(runs, "STAND_CHECKPOINT_BYTES", 150_000)


@settings(max_examples=40)
@given(st.lists(arrays(KINDS, array_shapes(min_dims=0, max_dims=2, min_side=0, max_side=90))))
def test_squeezing_loses_no_bit(given):
    named = {f"array {number}": array for number, array in enumerate(given[:4])}
    back, facts = unsqueezed(squeezed(named, ["a\nb"]))
    assert facts == ["a\nb"] and list(back) == list(named)
    for array, again in zip(named.values(), back.values(), strict=True):
        assert (again.dtype, again.shape, again.tobytes()) == (
            array.dtype,
            array.shape,
            array.tobytes(),
        )


def test_a_large_stand_keeps_few_years_and_its_trees_are_read_on_demand(as_if_large):
    grown = lgrow.grow("pine_stand", years=5, out="run", **PINES)
    names = sorted(path.name[:9] + path.suffix for path in Path("run/checkpoint").iterdir())
    assert names == [f"year-000{y}{kind}" for y in (1, 5) for kind in (".npz", ".trees")]
    loaded = pickle.loads(pickle.dumps(lgrow.load("run")))
    pd.testing.assert_frame_equal(loaded.segments, grown.segments, check_exact=True)
    pd.testing.assert_frame_equal(pd.read_csv("run/buds.csv"), grown.buds, rtol=1e-11)
    assert loaded.string == grown.string and loaded.stem().taper.equals(grown.stem().taper)

    (part,) = Path("run/checkpoint").glob("year-0005.*.trees")
    data = part.read_bytes()
    part.write_bytes(data[:500] + bytes(8) + data[508:])
    assert lgrow.load("run").trees.equals(grown.trees)
    with pytest.raises(lgrow.InputError, match=r"trees: the checkpoint is damaged"):
        _ = lgrow.load("run").segments
    with pytest.warns(lgrow.InputWarning, match="That year is grown again"):
        assert lgrow.grow("pine_stand", out="run", resume=True, **PINES).trees.equals(grown.trees)
    assert lgrow.load("run").segments.equals(grown.segments) and not part.exists()


def test_large_organ_tables_are_parquet_if_that_can_be_written(as_if_large, monkeypatch):
    pytest.importorskip("pyarrow")
    monkeypatch.setattr(runs, "PARQUET_FROM", 0)
    monkeypatch.setattr(runs, "MOST_ORGAN_ROWS", 10)
    with monkeypatch.context() as without, pytest.warns(lgrow.InputWarning, match="pyarrow"):
        without.setattr(runs, "has_parquet", lambda: False)
        lgrow.grow("pine_stand", years=3, out="run", **PINES)
    assert not list(Path("run").glob("segments.*"))
    run = lgrow.grow("pine_stand", out="run", resume=True, **PINES)
    for table in ("segments", "buds"):
        written = pd.read_parquet(f"run/{table}.parquet")
        pd.testing.assert_frame_equal(written, getattr(run, table), check_exact=True)
    assert len(pd.read_parquet("run/leaves.parquet")) == 0


def test_a_column_that_only_later_trees_have_is_in_the_whole_table(monkeypatch):
    monkeypatch.setattr(organ_tables, "ORGANS_AT_ONCE", 1)
    scene = [Copies(thicket(np.random.default_rng(n), 3, 0)) for n in range(3)]
    scene[0].tree.segments.own["rank"] = np.arange(3)
    scene[2].tree.segments.own["name"] = np.array(["a", "bb", "c"])
    in_batches, at_once = io.BytesIO(), io.BytesIO()
    organ_tables.write_organ_tables(lambda: scene, {"segments": in_batches}, parquet=False)
    organ_tables.write_table(at_once, segment_columns(scene), organ_tables.DIGITS)
    assert in_batches.getvalue() == at_once.getvalue()


def test_a_sketch_has_fewer_organs_with_the_same_foliage():
    tree = thicket(np.random.default_rng(0), 10_000, 10_000)
    tree.segments.order[1:], needles = 2, tree.segments.foliage_area.sum()
    drawn = sketch.sketched([Copies(tree)], 20_000, most=4000)[0].tree
    assert len(drawn.segments) + len(drawn.leaves) <= 2000
    # Every tenth organ stands for ten, so the sums have the error of a sample.
    assert drawn.segments.foliage_area.sum() == pytest.approx(needles, rel=0.06)
    assert drawn.leaves.area.sum() == pytest.approx(tree.leaves.area.sum(), rel=0.06)
    assert tree.segments.foliage_area.sum() == needles

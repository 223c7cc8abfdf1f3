"""The folders in `data/runs/` were written by released versions. They open whole and resume."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lgrow

KEPT = Path(__file__).parents[1] / "data" / "runs"


@pytest.mark.parametrize(
    "kept",
    ["format-1-tree", "format-1-stand", "format-1-cycles", "format-2-stand", "format-3-stand"],
)
def test_a_run_opens_whole_and_resumes(here, kept):
    folder = shutil.copytree(KEPT / kept, "old")
    run = lgrow.load(folder)
    for path in Path(folder).glob("*.csv"):
        if path.stem != "sky":
            written = pd.read_csv(path)
            loaded = getattr(run, path.stem)[list(written)]
            pd.testing.assert_frame_equal(
                loaded, written, check_dtype=False, rtol=1e-10, check_index_type=False
            )
    grammar = KEPT / f"{kept}.l"
    resumed = lgrow.grow(grammar, years=run.years + 1, out=folder, resume=True)
    unbroken = lgrow.grow(grammar, years=run.years + 1)
    for name in ("summary", "stand", "trees", "daily"):
        if (expected := getattr(unbroken, name)) is not None:
            past = getattr(run, name)
            gained = [column for column in expected if column not in past]
            expected = expected.astype(dict.fromkeys(gained, float))
            expected.loc[: len(past) - 1, gained] = np.nan  # not known for the earlier years
            if "total_yield_m3_ha" in gained:
                expected["total_yield_m3_ha"] = np.nan  # a sum over those years
            pd.testing.assert_frame_equal(getattr(resumed, name), expected, rtol=1e-7, atol=1e-12)


def test_an_experiment_resumes_with_the_runs_that_it_has(here):
    folder = shutil.copytree(KEPT / "format-1-sweep", "old")
    before = pd.read_csv("old/outcomes.csv")
    grammar, grid = KEPT / "format-1-sweep.l", {"step": [0.5, 1, 2]}
    with pytest.warns(lgrow.InputWarning, match="the design has changed"):
        resumed = lgrow.sweep(grammar, grid, seeds=2, out=folder, resume=True)
    # A run that had been made again would have taken another time.
    assert resumed.outcomes.seconds[:4].tolist() == pytest.approx(before.seconds.tolist())
    pd.testing.assert_frame_equal(resumed.runs, lgrow.sweep(grammar, grid, seeds=2).runs)

"""A short run of every shipped grammar, compared with the tables in `data/pinned/`.

These tables are lgrow's own output. They notice that a result has changed; they do not say that it
is right. A commit that changes one must say which result was wrong. Running this file as a script
writes the tables of the cases that it is given by name.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lgrow
from lgrow.growth.library import shipped

PINNED = Path(__file__).parents[1] / "data" / "pinned"
SMALL_PLOT = {"plot_side": 3, "mode": "individual"}
# Case: the grammar, its years, and its parameters.
CASES = {
    "apple": ("apple", 5, {}),
    "bearberry": ("bearberry", 5, {}),
    "bush": ("bush", 4, {}),
    "canopy": ("canopy", 1, {"lai": 2}),
    "coppice": ("coppice", 4, {"block": 2}),
    "cottonwood": ("cottonwood", 2, {}),
    "cottonwood_plantation": ("cottonwood_plantation", 1, {"block": 2}),
    "fern": ("fern", 12, {}),
    "greenlab": ("greenlab", 8, {}),
    "greenlab-random": ("greenlab", 6, {"variant": "GL2", "trees": 3, "fruit_sink": 1}),
    "greenlab-feedback": ("greenlab", 10, {"variant": "GL3"}),
    "maple": ("maple", 6, {}),
    "pine": ("pine", 6, {}),
    "pine-disused-pipes": ("pine", 6, {"sapwood": "F-H", "sky": "half"}),
    "pine_forest": ("pine_forest", 4, {"plot_side": 3}),
    "pine_stand": ("pine_stand", 8, {"plot_side": 4, "age_gap": 2}),
    "pine_stand-periodic": ("pine_stand", 7, SMALL_PLOT | {"edge": "periodic"}),
    "poplar": ("poplar", 3, {}),
    "poplar_field": ("poplar_field", 2, {}),
    "poplar_plantation": ("poplar_plantation", 2, {"block": 2}),
    "sapling": ("sapling", 5, {}),
    "shade_avoidance": ("shade_avoidance", 2, {"block": 2}),
    "signal": ("signal", 20, {}),
    "starter": ("starter", 2, {}),
    "stochastic": ("stochastic", 8, {}),
    "sugar_maple": ("sugar_maple", 3, {"light_fraction": 0.1}),
}


def tables_of(case):
    """The run's tables by year, and the size of each column of its organ tables."""
    grammar, years, parameters = CASES[case]
    with warnings.catch_warnings(action="ignore", category=lgrow.InputWarning):
        run = lgrow.grow(grammar, years=years, seed=1, parameters=parameters)
    tables = {name: getattr(run, name) for name in ("summary", "stand", "trees")}
    tables["organs"] = pd.DataFrame(
        {"column": f"{name}.{column}", "filled": values.count(), "size": values.abs().sum()}
        for name in ("segments", "leaves")
        for column, values in getattr(run, name).astype(float).items()
    )
    return {name: table for name, table in tables.items() if table is not None}


@pytest.mark.pinned
@pytest.mark.parametrize("case", CASES)
def test_a_short_run_gives_its_pinned_tables(case):
    tables = tables_of(case)
    assert set(tables) == {path.stem for path in (PINNED / case).iterdir()}
    for name, table in tables.items():
        pinned = pd.read_csv(PINNED / case / f"{name}.csv")
        if name == "organs":
            table = table.set_index("column").loc[pinned.column].reset_index()
        for column, values in pinned.items():
            where = f"{column} of {name}"
            if values.dtype.kind in "fi":
                # Another processor may round the last digits differently.
                np.testing.assert_allclose(table[column], values, 1e-7, 1e-11, err_msg=where)
            else:
                assert table[column].tolist() == values.tolist(), where


def test_every_shipped_grammar_is_pinned():
    assert {grammar for grammar, _, _ in CASES.values()} == set(shipped())


if __name__ == "__main__":
    for case in sys.argv[1:]:
        (PINNED / case).mkdir(exist_ok=True)
        for name, table in tables_of(case).items():
            table.to_csv(PINNED / case / f"{name}.csv", index=False, float_format="%.12g")

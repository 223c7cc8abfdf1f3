"""Grow the tree or stand of a .l file, print a row for each year, and write a run folder."""

import argparse
from collections.abc import Mapping
from typing import Any

from ..common.console import say
from ..common.version import versions
from ..formats.result_columns import added_columns
from . import options
from .running import figure, resumable, run_options
from .weather import add_weather_options

# Column: heading. A table shows those that it has; a model with none of them shows its first.
_HEADINGS = {
    "year": "year",
    "cycle": "cycle",
    "stems_per_ha": "stems\n/ha",
    "mean_height_m": "height\nm",
    "mean_dbh_m": "dbh\nm",
    "basal_area_m2_ha": "basal area\nm2/ha",
    "volume_m3_ha": "volume\nm3/ha",
    "lai": "LAI",
    "modules": "modules",
    "height_m": "height\nm",
    "base_diameter_m": "diameter\nm",
    "leaf_area_m2": "leaf area\nm2",
    "wood_dry_kg": "dry wood\nkg",
    "photosynthesis_kgC": "fixed\nkg C",
    "segments": "segments",
    "metamers": "metamers",
    "active_leaf_area": "leaf area\ncm2",
    "Q": "Q\ng",
    "D": "D",
    "Q_over_D": "Q/D",
    "level": "level",
}
_MOST_COLUMNS, _MOST_ADDED = 7, 2


class _Versions(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        print(versions())
        parser.exit()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_grammar(parser)
    options.add_years(parser)
    options.add_seed(parser)
    options.add_set(parser)
    parser.add_argument("--weather", metavar="FILE", help="measured weather in place of generated")
    parser.add_argument("--out", metavar="DIR", help="the run folder (default: a new one in runs/)")
    again = parser.add_mutually_exclusive_group()
    again.add_argument("--resume", action="store_true", help="go on from the last whole year")
    again.add_argument("--force", action="store_true", help="replace the run that is in DIR")
    parser.add_argument(
        "--saved-grammar",
        action="store_true",
        help="with --resume: use the shipped grammars as the run saved them, not as they are now",
    )
    options.add_threads(parser)
    parser.add_argument(
        "--workers", type=int, metavar="N", help="processes for a stand (default: as many as pay)"
    )
    parser.add_argument("--cluster", metavar="ADDRESS", help='a Dask scheduler, or "local"')
    options.add_max_modules(parser)
    parser.add_argument("--view", action="store_true", help="open the window on the result")
    parser.add_argument("--quiet", action="store_true", help="print only warnings and errors")
    parser.add_argument("--version", action=_Versions, nargs=0, help="versions, for a bug report")
    add_weather_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from ..api.growing import grow
    from ..api.run import tables_of

    with resumable(arguments):
        result = grow(
            arguments.grammar,
            years=arguments.years,
            seed=arguments.seed,
            saved_grammar=arguments.saved_grammar,
            workers=arguments.workers,
            **run_options(arguments),
        )
    assert result.folder
    if not arguments.quiet:
        tables = tables_of(result)
        _print_table(tables.get("stand") or tables["summary"])
        print(*filter(None, [result.death, f"Wrote {result.folder}"]), sep="\n")
        say(f"Open {result.folder / 'report.html'} for the picture and curves.")
    if arguments.view:
        from ..api.viewing import view

        view(result.folder)


def _print_table(columns: Mapping[str, Any]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    names = [name for name in _HEADINGS if name in columns]
    if not {"year", "cycle"} & set(names):
        names = list(columns)[:_MOST_COLUMNS]
    names += added_columns(columns)[:_MOST_ADDED]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in names:
        table.add_column(
            _HEADINGS.get(name, name.replace("_", " ")), justify="right", overflow="fold"
        )
    for row in zip(*(columns[name].tolist() for name in names), strict=True):
        table.add_row(*map(figure, row))
    Console(markup=False, highlight=False).print(table)

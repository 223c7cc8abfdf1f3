"""Saw a tree of a run open: its stem's taper, its annual rings and its knots.

Without options it prints a short account, and the rings at 1.3 m.
"""

import argparse
from pathlib import Path

from ..common.errors import InputError, Place
from .options import at_least


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", metavar="RUN", help="a run folder")
    add("--tree", type=at_least(0), metavar="N", help="as in trees.csv (default: the tallest)")
    add("--years", type=at_least(0), metavar="N", help="a year that was saved (default: the last)")
    add("--height", type=float, metavar="M", help="of the rings and the close view (default: 1.3)")
    add(
        "--stem", type=at_least(1), default=1, metavar="N", help="of several (default: the tallest)"
    )
    add("--picture", metavar="FILE", help="draw the split stem, as .png, .pdf or .svg")
    add("--taper", metavar="FILE", help="write a .csv table with a row for each segment")
    add("--rings", metavar="FILE", help="the same for each ring: at --height, or at all heights")
    add("--knots", metavar="FILE", help="the same for each knot")


def run(arguments: argparse.Namespace) -> None:
    from ..api.run import load
    from ..api.sources import check_target
    from ..api.stems import account_of
    from ..formats.runs import RunFolder
    from ..formats.tables import atomic, write_table

    files = {name: getattr(arguments, name) for name in ("taper", "rings", "knots", "picture")}
    files = {name: Path(file) for name, file in files.items() if file is not None}
    for name, file in files.items():
        check_target(file, (".png", ".pdf", ".svg") if name == "picture" else (".csv",))
        if RunFolder(file.parent).has_manifest:  # --force would refuse a folder with other files
            raise InputError("this lies in a run folder", "Write it elsewhere.", Place(str(file)))
    whole = load(arguments.folder)
    stem = (whole if arguments.years is None else whole.at(arguments.years)).stem(arguments.tree)
    if not files:
        print(account_of(stem, arguments.stem, arguments.height))
    for name, file in files.items():
        if name == "picture":
            figure = stem.plot(arguments.height, stem=arguments.stem)
            with atomic(file) as stream:
                figure.savefig(stream, format=file.suffix[1:].lower(), dpi=150)
        else:
            table = stem.rings(arguments.height) if name == "rings" else getattr(stem, name)
            write_table(file, {str(column): table[column].to_numpy() for column in table}, 7)
        print(file)

"""A module for each paper. Its `section(options)` yields the blocks of its part of the page."""

import argparse
import pickle
import textwrap
import warnings
from pathlib import Path

import lgrow

PICTURES = Path(__file__).parents[2] / "docs/pictures"


def figure(value):
    """Three significant digits, or the whole number."""
    if value is None or isinstance(value, str):
        return value or ""
    whole = isinstance(value, int) or abs(value) >= 99.95
    return (f"{value:,.0f}" if whole else f"{value:#.3g}").replace("-", "−")


def percent(value):
    return f"{round(value):+d} %".replace("-", "−")


def table(heads, rows):
    lines = [heads, ["---"] + ["--:"] * (len(heads) - 1), *(map(figure, row) for row in rows)]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def beside(label, published, ours):
    """A row for a table with the heads `COMPARISON`."""
    return [label, f"{published:g}".replace("-", "−"), ours, percent(100 * (ours / published - 1))]


COMPARISON = ["", "Published", "lgrow", "Gap"]


def prose(text):
    return textwrap.fill(
        " ".join(text.split()), 100, break_long_words=False, break_on_hyphens=False
    )


TARGETS = ["", "Kind", "Target", "lgrow", ""]


def within(label, kind, low, high, ours):
    """A row for a table with the heads `TARGETS`. A limit may be None."""
    is_met = (low is None or ours >= low) and (high is None or ours <= high)
    limits = "at most " if low is None else "at least " if high is None else ""
    limits += " to ".join(f"{limit:g}" for limit in (low, high) if limit is not None)
    return [label, kind, limits.replace("-", "−"), ours, "met" if is_met else "**missed**"]


def grown(options, grammar, years, seed=1000, weather=None, **parameters):
    """One run, which --keep saves."""
    on_weather = [weather.stem] if weather else []
    words = [Path(grammar).stem, years, seed, *on_weather, *sum(parameters.items(), ())]
    if options.keep and (file := options.keep / f"{'-'.join(map(str, words))}.pickle").exists():
        return pickle.loads(file.read_bytes())
    run = lgrow.grow(grammar, years=years, seed=seed, parameters=parameters, weather=weather)
    if options.keep:
        options.keep.mkdir(exist_ok=True)
        file.write_bytes(pickle.dumps(run))
    return run


def write_page(page, head, sections, options):
    """Print each section's blocks as they come. The page is written only if none is left out."""
    blocks = [head]
    for name in options.only or sections:
        for block in sections[name](options):
            blocks.append(block)
            print(block, end="\n\n", flush=True)
    if not options.only:
        page.write_text("\n\n".join(blocks) + "\n", encoding="utf-8")


def against_data(description, page, head, sections):
    """The command of a page that needs measurements from a folder."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--only", nargs="+", choices=sections)
    parser.add_argument("--keep", type=Path)
    options = parser.parse_args()
    warnings.simplefilter("ignore", lgrow.InputWarning)
    write_page(page, head, sections, options)

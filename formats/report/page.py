"""A report as one HTML file that needs no scripts, fonts or pictures from elsewhere."""

import base64
import io
import itertools
import math
from collections.abc import Iterable, Mapping
from html import escape
from importlib import resources
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from ...common.version import VERSION

if TYPE_CHECKING:
    from PIL.Image import Image

    from .charts import Drawing


class Page:
    """A page that is written from top to bottom. Whatever text it is given is shown as text."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self.title, self.subtitle = title, subtitle
        self._blocks: list[str] = []
        self._chart_numbers = itertools.count()

    def headline(self, figures: Iterable[tuple[str, Any, str]], picture: "Image | None") -> None:
        """The main numbers as (name, value, unit), in large type beside the picture."""
        cards = "".join(
            f"<div><dt>{escape(name)}</dt>"
            f"<dd>{_cell(value)} <small>{escape(unit)}</small></dd></div>"
            for name, value, unit in figures
        )
        block = f'<dl class="figures">{cards}</dl>'
        if picture:
            block = f'<div class="hero">{image_tag(picture, self.title)}{block}</div>'
        self._blocks.append(block)

    def section(self, heading: str, text: str = "") -> None:
        self._blocks.append(f"<h2>{escape(heading)}</h2>")
        if text:
            self.paragraph(text)

    def paragraph(self, text: str, *, warning: bool = False) -> None:
        self._blocks.append(f'<p class="{"warning" if warning else "text"}">{escape(text)}</p>')

    def charts(self, *drawings: "Drawing", tall: bool = False) -> None:
        """A chart of each drawing, two to a row. A `tall` first one stands beside the next two."""
        from .figures import chart_html

        charts = "".join(chart_html(draw, next(self._chart_numbers)) for draw in drawings)
        self._blocks.append(f'<div class="charts{" tall" * tall}">{charts}</div>')

    def table(self, columns: Mapping[str, Iterable[Any]], *, folded: str = "") -> None:
        """A table from its columns. With `folded`, it opens at a click on that text."""
        self._blocks.append(_fold(f'<div class="table">{table_html(columns)}</div>', folded))

    def grouped_table(
        self, groups: Mapping[str, Mapping[str, tuple[Iterable[float], int]]]
    ) -> None:
        """Numbers under two rows of headings. Each column is its values and their decimals.

        A cell that is exactly 0 is left empty.
        """
        above = "".join(
            f'<th colspan="{len(columns)}">{escape(group)}</th>'
            for group, columns in groups.items()
        )
        below, cells = "", []
        for columns in groups.values():
            for place, (name, (values, decimals)) in enumerate(columns.items()):
                kind = ' class="number"' if place else ' class="number first"'
                below += f"<th{kind}>{escape(name)}</th>"
                cells.append([f"<td{kind}>{_fixed(value, decimals)}</td>" for value in values])
        rows = "\n".join(f"<tr>{''.join(row)}</tr>" for row in zip(*cells, strict=True))
        head = f"<thead><tr>{above}</tr><tr>{below}</tr></thead>"
        table = f'<table class="grouped">{head}<tbody>\n{rows}</tbody></table>'
        self._blocks.append(f'<div class="table">{table}</div>')

    def preformatted(self, text: str, *, folded: str = "") -> None:
        self._blocks.append(_fold(f"<pre>\n{escape(text)}</pre>", folded))

    def html(self) -> str:
        style = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
        title, body = escape(self.title), "\n".join(self._blocks)
        return (
            '<!DOCTYPE html>\n<html lang="en-GB">\n<head>\n<meta charset="utf-8">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f"<title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>\n"
            f"<header><h1>{title}</h1><p>{escape(self.subtitle)}</p></header>\n"
            f"<main>\n{body}\n</main>\n<footer>lgrow {VERSION}</footer>\n</body>\n</html>\n"
        )


def image_tag(image: "Image", description: str) -> str:
    """An <img> element that holds the picture as a PNG, so it needs no other file."""
    file = io.BytesIO()
    image.save(file, "png", compress_level=3)  # more takes twice as long and saves a tenth
    data = base64.b64encode(file.getvalue()).decode("ascii")
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">'


def table_html(columns: Mapping[str, Iterable[Any]]) -> str:
    """A <table>. Numbers stand to the right, and fractions have three significant digits."""
    head, cells = [], []
    for name, column in columns.items():
        values = list(column)
        numeric = all(isinstance(value, Real | None) for value in values)
        kind = ' class="number"' if numeric else ""
        whole = numeric and all(v is None or math.isnan(v) or v % 1 == 0 for v in values)
        head.append(f"<th{kind}>{escape(str(name))}</th>")
        cells.append([f"<td{kind}>{_cell(value, whole)}</td>" for value in values])
    rows = "\n".join(f"<tr>{''.join(row)}</tr>" for row in zip(*cells, strict=True))
    return f"<table><thead><tr>{''.join(head)}</tr></thead><tbody>\n{rows}</tbody></table>"


def number(value: float) -> str:
    """A number with three significant digits, but with all of its whole part. NaN is a dash."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
    digits, power = f"{value:.2e}".split("e")
    plain = f"{value:,.{max(2 - int(power), 0)}f}" if value else "0"
    return (plain if -4 <= int(power) < 9 else f"{digits}e{int(power)}").replace("-", "−")


def _fixed(value: float, decimals: int) -> str:
    if value == 0:
        return ""
    return "–" if math.isnan(value) else f"{value:z,.{decimals}f}".replace("-", "−")


def _cell(value: Any, whole: bool = False) -> str:
    if value is None:
        return "–"
    if isinstance(value, bool) or not isinstance(value, Real):
        return escape(str(value))
    if isinstance(value, Integral) or (whole and abs(float(value)) < 1e15):
        count = int(value)  # type: ignore[call-overload]
        return (f"{count:,}" if abs(count) >= 10_000 else str(count)).replace("-", "−")
    return number(float(value))


def _fold(block: str, summary: str) -> str:
    return f"<details><summary>{escape(summary)}</summary>{block}</details>" if summary else block

"""Scales, round ticks and the frame that every chart is drawn in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from ...common.arrays import Floats

WIDTH, HEIGHT = 460, 290
_TINIEST = 1e-100  # on a logarithmic scale
LETTER = 6.6  # the mean width of a character on an axis


def number(value: float, digits: int = 3) -> str:
    """A figure for reading: `digits` significant, but with all of its whole part. NaN is a dash."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
    if value == 0:
        return "0"
    power = int(f"{value:.{digits - 1}e}".partition("e")[2])
    if -4 <= power < 9:
        text = f"{value:,.{max(digits - 1 - power, 0)}f}"
    else:
        text = f"{value / 10.0**power if power > -300 else 1:.{digits - 1}f}e{power}"
    return text.replace("-", "−")


@dataclass(frozen=True)
class Scale:
    """The range of one axis, and the values that are marked on it."""

    low: float
    high: float
    ticks: tuple[float, ...] = ()
    labels: tuple[str, ...] = ()
    log: bool = False

    @classmethod
    def around(
        cls, *values: ArrayLike, log: bool = False, zero: bool = False, tight: bool = False
    ) -> "Scale":
        """A scale that holds the values. It ends on ticks, unless it is `tight` to the values."""
        known = np.concatenate([np.empty(0), *(np.asarray(v, float).ravel() for v in values)])
        known = known[np.isfinite(known) & (known > _TINIEST if log else True)]
        if log:
            return cls._logarithmic(*((known.min(), known.max()) if len(known) else (1.0, 10.0)))
        low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
        if zero:
            low, high = min(low, 0.0), max(high, 0.0)
        if high - low <= max(1e-12 * abs(high), 1e-290):
            spread = abs(high) / 10 if abs(high) > 1e-280 else 0.0
            low, high = low - spread, high + (spread or 1.0)
        whole = bool((known == known.round()).all()) and high - low >= 1
        step = max(round_step((high - low) / 6), 1.0 if whole else 0.0)
        first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
        if not tight:
            low, high = first * step, last * step
        ticks = [n * step for n in range(first, last + 1)]
        ticks = [tick for tick in ticks if low - 1e-9 * step <= tick <= high + 1e-9 * step]
        return cls(low, high, tuple(ticks), tuple(_tick(tick, step, not tight) for tick in ticks))

    @classmethod
    def _logarithmic(cls, low: float, high: float) -> "Scale":
        first, last = math.floor(math.log10(low)), math.floor(math.log10(high)) + 1
        stride = math.ceil((last - first) / 7)
        steps: tuple[float, ...] = (1, 2, 5) if high / low < 200 else (1,)
        if high / low < 4:
            steps = (1, 1.5, 2, 3, 4, 5, 7)
        powers = range(first - stride, last + stride, stride)
        marks = [step * 10.0**power for power in powers for step in steps]
        start = max(n for n, mark in enumerate(marks) if mark <= low * (1 + 1e-9))
        stop = min(n for n, mark in enumerate(marks) if mark >= high * (1 - 1e-9) and n > start)
        ticks = tuple(marks[start : stop + 1])
        labels = (f"{t:,.10g}" if 1e-4 <= t < 1e7 else number(t, 2) for t in ticks)
        return cls(ticks[0], ticks[-1], ticks, tuple(labels), log=True)

    def share(self, values: ArrayLike) -> Floats:
        """0 at the low end and 1 at the high end; NaN for what has no place on the scale."""
        given = np.asarray(values, float)
        given = np.where(
            np.isfinite(given) & (given > _TINIEST if self.log else True), given, np.nan
        )
        if self.log:
            return np.asarray(np.log(given / self.low) / math.log(self.high / self.low))
        return np.asarray((given - self.low) / (self.high - self.low))


def round_step(at_least: float) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that is no less than `at_least`."""
    power = 10.0 ** math.floor(math.log10(at_least))
    return min(step * power for step in (1, 2, 5, 10) if step * power >= at_least * (1 - 1e-9))


def _tick(value: float, step: float, grouped: bool) -> str:
    power = math.floor(math.log10(step) + 1e-9)
    if not -5 <= power < 7:
        return number(value, max(1, math.floor(math.log10(abs(value or step)) + 1e-9) - power + 1))
    comma = "," if grouped or abs(value) >= 1e4 else ""  # a calendar year has none
    return f"{value:{comma}.{max(-power, 0)}f}".replace("-", "−")


@dataclass(frozen=True)
class Chart:
    """A finished chart, for `Page.charts`."""

    title: str
    svg: str
    key: Sequence[tuple[str, str, str]] = ()
    """Legend entries: name, colour, and "line", "dashed", "point" or "area"."""
    note: str = ""

    def html(self) -> str:
        entries = "".join(
            f'<li><i class="{mark}" style="color:{escape(colour)}"></i>{escape(name)}</li>'
            for name, colour, mark in self.key
            if name
        )
        key = f'<ul class="key">{entries}</ul>' if entries else ""
        note = f'<p class="note">{escape(self.note)}</p>' if self.note else ""
        caption = f"<figcaption>{escape(self.title)}</figcaption>"
        return f'<figure class="chart">{caption}{self.svg}{key}{note}</figure>'


@dataclass
class Plot:
    """A pair of axes, and the marks that have been put between them."""

    x: Scale
    y: Scale
    x_label: str
    y_label: str
    height: float = HEIGHT
    equal: bool = False
    """Whether a unit is as long across as it is upwards."""
    marks: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        widest = max((len(label) for label in self.y.labels), default=1)
        self.left = max(LETTER * widest, 22) + (32 if self.y_label else 12)
        self.right, self.top, self.bottom = WIDTH - 20.0, 10.0, self.height - 42
        if self.equal:
            wide, high = self.x.high - self.x.low, self.y.high - self.y.low
            unit = min((self.right - self.left) / wide, (self.bottom - self.top) / high)
            self.right, self.bottom = self.left + unit * wide, self.top + unit * high
            self.height = self.bottom + 42

    def across(self, values: ArrayLike) -> Floats:
        return self.left + self.x.share(values) * (self.right - self.left)

    def up(self, values: ArrayLike) -> Floats:
        return self.bottom - self.y.share(values) * (self.bottom - self.top)

    def add(self, tag: str, tip: str = "", **attributes: str | float | Floats) -> None:
        """An element; `tip` shows under the pointer. It is left out if a number of it is NaN."""
        texts = []
        for name, value in attributes.items():
            if not isinstance(value, str) and not np.isfinite(value):
                return
            text = escape(value) if isinstance(value, str) else f"{float(value):.2f}"
            texts.append(f'{name.rstrip("_").replace("_", "-")}="{text}"')
        inside = f"<title>{escape(tip)}</title>" if tip else ""
        self.marks.append(f"<{tag} {' '.join(texts)}>{inside}</{tag}>")

    def box(self, x: ArrayLike, y: ArrayLike, colour: str, tip: str = "") -> None:
        """A filled rectangle between two values on each axis."""
        (left, right), (top, bottom) = np.sort(self.across(x)), np.sort(self.up(y))
        self.add("rect", tip, x=left, y=top, width=right - left, height=bottom - top, fill=colour)

    def rule(self, x: ArrayLike, y: ArrayLike) -> None:
        """A dark line between two values on each axis."""
        (x1, x2), (y1, y2) = self.across(x), self.up(y)
        self.add("line", class_="rule", x1=x1, x2=x2, y1=y1, y2=y2)

    def svg(self, title: str, upright_grid: bool = False, level_grid: bool = True) -> str:
        left, right, top, bottom = self.left, self.right, self.top, self.bottom
        grid, words = [], []
        for y, label in zip(self.up(self.y.ticks), self.y.labels, strict=True):
            grid.append(f"M{left:.1f} {y:.1f}H{right:.1f}" * level_grid)
            words.append(_text(left - 7, y + 4, label, 'class="y"'))
        for x, label in zip(self.across(self.x.ticks), self.x.labels, strict=True):
            grid.append(f"M{x:.1f} {top if upright_grid else bottom:.1f}V{bottom + 4:.1f}")
            words.append(_text(x, bottom + 17, label, 'class="x"'))
        words.append(_text((left + right) / 2, bottom + 36, self.x_label, 'class="name"'))
        turned = 'class="name" transform="rotate(-90)"'
        words.append(_text(-(top + bottom) / 2, 13, self.y_label, turned))
        return (
            f'<svg viewBox="0 0 {WIDTH} {self.height:.0f}" role="img" aria-label="{escape(title)}">'
            f'<path class="grid" d="{"".join(grid)}"/>'
            f'<path class="axis" d="M{left:.1f} {bottom:.1f}H{right:.1f}"/>'
            f"{''.join(self.marks + words)}</svg>"
        )


def _text(x: float, y: float, text: str, attributes: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {attributes}>{escape(text)}</text>'

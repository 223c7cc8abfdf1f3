"""Charts as inline SVG. Axis labels carry their unit, as in "Height (m)". NaN leaves a gap."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ...common.arrays import Floats
from .axes import Chart, Plot, Scale, number, round_step

GREEN, BROWN, BLUE, AMBER = "#3f7f3b", "#94633a", "#3a76a8", "#dba431"
RED, PURPLE, TEAL, GREY = "#bf4b3c", "#7c62a8", "#4aa8a0", "#8a918c"
PALETTE = (GREEN, BROWN, BLUE, AMBER, RED, PURPLE, TEAL, GREY)
_MOST_MARKERS = 16  # on a line; a longer one is clearer without


@dataclass(frozen=True)
class Series:
    """One curve or set of points. `low` and `high` give a line a band, and points error bars."""

    name: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "dashed", "points"] = "line"
    low: ArrayLike | None = None
    high: ArrayLike | None = None
    colour: str | None = None


def lines(
    title: str,
    series: Sequence[Series],
    x_label: str,
    y_label: str,
    *,
    log_x: bool = False,
    log_y: bool = False,
    from_zero: bool = True,
    note: str = "",
) -> Chart:
    """Lines and points. The y axis includes zero unless told otherwise."""
    heights = [v for each in series for v in (each.y, each.low, each.high) if v is not None]
    tight = any(each.style != "points" for each in series)
    x = Scale.around(*(each.x for each in series), log=log_x, tight=tight)
    plot = Plot(x, Scale.around(*heights, log=log_y, zero=from_zero), x_label, y_label)
    key = []
    for each, spare in zip(series, itertools.cycle(PALETTE)):
        colour = each.colour or spare
        _spread(plot, each, colour)
        _curve(plot, each, colour)
        key.append((each.name, colour, each.style.removesuffix("s")))
    return Chart(title, plot.svg(title, upright_grid=log_x), key if len(key) > 1 else (), note)


def stacked_bars(
    title: str,
    x: ArrayLike,
    parts: Mapping[str, ArrayLike],
    x_label: str,
    y_label: str,
    *,
    line: Series | None = None,
    colours: Sequence[str] = PALETTE,
    note: str = "",
) -> Chart:
    """A bar at each x: positive parts pile upwards and negative parts downwards."""
    at = np.asarray(x, float)
    values = np.array([np.asarray(each, float) for each in parts.values()])
    values = np.where(np.isfinite(values), values, 0.0).reshape(len(parts), len(at))
    ends = np.where(values > 0, values.clip(0).cumsum(0), values.clip(None, 0).cumsum(0))
    gap = float(np.diff(np.unique(at)).min()) if len(np.unique(at)) > 1 else 1.0
    across = Scale.around(at, tight=True)
    if len(at) == 1:
        across = Scale(at[0] - 1, at[0] + 1, (at[0],), (f"{at[0]:g}",))
    across = replace(across, low=across.low - 0.6 * gap, high=across.high + 0.6 * gap)
    plot = Plot(across, Scale.around(ends, line.y if line else [], zero=True), x_label, y_label)
    key = [(name, colour, "area") for name, colour in zip(parts, itertools.cycle(colours))]
    for (name, colour, _), sizes, tops in zip(key, values, ends, strict=True):
        for middle, size, top in zip(
            at[sizes != 0], sizes[sizes != 0], tops[sizes != 0], strict=True
        ):
            sides = (middle - 0.36 * gap, middle + 0.36 * gap)
            plot.box(sides, (top - size, top), colour, f"{name}: {number(size)}")
    plot.rule((across.low, across.high), (0, 0))
    if line:
        colour = line.colour or "#26302b"
        _curve(plot, line, colour)
        key.append((line.name, colour, line.style.removesuffix("s")))
    return Chart(title, plot.svg(title), key, note)


def histogram(
    title: str,
    values: ArrayLike,
    x_label: str,
    y_label: str = "Number",
    *,
    weights: ArrayLike | None = None,
    colour: str = GREEN,
    note: str = "",
) -> Chart:
    """Counts, or sums of `weights`, in classes of a round width."""
    edges, sums = _classes(values, weights)
    plot = Plot(Scale.around(edges), Scale.around(sums, zero=True), x_label, y_label)
    for (low, high), total in zip(itertools.pairwise(edges), sums, strict=True):
        inset = 0.04 * (high - low)
        plot.box((low + inset, high - inset), (0, total), colour, _class_tip(low, high, total))
    return Chart(title, plot.svg(title), (), note)


def profile(
    title: str,
    heights: ArrayLike,
    amounts: ArrayLike,
    x_label: str,
    y_label: str = "Height (m)",
    *,
    mean: bool = False,
    colour: str = GREEN,
    note: str = "",
) -> Chart:
    """Organs' amounts summed, or averaged, in layers. "{layer}" in `x_label` is their depth."""
    edges, sums = _classes(heights, amounts, zero=True)
    if mean:
        counted = np.where(np.isfinite(np.asarray(amounts, float)), 1.0, np.nan)
        sums = sums / np.maximum(_classes(heights, counted, zero=True)[1], 1)
    x_label = x_label.replace("{layer}", f"{edges[1] - edges[0]:g}")
    plot = Plot(Scale.around(sums, zero=True), Scale.around(edges), x_label, y_label)
    for (low, high), total in zip(itertools.pairwise(edges), sums, strict=True):
        inset = 0.06 * (high - low)
        plot.box((0, total), (low + inset, high - inset), colour, _class_tip(low, high, total))
    return Chart(title, plot.svg(title, upright_grid=True, level_grid=False), (), note)


def outlines(
    title: str,
    heights: ArrayLike,
    widths: Mapping[str, ArrayLike],
    x_label: str,
    y_label: str = "Height (m)",
    *,
    colours: Sequence[str] = ("#d9b98a", "#7d4a2b", *PALETTE),
    note: str = "",
) -> Chart:
    """Filled curves against height, each over the last: a stem's taper, then its heartwood."""
    across = Scale.around(*widths.values(), zero=True)
    plot = Plot(across, Scale.around(heights, zero=True), x_label, y_label)
    key = [(name, colour, "area") for name, colour in zip(widths, itertools.cycle(colours))]
    for name, colour, _ in key:
        x, y = plot.across(widths[name]), plot.up(heights)
        plot.add("path", name, d=_area(x, y, np.full(len(x), plot.across(0)), y), fill=colour)
    return Chart(title, plot.svg(title, upright_grid=True), key, note)


def bars(
    title: str,
    names: Sequence[str],
    series: Mapping[str, ArrayLike],
    x_label: str,
    *,
    errors: Mapping[str, ArrayLike] | None = None,
    baseline: float = 0.0,
    overlaid: bool = False,
    note: str = "",
) -> Chart:
    """Horizontal bars from `baseline`, a row a name. `overlaid` series share it, as in a tornado.

    `errors` gives, for any of the series, the half-width of its error bars.
    """
    values = {name: np.asarray(each, float) for name, each in series.items()}
    spreads = {name: np.asarray(each, float) for name, each in (errors or {}).items()}
    reach = [values[name] + sign * each for name, each in spreads.items() for sign in (-1, 1)]
    lanes = 1 if overlaid else max(len(values), 1)
    rows = -np.arange(len(names), dtype=float)
    labels = tuple(name if len(name) <= 28 else name[:27] + "…" for name in map(str, names))
    down = Scale(-max(len(names), 1) + 0.4, 0.6, tuple(rows), labels)
    across = Scale.around(*values.values(), *reach, baseline)
    plot = Plot(across, down, x_label, "", height=58 + len(names) * (14 + 10 * lanes))
    key = [(name, c, "area") for name, c in zip(values, itertools.cycle((BLUE, AMBER, *PALETTE)))]
    thickness = 0.7 / lanes
    for row, label in enumerate(names):
        longest_first = sorted(enumerate(key), key=lambda e: -abs(values[e[1][0]][row] - baseline))
        for lane, (name, colour, _) in longest_first:
            top, value = 0.35 - row - thickness * (lane % lanes), values[name][row]
            tip = f"{label}, {name}: {number(value)}"
            plot.box((baseline, value), (top - thickness, top), colour, tip)
            if name in spreads:
                error = spreads[name][row]
                plot.rule((value - error, value + error), [top - thickness / 2] * 2)
    plot.rule((baseline, baseline), (down.low, down.high))
    svg = plot.svg(title, upright_grid=True, level_grid=False)
    return Chart(title, svg, key if len(key) > 1 else (), note)


def circles(
    title: str,
    x: ArrayLike,
    y: ArrayLike,
    radii: ArrayLike,
    *,
    groups: Sequence[str] | None = None,
    colours: Sequence[str] = PALETTE,
    x_label: str = "East (m)",
    y_label: str = "North (m)",
    note: str = "",
) -> Chart:
    """A map with one scale both ways. Radii are in the units of x and y; `groups` set colours."""
    east, north, size = np.broadcast_arrays(*(np.asarray(each, float) for each in (x, y, radii)))
    size = np.where(np.isfinite(size), size, 0.0)
    scales = [Scale.around(each - size, each + size, tight=True) for each in (east, north)]
    side = max(each.high - each.low for each in scales)
    # A single row of trees still gets a strip of map.
    rims = [max(0.03 * side, (0.3 * side - (each.high - each.low)) / 2) for each in scales]
    across, up = (
        Scale.around((each.low - rim, each.high + rim), tight=True)
        for each, rim in zip(scales, rims, strict=True)
    )
    plot = Plot(across, up, x_label, y_label, height=430, equal=True)
    names = [""] * len(east) if groups is None else [str(group) for group in groups]
    colour = dict(zip(dict.fromkeys(names), itertools.cycle(colours)))
    pixels = np.maximum(plot.across(east + size) - plot.across(east), 1.0)
    for name, cx, cy, r in zip(names, plot.across(east), plot.up(north), pixels, strict=True):
        plot.add("circle", class_="disc", cx=cx, cy=cy, r=r, fill=colour[name])
    key = [(name, each, "point") for name, each in colour.items()]
    return Chart(title, plot.svg(title, upright_grid=True), key, note)


def _curve(plot: Plot, series: Series, colour: str) -> None:
    x, y = plot.across(series.x), plot.up(series.y)
    if series.style != "points":
        plot.add("path", series.name, class_=series.style, d=_path(x, y), stroke=colour)
    if series.style == "points" or (series.style == "line" and len(x) <= _MOST_MARKERS):
        radius = 2.8 if series.style == "line" else 3.6 if len(x) < 100 else 2.0
        for cx, cy, value in zip(x, y, np.asarray(series.y, float), strict=True):
            tip = f"{series.name}: {number(value)}".removeprefix(": ")
            plot.add("circle", tip, class_="dot", cx=cx, cy=cy, r=radius, fill=colour)


def _spread(plot: Plot, series: Series, colour: str) -> None:
    if series.low is None or series.high is None:
        return
    x, low, high = plot.across(series.x), plot.up(series.low), plot.up(series.high)
    if series.style != "points":
        plot.add("path", class_="band", d=_area(x, low, x, high), fill=colour)
        return
    ends = np.column_stack([x, low, high])
    whiskers = (
        f"M{at - 3:.1f} {one:.1f}h6m-3 0V{other:.1f}m-3 0h6"
        for at, one, other in ends[np.isfinite(ends).all(axis=1)]
    )
    plot.add("path", class_="whisker", d="".join(whiskers), stroke=colour)


def _path(x: Floats, y: Floats) -> str:
    known = np.isfinite(x + y)
    joined = np.append(False, known)[:-1]
    steps = zip(joined[known], x[known], y[known], strict=True)
    # "h0" leaves a dot where a value stands alone between gaps.
    return "".join(f"L{a:.1f} {b:.1f}" if on else f"M{a:.1f} {b:.1f}h0" for on, a, b in steps)


def _area(x1: Floats, y1: Floats, x2: Floats, y2: Floats) -> str:
    """The outline of what lies between two curves."""
    known = np.isfinite(x1 + y1 + x2 + y2)
    return _path(np.append(x1[known], x2[known][::-1]), np.append(y1[known], y2[known][::-1]))


def _classes(
    values: ArrayLike, weights: ArrayLike | None, zero: bool = False
) -> tuple[Floats, Floats]:
    """The edges of classes of a round width, and the weight in each."""
    at = np.asarray(values, float)
    weight = np.broadcast_to(np.asarray(1.0 if weights is None else weights, float), at.shape)
    known = np.isfinite(at + weight)
    span = Scale.around(at[known], zero=zero, tight=True)
    step = round_step((span.high - span.low) / (24 if zero else np.clip(known.sum() / 3, 6, 20)))
    index = np.floor(at[known] / step + 1e-9)
    first = np.floor(span.low / step + 1e-9)
    sums = np.bincount((index - first).astype(int), weight[known], minlength=1).astype(float)
    return step * (first + np.arange(len(sums) + 1)), sums


def _class_tip(low: float, high: float, total: float) -> str:
    return f"{low:g} to {high:g}: {total:.4g}"

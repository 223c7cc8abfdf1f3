"""One chart on a pair of matplotlib axes. NaN and infinite values leave a gap."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection, EllipseCollection, PolyCollection
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from ...common.arrays import Floats

GREEN, BLUE, AMBER, INK = "#3f7f3b", "#3a76a8", "#dba431", "#26302b"
PALETTE = (GREEN, "#94633a", BLUE, AMBER, "#bf4b3c", "#7c62a8", "#4aa8a0", "#8a918c")
AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}
"""Keeps matplotlib from reading `$` and `_` in a user's text as a formula."""
Drawing = Callable[["Chart"], None]
"""A function that names an empty chart and adds its data."""
_MOST_MARKERS = 16  # on a line; a longer one is clearer without


class Chart:
    """Call `name`, then the methods that add data, then `finish`."""

    def __init__(self, axes: Axes) -> None:
        self.axes, self.title = axes, ""
        self.height = 290.0  # in a report, where the width is 460
        self.key: list[tuple[str, str, str, Artist]] = []
        """The legend: a name, its colour, its style (a class of page.css) and what was drawn."""
        self.tips: dict[Collection, list[str]] = {}
        """The text that a report shows under the pointer, for each dot or bar."""
        self.grid: Literal["x", "y", "both"] = "y"
        self._colours = itertools.cycle(PALETTE)
        self._reach: list[tuple[ArrayLike, ArrayLike]] = []  # x and y that the axes must hold

    def name(self, title: str, x_label: str, y_label: str = "") -> None:
        self.title = title
        self.axes.set_xlabel(x_label, **AS_TYPED)
        self.axes.set_ylabel(y_label, **AS_TYPED)

    def series(
        self, name: str, x: ArrayLike, y: ArrayLike, spread: ArrayLike = np.nan, style: str = "line"
    ) -> None:
        """A "line", a "dashed" line or a "point" at each x. A band or whiskers show y ± spread."""
        x, y, spread = np.broadcast_arrays(_finite(x), _finite(y), _finite(spread))
        axes, colour = self.axes, next(self._colours)
        drawn: list[Artist] = []
        if style != "point":
            dashes, width = ("--", 1.7) if style == "dashed" else ("-", 2.2)
            drawn += axes.plot(x, y, dashes, color=colour, linewidth=width, label=name)
        if style == "point" or (style == "line" and (len(x) <= _MOST_MARKERS or np.isnan(y).any())):
            size = 31 if drawn else 52 if len(x) < 100 else 16
            dots = axes.scatter(x, y, size, colour, edgecolors="white", linewidths=0.6, zorder=3)
            self.tips[dots] = [f"{name}: {value:,.5g}" for value in y]
            drawn.append(dots)
        if np.isfinite(spread).any() and (style == "point" or len(x) == 1):
            axes.errorbar(x, y, spread, fmt="none", ecolor=colour, elinewidth=1.2, capsize=3)
        elif np.isfinite(spread).any():
            axes.fill_between(x, y - spread, y + spread, color=colour, alpha=0.18, linewidth=0)
        self.key.append((name, colour, style, drawn[0]))
        self._reach += [(x, 0), (x, [y, y - spread, y + spread])]

    def stack(
        self, x: ArrayLike, parts: Mapping[str, ArrayLike], colours: Sequence[str] = PALETTE
    ) -> None:
        """A bar at each whole x. Positive parts pile upwards, and negative parts downwards."""
        x, sizes = _finite(x), np.nan_to_num(_finite(list(parts.values())))
        ends = np.where(sizes > 0, sizes.clip(0).cumsum(0), sizes.clip(None, 0).cumsum(0))
        for name, size, end, colour in zip(parts, sizes, ends, itertools.cycle(colours)):
            tips = (f"{name}: {each:,.5g}" for each in size)
            self._boxes(name, colour, (x - 0.36, x + 0.36), (end - size, end), tips)
        self.axes.axhline(0, color=INK, linewidth=1)
        self.axes.set_xmargin(0.03 if len(x) > 1 else 1)
        self._reach += [(x, 0), (x, ends)]
        self._colours = itertools.cycle([INK])  # for a line over the bars

    def histogram(self, values: Floats, weight: float = 1, span: ArrayLike = ()) -> float:
        """The number of values in classes of a round width, times a weight. Returns that width.

        The classes cover at least `span`.
        """
        edges = _class_edges(np.append(values, span), int(np.clip(len(values) / 3, 8, 20)))
        counts, gap = weight * np.histogram(values, edges)[0], 0.04 * np.diff(edges)
        tips = map("{:g} to {:g}: {:,.5g}".format, edges, edges[1:], counts)
        self._boxes("", GREEN, (edges[:-1] + gap, edges[1:] - gap), (0 * gap, counts), tips)
        self._reach += [(edges, 0), (edges, counts)]
        return float(edges[-1] - edges[-2])

    def profile(self, heights: Floats, amounts: Floats, *, mean: bool = False) -> float:
        """The amounts summed, or averaged, in layers from the ground. Returns a layer's depth."""
        edges = _class_edges(np.append(heights, 0), 24)
        sums, counts = (np.histogram(heights, edges, weights=w)[0] for w in (amounts, None))
        sizes, gap = sums / np.maximum(counts * mean, 1), 0.06 * np.diff(edges)
        tips = map("{:g} to {:g}: {:.4g}".format, edges, edges[1:], sizes)
        self._boxes("", GREEN, (0 * gap, sizes), (edges[:-1] + gap, edges[1:] - gap), tips)
        self.grid = "x"
        self._reach += [(0, 0), (sizes, edges)]
        return float(edges[-1] - edges[-2])

    def outline(self, name: str, colour: str, widths: Floats, heights: Floats) -> None:
        """The area between the y axis and a curve, such as a stem's taper."""
        area = self.axes.fill_betweenx(heights, widths, color=colour, linewidth=0)
        self.key.append((name, colour, "area", area))
        self.tips[area], self.grid = [name], "both"
        self._reach += [(0, 0), (widths, heights)]

    def shapes(self, name: str, colour: str, outlines: list[Floats], **style: Any) -> None:
        """Filled polygons, each as its corners. `style` is matplotlib's, and overrules `colour`."""
        polygons = PolyCollection(outlines, facecolor=colour, linewidth=0, joinstyle="round")
        self.axes.add_collection(polygons).set(**style)
        self.key += [(name, colour, "area", polygons)] if name else []
        self._reach.append(tuple(np.vstack(outlines).T))

    def circles(self, radii: Sequence[float], colours: Sequence[str]) -> None:
        """Filled circles about the origin, each on top of the one before."""
        sizes, reach = 2 * np.array(radii), max(radii) * np.array([-1, 1])
        place = {"offsets": np.zeros((len(radii), 2)), "offset_transform": self.axes.transData}
        circles = EllipseCollection(sizes, sizes, 0, units="xy", facecolors=colours, **place)
        self.axes.add_collection(circles).set_linewidth(0)
        self.axes.update_datalim(np.column_stack([reach, reach]))
        self._reach.append((reach, reach))

    def bars(
        self, rows: Sequence[str], series: Mapping[str, Any], *, overlaid: bool = False
    ) -> None:
        """Bars from zero, for each row and series. A series is (values, half-widths of whiskers).

        `overlaid` bars share their row, as in a tornado plot. The shorter is in front.
        """
        lanes = 1 if overlaid else len(series)
        at, half, longest = np.arange(len(rows)), 0.35 / lanes, np.zeros(len(rows))
        colours = itertools.cycle((BLUE, AMBER, *PALETTE[:2], *PALETTE[4:]))
        for lane, (name, colour) in enumerate(zip(series, colours, strict=False)):
            values, errors = _finite(series[name])
            y = at - 0.35 + half * (2 * (lane % lanes) + 1)
            tips = np.array([f"{row}, {name}: {values[n]:,.5g}" for n, row in enumerate(rows)])
            behind = overlaid & (abs(values) > longest) & (lane > 0)
            for depth, shown in enumerate([behind, ~behind]):
                sides = (y[shown] - half, y[shown] + half)
                ends = (0 * y[shown], values[shown])
                self._boxes(name * depth, colour, ends, sides, tips[shown]).set_zorder(depth + 0.9)
            self.axes.hlines(y, values - errors, values + errors, INK, linewidth=1)
            self._reach += [(0, at), ([values, values - errors, values + errors], at)]
            longest = np.fmax(longest, abs(values))
        labels = [row if len(row) <= 28 else row[:27] + "…" for row in rows]
        self.axes.set_yticks(at, labels, **AS_TYPED)
        self.axes.set_ylim(len(rows) - 0.4, -0.6)
        self.axes.axvline(0, color=INK, linewidth=1)
        self.grid, self.height = "x", 58 + len(rows) * (14 + 10 * lanes)

    def discs(self, name: str, x: Floats, y: Floats, diameters: Floats) -> None:
        """Discs on a map that has one scale both ways. The diameters are in the unit of x and y."""
        axes, colour = self.axes, next(self._colours)
        centres, rims = np.column_stack([x, y]), diameters[:, None]
        place = {"offsets": centres, "offset_transform": axes.transData}
        discs = EllipseCollection(diameters, diameters, 0, units="xy", color=colour, **place)
        axes.update_datalim(np.vstack([centres - rims, centres + rims]))
        axes.add_collection(discs).set(alpha=0.82, linewidth=1)
        axes.set_aspect("equal", adjustable="datalim")
        self.key.append((name, colour, "point", discs))
        self._reach += [([x - diameters, x + diameters], [y - diameters, y + diameters])]

    def finish(self) -> None:
        """Give the axes their ranges, ticks and grid."""
        axes, is_map = self.axes, self.axes.get_aspect() != "auto"
        _scale(axes, "x", [x for x, _ in self._reach], to_ticks=self.grid != "y" and not is_map)
        if not axes.yaxis_inverted():  # as it is for rows of names
            _scale(axes, "y", [y for _, y in self._reach], to_ticks=not is_map)
        axes.spines[["left", "top", "right"]].set_visible(False)
        axes.tick_params(left=False, length=4)
        axes.set_axisbelow(True)
        axes.grid(axis=self.grid, color="#e2e6df", linewidth=1, clip_on=False)

    def _boxes(self, name: str, colour: str, x: Any, y: Any, tips: Iterable[str]) -> Collection:
        """Rectangles from x[0] to x[1] and from y[0] to y[1]; much quicker than `Axes.bar`."""
        corners = np.array([(x[0], y[0]), (x[1], y[0]), (x[1], y[1]), (x[0], y[1])])
        boxes = PolyCollection(list(corners.transpose(2, 0, 1)), facecolor=colour, linewidth=0)
        self.tips[self.axes.add_collection(boxes)] = list(tips)
        self.key += [(name, colour, "area", boxes)] if name else []
        return boxes


def _finite(values: Any) -> Floats:
    floats = np.asarray(values, float)
    return np.where(np.isfinite(floats), floats, np.nan)


def _class_edges(values: Floats, most: int) -> Floats:
    """The edges of about `most` classes of a round width, or fewer, that hold all the values."""
    low, high = (values.min(), values.max()) if len(values) else (0, 1)
    margin = 0 if high - low > 1e-6 * abs(high) else abs(high) / 10 or 1
    edges = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low - margin, high + margin)
    return np.array([min(edges[0], low), *edges[1:-1], max(edges[-1], high)])  # against rounding


def _scale(axes: Axes, side: str, values: list[ArrayLike], *, to_ticks: bool) -> None:
    """Let the "x" or "y" axis hold the values. With `to_ticks`, it ends on round numbers."""
    axis = getattr(axes, f"{side}axis")
    known = np.concatenate([[], *map(np.ravel, values)])
    known = known[np.isfinite(known) & ((known > 0) | (axis.get_scale() != "log"))]
    low, high = (known.min(), known.max()) if len(known) else (1, 1)
    whole = bool((known % 1 == 0).all())
    ticks = MaxNLocator(7, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1 if whole else 2)
    axis.set(major_locator=ticks, minor_locator=NullLocator())
    if axis.get_scale() == "log" and high > 4 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,), numticks=8))
    if axis.get_scale() == "log" or max(-low, high) >= 1e4:
        axis.set_major_formatter("{x:,.9g}" if max(-low, high) < 1e8 else "{x:.3g}")
    if axis.get_scale() != "log" and to_ticks:
        ends = ticks.tick_values(low, high if high > low else low + 1)
        getattr(axes, f"set_{side}lim")(ends[0], max(ends[-1], high + (high - low) / 40), auto=None)

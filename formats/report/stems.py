"""Drawings of a stem that has been sawn open: along its pith, and across.

Across the stem they are in cm, and along it in m.
"""

from typing import Any

import numpy as np
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from ...common.arrays import Floats
from ...engine.timber.analysis import StemAnalysis
from .charts import AS_TYPED, GREEN, INK, Chart
from .figures import NotebookFigure

_EARLYWOOD, _LATEWOOD, _PITH, _BARK = "#f6e3b8", "#c2914f", "#5a3820", "#6b5644"
_HEARTWOOD, _HEARTWOOD_TINT = "#dba77c", "#a8430f59"  # the first is the second on earlywood
_SOUND, _SOUND_RIM, _DEAD, _DEAD_BRANCH = "#b4601f", "#7a3d12", "#2b211b", "#9aa09b"
_UNRECORDED = "#d5d6d2"
_SHADES = 150  # of wood along a radius, in a close view
_CIRCLE = np.column_stack([f(np.linspace(0, 2 * np.pi, 120)) for f in (np.cos, np.sin)])
_STUB = 0.16  # the length of a branch's stub, as a share of the stem's radius
_THICK_KNOT = 0.0055  # as a share of the length of a whole stem that is drawn too wide
_STEEPEST = np.radians(20)  # a knot that lies closer to the stem's axis is drawn at this angle


class SawnStem:
    """One stem of an analysis, from the ground to its top, laid straight."""

    def __init__(self, analysis: StemAnalysis, number: int = 1) -> None:
        self.analysis, self.path = analysis, analysis.paths[number - 1]
        segments, path = analysis.segments, self.path
        self.length, self.heights = segments.length[path], segments.tip[path, 2]
        self.tips = np.cumsum(self.length)
        """How far along the stem each segment ends, m."""
        self.radii = 100 * analysis.radii(path)
        self.bark, self.wood = 100 * segments.radius[path], 100 * analysis.wood_radius[path]
        self.heartwood = 100 * segments.heartwood_radius[path]
        is_here = np.isin(analysis.carriers, path)
        self.knots = {name: values[is_here] for name, values in analysis.knots().items()}
        self.carrier = np.searchsorted(path, analysis.carriers[is_here])
        self.ends_flat = np.count_nonzero(self.radii[-1]) > 1
        """Whether it has stopped growing at its top, as after a cut."""
        is_upright = np.allclose(self.tips, self.heights, atol=0.01 * self.tips[-1])
        self.along = "Height (m)" if is_upright else "Along the stem (m)"

    def at(self, height: float) -> int:
        """Which of the stem's segments is at this height."""
        return int(np.argmax(self.heights >= height))

    def near(self, height: float) -> tuple[int, float, float]:
        """The segment, height and distance along the stem of the whorl nearest to a height.

        If there is none within a tenth of the stem's length, they are those of the height itself.
        """
        away = np.abs(self.knots["height_m"] - height)
        if len(away) and away.min() <= 0.1 * self.tips[-1]:
            place = int(self.carrier[away.argmin()])
            return place, self.heights[place], self.tips[place]
        heights = np.append(0, np.maximum.accumulate(self.heights))
        return self.at(height), height, np.interp(height, heights, np.append(0, self.tips))

    def whole(self, chart: Chart, shades: int = 0) -> None:
        """The split stem, far wider than it is. Its radius has about so many `shades` of wood."""
        chart.name("The split stem", "West and east of the pith (cm)", self.along)
        thick = np.quantile(np.append(self.knots["diameter_m"], 0), 0.95) or np.inf
        shape = self.tips[-1] / max(0.04 * self.bark.max(), 1e-9)
        stretch = max(min(_THICK_KNOT * self.tips[-1] / thick, shape), 1.0)
        self._wood(chart, shades, slice(None))
        self._knots(chart, stretch, _STUB * self.bark.max())
        chart.height, chart.grid = 780, "y"

    def board(self, height: float, chart: Chart) -> None:
        """A short piece of the split stem, at its true shape."""
        place, height, along = self.near(height)
        radius = max(self.bark[place], 1e-6)
        chart.name(f"To scale, at {height:.3g} m", "West and east of the pith (cm)", self.along)
        self._wood(chart, _SHADES, slice(place, place + 1))
        self._knots(chart, 1.0, _STUB * radius)
        chart.finish()
        wide, low = 1.3 * radius, max(along - 0.034 * radius, 0)
        chart.axes.set(xlim=(-wide, wide), ylim=(low, low + 0.078 * radius), aspect=100)
        chart.axes.locator_params(integer=False, nbins=6)
        chart.axes.grid(False)

    def disc(self, height: float, chart: Chart) -> None:
        """The stem cut across at the whorl nearest to a height, with its knots seen from above."""
        place, height, along = self.near(height)
        chart.name(f"Cut across at {height:.3g} m", "East (cm)", "North (cm)")
        radii = np.append(0, np.nan_to_num(self.radii[place]))
        circles: list[tuple[float, Any]] = [(self.bark[place], _BARK)]
        for year, share, colour in _shading(np.diff(radii), _SHADES, 3):
            circles.append((radii[year] + share * (radii[year + 1] - radii[year]), colour))
        if np.isnan(self.radii[place]).any():
            circles.append((radii[radii > 0].min(initial=self.wood[place]), _UNRECORDED))
        circles += [(self.heartwood[place], _HEARTWOOD_TINT), (0.012 * self.wood[place], _PITH)]
        chart.circles(*zip(*(each for each in circles if each[0] > 0), strict=True))
        chart.shapes("", "none", [self.bark[place] * _CIRCLE], edgecolor=_BARK, linewidth=1.2)

        here = np.flatnonzero(np.abs(self.tips[self.carrier] - along) <= 0.01 * self.wood[place])
        turn = np.radians(self.knots["azimuth_deg"][here])
        outwards = np.column_stack([np.sin(turn), np.cos(turn)])
        across = np.column_stack([np.cos(turn), -np.sin(turn)])
        sound, dead = (100 * self.knots[name][here] for name in ("sound_m", "dead_m"))
        ends = np.column_stack([sound, sound + dead, np.full(len(here), self.bark[place])])
        half = 50 * self.knots["diameter_m"][here, None] * across
        stub = _STUB * self.bark[place] / 2
        shapes = _knot_shapes(np.zeros((len(here), 2)), outwards, half, ends, stub)
        _paint_knots(chart, shapes, self.knots["state"][here], named=False)
        chart.axes.set_aspect("equal", adjustable="datalim")
        chart.height, chart.grid = 440, "both"

    def widths(self, height: float, chart: Chart) -> None:
        """The width of each year's ring at a height."""
        rings = self.analysis.rings(self.path[[self.at(height)]])
        chart.name(f"Ring width at {height:.3g} m", "Year", "mm")
        width, turned = 1000 * rings["width_m"], rings["heartwood_share"]
        parts = {"Heartwood": width * turned, "Sapwood": width * (1 - turned)}
        chart.stack(rings["year"], parts, ("#b9713f", "#e3c388"))

    def _outline(self, radii: Floats) -> Floats:
        """Through the middle of each segment's side, and to a point if the last is a new shoot."""
        count = int(np.flatnonzero(radii > 0).max(initial=0)) + 1
        middles, top = (self.tips - self.length / 2)[:count], self.tips[count - 1]
        last = radii[-1] * self.ends_flat
        side = np.column_stack([[radii[0], *radii[:count], last, 0], [0, *middles, top, top]])
        return np.vstack([side, side[-2::-1] * (-1, 1)])

    def _wood(self, chart: Chart, shades: int, shown: slice) -> None:
        """Each ring is shaded as finely as its greatest width in the `shown` segments asks for."""
        radii = np.vstack([0 * self.bark, np.nan_to_num(self.radii.T)])
        layers = _shading(np.diff(radii[:, shown], axis=0).max(axis=1), shades, 1)
        rings = [
            self._outline(radii[y] + share * (radii[y + 1] - radii[y])) for y, share, _ in layers
        ]
        chart.shapes("", _BARK, [self._outline(self.bark)], edgecolor=_BARK, linewidth=2.2)
        style = {
            "facecolor": [colour for *_, colour in layers],
            "edgecolor": [_LATEWOOD if share == 1 else "none" for _, share, _ in layers],
        }
        width = min(0.55, 18 / len(radii))  # or the lines of an old tree would hide its wood
        chart.shapes("Sapwood", _EARLYWOOD, rings, linewidth=width, **style)
        if (is_hidden := np.isnan(self.radii).any(axis=1)).any():
            core = np.fmin(np.where(self.radii > 0, self.radii, np.inf).min(axis=1), self.wood)
            x, y = np.repeat(core * is_hidden, 2), np.repeat(np.append(0, self.tips), 2)[1:-1]
            outline = np.column_stack([np.append(x, -x[::-1]), np.append(y, y[::-1])])
            chart.shapes("Grown as a branch", _UNRECORDED, [outline])
        if self.heartwood.any():
            outline = self._outline(self.heartwood)
            chart.shapes("Heartwood", _HEARTWOOD, [outline], facecolor=_HEARTWOOD_TINT)
        pith = np.array([(0, 0), (0, self.tips[-1])])
        chart.shapes("", _PITH, [pith], edgecolor=_PITH, linewidth=0.9)

    def _knots(self, chart: Chart, stretch: float, stub: float) -> None:
        """Of each whorl, the two nearest the cut are turned into it. `stretch` heightens them."""
        east = np.sin(np.radians(self.knots["azimuth_deg"] + 1e-3))  # due north counts as east
        nearest_first = np.argsort(-np.abs(east), kind="stable")
        places = (2 * self.carrier + (east > 0))[nearest_first]
        shown = nearest_first[np.unique(places, return_index=True)[1]]
        knots = {name: values[shown] for name, values in self.knots.items()}
        carrier, side = self.carrier[shown], np.sign(east[shown])
        angle = np.clip(np.radians(knots["angle_deg"]), _STEEPEST, np.pi - _STEEPEST)
        outwards = np.column_stack([side, 0.01 * stretch / np.tan(angle)])
        half = np.column_stack([0 * side, stretch * knots["diameter_m"] / 2 / np.sin(angle)])
        ends = 100 * np.column_stack([knots["sound_m"], knots["sound_m"] + knots["dead_m"]])
        ends = np.column_stack([ends, self.bark[carrier]])
        # The outlines are smoothed, so a knot must be moved to end in its own year's ring.
        layers = np.column_stack([np.zeros(len(self.path)), self.radii, self.wood, self.bark])
        layers = np.maximum.accumulate(np.nan_to_num(layers), axis=1)
        for place in np.unique(carrier).tolist():
            above = min(place + 1, len(layers) - 1)
            share = self.length[place] / max(self.length[place] + self.length[above], 1e-12)
            drawn = layers[place] + share * (layers[above] - layers[place])
            here = carrier == place
            ends[here] = np.interp(
                ends[here], layers[place], drawn * (above > place or self.ends_flat)
            )
        start = np.column_stack([0 * side, self.tips[carrier]])
        _paint_knots(chart, _knot_shapes(start, outwards, half, ends, stub), knots["state"])


def _shading(widths: Floats, shades: int, fewest: int) -> list[tuple[int, float, Floats]]:
    """Layers of colour from outside: each one's year, the share of that ring inside it, its colour.

    That a ring darkens outwards is for the eye: lgrow knows no latewood.
    """
    light, dark = to_rgba_array([_EARLYWOOD, _LATEWOOD])
    counts = np.maximum(np.round(shades * widths / (widths.sum() or 1)), fewest).astype(int)
    return [
        (year, (step + 1) / count, light + (dark - light) * ((step + 0.5) / count) ** 3.5)
        for year, count in reversed(list(enumerate(counts.tolist())))
        for step in reversed(range(count))
    ]


def _knot_shapes(
    start: Floats, outwards: Floats, half: Floats, ends: Floats, stub: float
) -> list[Floats]:
    """The outlines of each knot's sound part, of its dead part, and of its branch's stub.

    A knot runs from `start` along `outwards`, and widens to ± `half` while it is sound. `ends` says
    how far it is sound, how far it reaches, and where the bark ends.
    """
    sound, dead, bark = np.nan_to_num(ends).T[:, :, None]
    steps = np.array([0, 0.08, 0.3, 0.6, 1])

    def outline(distance: Floats, width: Floats) -> Floats:
        axis = start[:, None] + distance[:, :, None] * outwards[:, None]
        side = width[:, None] * half[:, None]
        return np.concatenate([axis + side, (axis - side)[:, ::-1]], axis=1)

    return [
        outline(sound * steps, steps**0.65),
        outline(np.hstack([sound, dead]), np.ones(2)),
        outline(np.hstack([dead, bark + stub]), np.ones(2)),
    ]


def _paint_knots(chart: Chart, shapes: list[Floats], state: Any, *, named: bool = True) -> None:
    sound, dead, stubs = shapes
    has_dead_part = (dead[:, 0] != dead[:, 1]).any(axis=1)
    for name, colour, rim, outlines in (
        ("Dead branch", _DEAD_BRANCH, _DEAD_BRANCH, stubs[state == "dead"]),
        ("Living branch", GREEN, GREEN, stubs[state == "living"]),
        ("Sound knot", _SOUND, _SOUND_RIM, sound),
        ("Dead knot", _DEAD, _DEAD, dead[has_dead_part]),
    ):
        if len(outlines):
            chart.shapes(name * named, colour, list(outlines), edgecolor=rim, linewidth=0.4)


def stem_figure(analysis: StemAnalysis, number: int, height: float, title: str) -> Figure:
    """The whole split stem; and at a height a piece of it, a disc, and the widths of its rings."""
    stem = SawnStem(analysis, number)
    figure = NotebookFigure(figsize=(12, 8), layout="constrained")
    panels = figure.subplot_mosaic(
        [["whole", "board", "disc"], ["whole", "board", "widths"]],
        width_ratios=[1.25, 0.8, 1.35],
        height_ratios=[1.9, 1],
    )
    charts = {name: Chart(axes) for name, axes in panels.items()}
    stem.board(height, charts["board"])
    stem.whole(charts["whole"], _SHADES)
    stem.disc(height, charts["disc"])
    stem.widths(height, charts["widths"])
    for name in ("whole", "disc", "widths"):
        charts[name].finish()
    for chart in charts.values():
        chart.axes.set_title(chart.title, fontsize="medium", fontweight="bold", color=INK)
    panels["disc"].grid(False)
    (left, right), (low, high) = panels["board"].get_xlim(), panels["board"].get_ylim()
    left, right = 0.85 * left, 0.85 * right  # without the board's margins
    frame = Rectangle(
        (left, low), right - left, high - low, fill=False, color=INK, linewidth=0.7, linestyle=":"
    )
    panels["whole"].add_artist(frame)
    key = [Patch(color=colour, label=name) for name, colour, *_ in charts["whole"].key]
    figure.legend(handles=key, loc="outside lower center", ncols=len(key), frameon=False)
    figure.suptitle(title, fontsize="x-large", color=INK, **AS_TYPED)
    return figure

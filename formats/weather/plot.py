"""A picture of a weather record, in which a wrong clock, site or unit shows at a glance."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter, DateFormatter
from matplotlib.figure import Figure

from ...common.arrays import Floats
from ...common.errors import InputError, Place
from ...engine.weather import split
from ...engine.weather.record import Record
from ...engine.weather.resample import DAY
from ...engine.weather.sun import Location, day_length, equation_of_time, sun_direction
from ..tables import atomic, check_writable

_KINDS = ("png", "pdf", "svg")


def plot_record(record: Record, location: Location | None, title: str, path: str | Path) -> None:
    """Daily light and temperature, and the light by date and hour between sunrise and sunset."""
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in _KINDS:
        mend = "End the name in .png, .pdf or .svg."
        raise InputError("lgrow cannot draw a picture of this kind", mend, Place(str(path)))
    check_writable(path)
    line = record.timeline
    times = line.start + line.step * (np.arange(len(record.photons)) + 0.5)
    dates = np.arange(times[0] // DAY, times[-1] // DAY + 1)  # matplotlib counts days from 1970 too
    day, _ = line.solar(dates * DAY)
    figure = Figure(figsize=(10, 7.5 if line.step < DAY else 5.5), layout="constrained")
    axes = figure.subplots(3 if line.step < DAY else 2, sharex=True)
    figure.suptitle(title, parse_math=False)
    light, temperature = (
        _by_day(times, line.step, v) for v in (record.photons, record.temperature)
    )
    _draw_light(axes[0], dates + 0.5, day, light, location)
    axes[1].fill_between(
        dates + 0.5, temperature.min(axis=1), temperature.max(axis=1), color="#f0c4b4", lw=0
    )
    axes[1].plot(dates + 0.5, temperature.mean(axis=1), color="#b5452a", lw=0.9)
    axes[1].set_ylabel("air temperature, °C")
    if line.step < DAY:
        first_hour = (
            (times[0] % min(max(line.step, 1800), DAY) - line.step / 2) / 3600 * (line.step >= 1800)
        )
        extent = (dates[0], dates[-1] + 1, first_hour, first_hour + 24)
        image = axes[2].imshow(
            light.T,
            origin="lower",
            aspect="auto",
            extent=extent,
            cmap="cividis",
            interpolation="nearest",
        )
        figure.colorbar(image, label="µmol/m²/s", pad=0.01)
        axes[2].set(ylabel="solar time, h", yticks=range(0, 25, 6), ylim=(0, 24))
        if location:
            noon = 12 - (0 if line.apparent else equation_of_time(day))
            for side in -0.5, 0.5:
                axes[2].plot(
                    dates + 0.5, noon + side * day_length(location.latitude, day), "w", lw=0.9
                )
    time_axis = axes[-1].xaxis
    time_axis.axis_date()
    time_axis.set_major_formatter(
        ConciseDateFormatter(time_axis.get_major_locator())  # type: ignore[no-untyped-call]
        if line.dated
        else DateFormatter("%d %b")  # type: ignore[no-untyped-call]
    )
    with atomic(path) as file:
        figure.savefig(file, format=kind, dpi=110)


def _by_day(times: Floats, step: float, values: Floats) -> Floats:
    """Means by day and time of day, no finer than half-hours."""
    columns = max(round(DAY / max(step, 1800)), 1)
    cell = ((times / DAY - times[0] // DAY) * columns).astype(np.int64)
    size = (cell[-1] // columns + 1) * columns
    counts = np.bincount(cell, minlength=size)
    return (np.bincount(cell, values, size) / np.where(counts, counts, np.nan)).reshape(-1, columns)


def _draw_light(
    axes: Axes, dates: Floats, day: Floats, light: Floats, location: Location | None
) -> None:
    axes.fill_between(dates, light.mean(axis=1) * DAY * 1e-6, step="mid", color="#e0a526", lw=0)
    if location:
        sine = sun_direction(location.latitude, day[:, None], np.arange(0.25, 24, 0.5))[..., 2]
        clear = split.potential_radiation(sine, day[:, None], location.elevation).mean(axis=1)
        axes.plot(
            dates, clear * split.PHOTONS_PER_JOULE * DAY * 1e-6, "#555", lw=0.9, label="clear sky"
        )
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderpad=0, frameon=False)
    axes.set(ylabel="photon flux, mol/m² a day", ylim=(0, None))

"""From whichever columns a file has to one record of photon flux and temperature."""

from collections.abc import Mapping

import numpy as np

from ...common.arrays import Floats
from ...common.errors import Place, warn
from ...engine.weather.record import Record, Timeline
from ...engine.weather.resample import DAY, fill_gaps, runs
from ...engine.weather.sun import sun_direction
from .sensors import TO_PHOTONS, Channel

_AGREEMENT = 1.5  # two light sensors that differ by more than this factor cannot both be right


def totals_by_band(channels: Mapping[str, Channel], part: str = "series") -> dict[str, Floats]:
    """All the light on the horizontal in each band that the file has, the best band first."""
    totals: dict[str, Floats] = {}
    for role in "ppfd", "par", "global":
        if role in channels:
            totals.setdefault(channels[role].band or "", getattr(channels[role], part))
    if "direct" in channels and "diffuse" in channels:
        direct, diffuse = channels["direct"], channels["diffuse"]
        band = direct.band or ""
        factor = TO_PHOTONS[diffuse.band or ""] / TO_PHOTONS[band]
        totals.setdefault(band, getattr(direct, part) + getattr(diffuse, part) * factor)
    return {band: totals[band] for band in TO_PHOTONS if band in totals}


def photon_flux(channels: Mapping[str, Channel], place: Place | None = None) -> Floats:
    """µmol/m²/s from the best band, and where that is missing, from the next, scaled to match."""
    bands = [total * TO_PHOTONS[band] for band, total in totals_by_band(channels).items()]
    if not bands:  # the beam is given across itself, and waits for the sun's position
        return sum(channels[role].series for role in ("direct_normal", "diffuse"))  # type: ignore[return-value]
    photons = bands[0]
    for other in bands[1:]:
        both = ~np.isnan(photons + other)
        ratio = photons[both].sum() / other[both].sum() if other[both].sum() > 0 else 1.0
        if place and not 1 / _AGREEMENT < ratio < _AGREEMENT:
            warn(
                f"the photon flux is {ratio:.2g} times what the file's other light implies",
                "Check their units, or choose with --column ppfd=NAME or --column global=NAME.",
                place,
            )
        photons = np.where(np.isnan(photons), other * ratio, photons)
    return photons


def with_horizontal_beam(
    channels: dict[str, Channel], timeline: Timeline, latitude: float
) -> dict[str, Channel]:
    """With a beam that is given across itself projected on the horizontal."""
    if "direct_normal" not in channels:
        return channels
    beam = channels["direct_normal"]
    within = (np.arange(12) + 0.5) / 12
    starts = timeline.start + timeline.step * np.arange(len(beam.series))
    sines = np.array(
        [
            sun_direction(latitude, *timeline.solar(starts + timeline.step * part))[:, 2]
            for part in within
        ]
    )
    sine = np.maximum(sines, 0).sum(axis=0) / np.maximum((sines > 0).sum(axis=0), 1)
    return channels | {
        "direct": Channel(beam.name, beam.unit, beam.band, beam.rows, beam.series * sine)
    }


def air_temperature(channels: Mapping[str, Channel], part: str = "series") -> Floats:
    """The mean, or where a file has none, the middle of the lowest and the highest."""
    if "temperature" in channels:
        mean: Floats = getattr(channels["temperature"], part)
        return mean
    low, high = (getattr(channels[f"temperature_{end}"], part) for end in ("min", "max"))
    return np.asarray((low + high) / 2)


def make_record(
    channels: Mapping[str, Channel],
    timeline: Timeline,
    sun: Floats | None,
    longest_gap: float,
    place: Place,
) -> Record:
    """Join the channels and fill their short gaps. `longest_gap` is in days."""
    photons, temperature = photon_flux(channels, place), air_temperature(channels)
    unknown = np.full(len(photons), np.nan)
    swing = unknown
    if channels.keys() >= {"temperature_min", "temperature_max"}:
        swing = np.abs(channels["temperature_max"].series - channels["temperature_min"].series)
    direct, diffuse = _parts(channels, photons) or (unknown, unknown)
    light = _filled("light", photons, timeline, longest_gap, place)
    return Record(
        timeline,
        temperature=_filled("temperature", temperature, timeline, longest_gap, place),
        photons=light,
        direct=direct,
        diffuse=diffuse,
        global_radiation=totals_by_band(channels).get("global", unknown),
        temperature_range=swing,
        filled=np.isnan(photons) & ~np.isnan(light),
        sun=sun,
    )


def _parts(channels: Mapping[str, Channel], photons: Floats) -> tuple[Floats, Floats] | None:
    """Direct and diffuse photon flux. A share measured in another band is taken to hold."""
    role = next((role for role in ("diffuse", "direct") if role in channels), None)
    totals = totals_by_band(channels)
    if role is None or not totals:
        return None
    part = channels[role]
    if (
        not channels.keys() & {"ppfd", "par", "global"}
        and channels["direct"].band == part.band == "photons"
    ):
        return channels["direct"].series, part.series
    whole = totals.get(part.band or "", photons / TO_PHOTONS[part.band or ""])
    share = np.minimum(part.series / np.maximum(whole, 1e-9), 1)
    diffuse = photons * (np.where(whole > 0, share, 1) if role == "diffuse" else 1 - share)
    return photons - diffuse, diffuse


def _filled(name: str, values: Floats, line: Timeline, longest_gap: float, place: Place) -> Floats:
    filled = fill_gaps(values, line.step, longest_gap * DAY)
    _, lengths = runs(np.isnan(values) & ~np.isnan(filled))
    if len(lengths):
        gaps = "1 short gap" if len(lengths) == 1 else f"{len(lengths)} short gaps"
        warn(
            f"filled {gaps} in the {name}: {lengths.sum()} of {len(values)} intervals, "
            f"{lengths.max() * line.step / 3600:.3g} h at the longest",
            None,
            place,
        )
    return filled

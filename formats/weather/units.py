"""Units of light and temperature, as people type them."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

from ...common.arrays import Floats

_PHOTONS = {"umol": 1.0, "micromol": 1.0, "ue": 1.0, "mmol": 1e3, "mol": 1e6}  # µmol
_POWERS = {"w": 1.0, "watt": 1.0, "kw": 1e3}  # W
_ENERGIES = {"j": 1.0, "kj": 1e3, "mj": 1e6, "cal": 4.184, "ly": 41840.0, "langley": 41840.0}  # J
_ENERGIES |= {"wh": 3600.0, "whr": 3600.0, "kwh": 3.6e6, "kwhr": 3.6e6}
_SECONDS = {"s": 1, "sec": 1, "min": 60, "h": 3600, "hr": 3600, "hour": 3600}
_SECONDS |= {"d": 86400, "day": 86400}


def _one_of(*tables: Mapping[str, float]) -> str:
    return "|".join(sorted((word for table in tables for word in table), key=len, reverse=True))


_TIME = rf"(?:(?:per)?({_one_of(_SECONDS)})1?)?"
_LIGHT = re.compile(
    rf"({_one_of(_PHOTONS, _POWERS, _ENERGIES)})(?:e?s)??(?:photons?|quanta)?"
    rf"{_TIME}(?:per)?(m2|sqm|cm2)?{_TIME}"
)
_DEGREES = re.compile(r"(?:deg(?:rees?)?|o|grad)?(c|celsius|f|fahrenheit|k|kelvin)")
_ANGLES = {"rad": 1.0, "radians": 1.0, "deg": math.pi / 180, "degrees": math.pi / 180}


@dataclass(frozen=True)
class Unit:
    text: str
    kind: str
    """One of "photons", "energy", "temperature" and "angle"."""
    factor: float = 1.0
    offset: float = 0.0
    per_row: bool = False
    """Whether a value is the sum over its row's interval."""

    def convert(self, values: Floats, step: float) -> Floats:
        """To µmol/m²/s, W/m², °C or radians. `step` is a row's length in s."""
        return values * (self.factor / step if self.per_row else self.factor) + self.offset


def plain(text: str) -> str:
    """Lower-case letters and digits only: "µmol m⁻² s⁻¹" becomes "umolm2s1"."""
    text = unicodedata.normalize("NFKD", text.replace("Â", "")).lower().replace("μ", "u")
    return re.sub(r"[^a-z0-9]", "", text)


def parse_unit(text: str) -> Unit | None:
    """The unit that `text` spells, if any."""
    word = plain(text)
    if word in _ANGLES or text.strip() == "°":
        return Unit(text, "angle", _ANGLES[word or "deg"])
    if degrees := _DEGREES.fullmatch(word):
        factor, offset = {"c": (1, 0), "k": (1, -273.15), "f": (5 / 9, -160 / 9)}[degrees[1][0]]
        return Unit(text, "temperature", factor, offset)
    if not (light := _LIGHT.fullmatch(word)):
        return None
    amount, time, area = light[1], light[2] or light[4], light[3]
    per_area = 1e4 if area == "cm2" else 1.0
    if amount in _POWERS:
        return Unit(text, "energy", _POWERS[amount] * per_area)
    kind, size = (
        ("photons", _PHOTONS[amount]) if amount in _PHOTONS else ("energy", _ENERGIES[amount])
    )
    if kind == "photons" and size == 1:
        time = time or "s"  # "µmol" is short for the flux
    return Unit(text, kind, size * per_area / _SECONDS.get(time, 1), per_row=not time)


def known_unit(text: str) -> Unit:
    """A unit that is spelt in our own code."""
    unit = parse_unit(text)
    assert unit is not None
    return unit

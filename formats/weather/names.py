"""What a column's name says that it holds.

A name is a stem, among words that change nothing, and perhaps a unit. Any other word disqualifies
it, which is what keeps `SW_OUT`, `SW_IN_POT`, `T_SONIC`, `TA_F_QC` and `PAR_Den_Hst(1)` out.
"""

import re
from dataclasses import dataclass
from functools import cache

from .options import LIGHT_ROLES
from .units import Unit, parse_unit, plain

_PHOTON = "ppfd|ppf|pfd|photonflux|photons?|photosyntheticphotonflux|quantum|dli"
_PAR = "par|photosyntheticallyactiveradiation|allskysfcpar"
_SUN = (
    "sw|shortwave|solar|sol|slr(?:k?w|[mk]j)?|radiation|rad|irradiance|irrad|irradiation"
    "|insolation|strahlung"
)
_BAND = f"(?:{_PHOTON}|{_PAR}|{_SUN}|light)"
_LIGHT = f"{_BAND}{{0,3}}"
# On its own, "dir" is the wind's and "diff" a difference.
_DIRECT = f"(?:direct|beam|{_BAND}dir|dir{_BAND})"
_DIFFUSE = f"(?:diffuse?|{_BAND}diff?|diff?{_BAND})"
_WARMTH = "(?:temperature|temperatur|temperatura|temp|tmp|tas|ta|t)"
_AIR = "(?:air|luft|ambient|amb|outdoor|outside|out|drybulb)"

# For each role, its stems from the best to the least.
_STEMS = {
    "temperature": (
        "ta(?:pi)?f",
        f"{_AIR}{_WARMTH}|{_WARMTH}{_AIR}|drybulb|airt[cf]?|ta|tas|t2m",
        "temperature|temperatur|temperatura|temp|tmp|tafmds",
        "taera|tc|tg|tm|t",
    ),
    "temperature_min": (f"min(?:imum)?{_AIR}?{_WARMTH}|{_AIR}?{_WARMTH}c?{_AIR}?(?:2m)?min|tn",),
    "temperature_max": (f"max(?:imum)?{_AIR}?{_WARMTH}|{_AIR}?{_WARMTH}c?{_AIR}?(?:2m)?max|tx",),
    "direct_normal": (f"dni|gbn|allskysfcswdni|{_LIGHT}{_DIRECT}normal{_LIGHT}",),
    "direct": (f"bhi|gbh|{_LIGHT}{_DIRECT}{_LIGHT}",),
    "diffuse": (f"dhi|gdh|allskysfcswdiff|{_LIGHT}{_DIFFUSE}{_LIGHT}",),
    "ppfd": ("ppfdin(?:pi)?f", _PHOTON),
    "par": (_PAR,),
    "global": (
        "swin(?:pi)?f",
        f"ghi|allskysfcswdwn|glob(?:al)?(?:horizontal|{_SUN}){{0,3}}|swin|rg|rglob|rsds|ssrd",
        f"(?:{_SUN}){{1,3}}|srad|swinfmds|rs|gh",
        "swinera|light",
    ),
    "sun_elevation": ("(?:sun|solar)(?:elevation|elev|altitude|height)(?:angle)?",),
}
_NEUTRAL = r"mean|average|avg|ave|daily|hourly|pi|at|smp|\d{1,3}m|\d"
_NEUTRAL_FOR_LIGHT = (
    "total|tot|sum|incoming|incident|in|downward|downwelling|down|horizontal|flux|density|den"
    "|surface(?=solar|down|short)"
)
_TIMES = {
    "start": "(?:timestamp|datetime|time|period)(?:start|begin)|start(?:time|date|datetime)?",
    "end": "(?:timestamp|datetime|time|period)end|end(?:time|date|datetime)?",
    "solar_time": "(?:local|true|apparent)?solar(?:time|hour)",
    "time": "(?:local)?(?:timestamp|date(?:and)?time|time(?:ofday)?|(?:datum|uhr)?zeit|hhmm)",
    "date": "date|datum|fecha|yyyymmdd",
    "year": "year|yr|yyyy|jahr",
    "month": "month|mon|mo|monat",
    "day_of_year": "dayofyear|doy|yday|jday|julianday|julian|yearday",
    "day": "day(?:ofmonth)?|dy|dd|tag",
    "hour": "hour(?:ofday)?|hr|hh|stunde",
    "minute": "minutes?|min",
}
_TIME_ENDING = r"(?:h|hours?|local|lst|(?:utc|gmt)\d*|iso(?:8601)?|[ymdhs]{4,})*"
_SERIAL_NUMBERS = re.compile(r"\([^)]*S/N[^)]*\)")  # which HOBO loggers put after a name
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]|,(.*)")


@dataclass(frozen=True)
class Meaning:
    role: str
    rank: int = 0
    """Of several columns for one role, the lowest is taken."""
    unit: Unit | None = None


@cache
def meaning(name: str) -> Meaning | None:
    """The role of a column with this name, if it has one."""
    bare = plain(_BRACKETS.sub("", name))
    for role, stems in _TIMES.items():
        if re.fullmatch(f"(?:{stems}){_TIME_ENDING}", bare):
            return Meaning(role)
    for stem, unit in _readings(name):
        for role, rank, pattern in _patterns():
            if pattern.fullmatch(stem) and (unit is None or unit.kind in kinds_for(role)):
                return Meaning(role, rank, unit)
    return None


def unit_in(name: str, role: str) -> Unit | None:
    """The unit at the end of any column's name."""
    if (known := meaning(name)) and known.role == role:
        return known.unit
    units = [unit for _, unit in _readings(name, whole_words=True) if unit]
    return next((unit for unit in units[::-1] if unit.kind in kinds_for(role)), None)


def kinds_for(role: str) -> tuple[str, ...]:
    """The kinds of unit that a role can have."""
    if role == "sun_elevation":
        return ("angle",)
    return ("temperature",) if role.startswith("temperature") else ("photons", "energy")


def is_photosynthetic(name: str) -> bool:
    """Whether a name speaks of the waveband that leaves use."""
    return bool(re.search(f"{_PHOTON}|{_PAR}", plain(name)))


def _readings(name: str, whole_words: bool = False) -> list[tuple[str, Unit | None]]:
    """The ways to cut a name into a stem and a unit, the longest stem first."""
    name = _SERIAL_NUMBERS.sub("", name)[:100]
    for bracket in _BRACKETS.finditer(name):
        if unit := parse_unit(bracket[1] or bracket[2] or ""):
            return [(plain(name.replace(bracket[0], "")), unit)]
    cuts = [
        cut
        for cut in range(len(name) - 1, 0, -1)
        if name[cut].isalnum() or name[cut] == "°"
        if not (whole_words and name[cut - 1].isalnum())
    ]
    units = [(plain(name[:cut]), parse_unit(name[cut:])) for cut in cuts]
    return [(plain(name), None), *((stem, unit) for stem, unit in units if unit)]


@cache
def _patterns() -> list[tuple[str, int, re.Pattern[str]]]:
    patterns = []
    for role, stems in _STEMS.items():
        words = f"{_NEUTRAL}|{_NEUTRAL_FOR_LIGHT}" if role in LIGHT_ROLES else _NEUTRAL
        for rank, stem in enumerate(stems):
            pattern = re.compile(f"(?:{words}){{0,4}}(?:{stem})(?:{words}){{0,8}}")
            patterns.append((role, rank, pattern))
    return patterns

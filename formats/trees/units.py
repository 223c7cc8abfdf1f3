"""The units of a tree file's lengths."""

from dataclasses import dataclass

from ...common.errors import InputError

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}


@dataclass(frozen=True)
class Units:
    """As the user gives them; None where not."""

    length: str | None = None
    diameter: str | None = None

    def __post_init__(self) -> None:
        for unit in self.length, self.diameter:
            if unit is not None and unit not in METRES:
                raise InputError(f"{unit!r} is not a unit of length", "Give m, cm or mm.")

    @property
    def scales(self) -> tuple[float, float]:
        """Metres in a unit of length, and in one of diameter."""
        return METRES[self.length or "m"], METRES[self.diameter or self.length or "m"]

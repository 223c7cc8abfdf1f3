"""What lies beyond the edge of a stand."""

import math
from dataclasses import dataclass

from ...common.errors import InputError


@dataclass(frozen=True)
class BorderForest:
    """An even layer of foliage all round a plot (Sievänen et al. 2008).

    A ray that leaves the plot's side at height z keeps exp(−extinction × density × path), where
    path is its length in the layer, from max(z, crown_base) up to top_height.
    """

    top_height: float
    """m."""
    crown_base: float
    """m."""
    density: float
    """Foliage area per volume of the layer, m²/m³."""
    extinction: float = 0.14

    def __post_init__(self) -> None:
        values = (self.top_height, self.crown_base, self.density, self.extinction)
        if not all(map(math.isfinite, values)) or min(self.density, self.extinction) < 0:
            raise InputError(
                f"{self} is not a possible forest",
                "Give finite heights, and a density and an extinction of 0 or more.",
            )


@dataclass(frozen=True)
class Plot:
    """A rectangle of ground, `width` m along x and `depth` m along y from `corner`.

    A periodic plot repeats without end. Otherwise it stands in `border`, or in the open.
    """

    width: float
    depth: float
    corner: tuple[float, float] = (0.0, 0.0)
    periodic: bool = False
    border: BorderForest | None = None

    def __post_init__(self) -> None:
        if not (0 < self.width < math.inf and 0 < self.depth < math.inf):
            raise InputError(
                f"a plot cannot measure {self.width} by {self.depth} m", "Give sides above 0."
            )
        if self.periodic and self.border:
            raise InputError(
                "a periodic plot has no edge for a border forest to stand at", "Choose one of them."
            )

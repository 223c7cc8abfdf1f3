"""Direct and diffuse light from their sum: Weiss and Norman (1985), as in Lu et al. (2011).

The exponent in the paper's eqs A2-4 and A2-5 is misprinted: in both it is the air mass.
`sine` is everywhere the sine of the sun's elevation.
"""

import numpy as np

from ...common.arrays import Floats
from .sun import nearness

SOLAR_CONSTANT = 1380.0  # W/m², r0(SWR)
TRANSMITTANCE = 0.6  # τ. Assumed: the paper gives none, and its clearest half-hours imply this.
SCALE_HEIGHT = 8200.0  # m, over which the air's pressure falls by the factor e
PHOTONS_PER_JOULE_OF_PAR = 4.57  # µmol/J in daylight (McCree 1972)
PAR_SHARE = 0.45  # of the energy of global radiation; assumed where it is not measured
PHOTONS_PER_JOULE = PAR_SHARE * PHOTONS_PER_JOULE_OF_PAR  # µmol per J of global radiation
BRIGHTEST_BEAM = SOLAR_CONSTANT * PHOTONS_PER_JOULE  # µmol/m²/s, across the beam
_GRAZING = 1e-3  # keeps the air mass finite at the horizon


def beam_transmission(sine: Floats, elevation: float = 0.0, tau: float = TRANSMITTANCE) -> Floats:
    """τ to the power of the air mass, at a site `elevation` m above the sea."""
    air_mass = np.exp(-elevation / SCALE_HEIGHT) / np.maximum(sine, _GRAZING)
    transmission: Floats = np.exp(np.log(tau) * air_mass)
    return transmission


def potential_radiation(
    sine: Floats, day: Floats, elevation: float = 0.0, tau: float = TRANSMITTANCE
) -> Floats:
    """Global radiation under a clear sky, W/m² (eq. A2-5)."""
    above_the_air = SOLAR_CONSTANT * nearness(day) * np.maximum(sine, 0)
    return 0.5 * above_the_air * (1 + beam_transmission(sine, elevation, tau))


def twilight(sine: Floats) -> Floats:
    """The light of a clear sky around sunset, which eq. A2-5 lacks, W/m².

    Fitted to the paper's half-hours; it ends with civil twilight, when the sun is 6° down.
    """
    return np.where(sine > -0.1, 6.0 * np.exp(-np.abs(sine) / 0.03), 0.0)


def direct_fraction(
    global_radiation: Floats,
    sine: Floats,
    day: Floats,
    elevation: float = 0.0,
    tau: float = TRANSMITTANCE,
) -> Floats:
    """Φb, the share of the photon flux that comes straight from the sun (eq. A2-3).

    `global_radiation` is in W/m². The share is 0 under thick cloud and when the sun is down.
    """
    potential = potential_radiation(sine, day, elevation, tau)
    clearness = np.clip(global_radiation / np.maximum(potential, 1e-9), 0.2, 0.9)
    beam = beam_transmission(sine, elevation, tau)
    under_a_clear_sky = beam / (0.5 * (1 + beam))  # eq. A2-4 over eq. A2-5
    share = under_a_clear_sky * (1 - ((0.9 - clearness) / 0.7) ** (2 / 3))
    return np.where(sine > 0, np.maximum(share, 0), 0.0)

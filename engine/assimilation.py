"""Sums a saturating light response over all leaves and half-hours, in machine code.

It gives what `LeafModel` gives for the same response, several times as fast.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Bools, Floats, Ints
from ..common.kernels import lean_kernel
from ..common.threads import spread
from .exposure import MEGAJOULES, Daylight
from .foliage import Blades
from .light.voxel import Shares
from .production import CARBON_IN_A_MICROMOLE, DAWN, Fluxes
from .tree import Leaves
from .views import POSITIVE
from .weather.series import HALF_HOUR

_LEAVES_IN_A_BLOCK = 256


class LightResponse(NamedTuple):
    """A = min(ceiling, rise · Q / (Q + half_saturation)) − respiration, at some temperatures.

    All that does not depend on light is gathered, so that the temperature's share of the work is
    done once a half-hour and not once a leaf.
    """

    ceiling: Floats
    rise: Floats
    half_saturation: Floats
    respiration: Floats


class Assimilation(NamedTuple):
    """One period's net carbon gain of a tree, kg C, and three columns for its `Leaves`."""

    carbon: float
    respiration: float
    """Of the leaves, which has been taken off `carbon`."""
    q_in: Floats
    q_abs: Floats
    light: Floats
    by_leaf: Floats
    """Each leaf's part of `carbon`."""
    fluxes: Fluxes | None


class _LitHours(NamedTuple):
    """The half-hours that have light, with photon fluxes in µmol/m²/s."""

    diffuse: Floats  # on the horizontal
    direct: Floats
    beam: Floats  # on a plane that faces the sun
    sun: Floats
    sun_row: Ints
    response: LightResponse
    counted: Bools  # for the radiation index


def assimilate(
    light_response: Callable[[ArrayLike], LightResponse],
    leaves: Leaves,
    blades: Blades,
    daylight: Daylight,
    *,
    with_fluxes: bool = False,
) -> Assimilation:
    """Add up the net assimilation of all leaves over all half-hours, night respiration included.

    A leaf's `light` is its radiation index: its net assimilation at 25 °C, or 0 where that is
    negative, as a share of the greatest possible (Lu et al. 2011, Fig. 10). It is the mean over
    the half-hours whose diffuse light is at least `DAWN`.
    """
    lit = daylight.hours.direct + daylight.hours.diffuse > 0
    day = daylight.hours[lit]
    response, at_25 = light_response(daylight.hours.temperature), light_response(25.0)
    hours = _LitHours(
        diffuse=day.diffuse,
        direct=day.direct,
        beam=np.divide(day.direct, day.sun[:, 2], out=np.zeros(len(day)), where=day.direct > 0),
        sun=day.sun,
        sun_row=daylight.sun_row[lit],
        response=LightResponse(*(term[lit] for term in response)),
        counted=day.diffuse >= DAWN,
    )
    # Without the cosine, the leaves of one probe are alike and are worked out once.
    alike = np.arange(len(leaves)) if blades.cosine else daylight.probe
    _, distinct, leaf_of = np.unique(alike, return_index=True, return_inverse=True)
    sky = daylight.sky_on_blade if blades.cosine else daylight.sky
    scattered = daylight.scattered
    of_direct = scattered.of_direct if scattered else np.zeros(len(leaves))
    underside = scattered.underside if scattered else 1.0
    optics = float(blades.absorptance), float(underside), bool(blades.cosine), bool(scattered)
    sums = np.empty((len(distinct), 4))
    area = np.bincount(leaf_of, leaves.area).astype(float) if with_fluxes else np.empty(0)
    terms_at_25 = tuple(map(float, at_25))

    def sum_block(first: int) -> Floats:
        block = slice(first, first + _LEAVES_IN_A_BLOCK)
        rows = distinct[block]
        probe, normal = daylight.probe[rows], np.ascontiguousarray(leaves.normal[rows].T)
        light = daylight.sunlit, probe, sky[rows], of_direct[rows], normal, area[block]
        by_leaf, by_hour = np.zeros((4, len(rows))), np.zeros(len(day))
        room = np.zeros((4, len(rows)))
        _sum_half_hours(hours, terms_at_25, *light, *optics, room, by_leaf, by_hour)
        sums[block] = by_leaf.T
        return by_hour

    by_hour = np.zeros(len(lit))
    for part in spread(sum_block, range(0, len(distinct), _LEAVES_IN_A_BLOCK)):
        by_hour[lit] += part
    gross, index, beam_in, absorbed = sums[leaf_of].T
    net = gross - response.respiration.sum()
    greatest = float(np.minimum(at_25.ceiling, at_25.rise) - at_25.respiration)
    q_in = (beam_in + daylight.sky * day.diffuse.sum()) * MEGAJOULES
    to_carbon = HALF_HOUR * CARBON_IN_A_MICROMOLE
    fluxes = Fluxes(by_hour * to_carbon, response.respiration * leaves.area.sum() * to_carbon)
    return Assimilation(
        carbon=float(np.sum(net * leaves.area)) * to_carbon,
        respiration=float(response.respiration.sum() * leaves.area.sum()) * to_carbon,
        q_in=scattered.q_in.copy() if scattered else q_in,
        q_abs=absorbed * leaves.area * MEGAJOULES,
        light=index / max(greatest * hours.counted.sum(), POSITIVE),
        by_leaf=net * leaves.area * to_carbon,
        fluxes=fluxes if with_fluxes else None,
    )


@lean_kernel
def _sum_half_hours(
    hours: _LitHours,
    at_25: tuple[float, ...],
    sunlit: Shares,
    probe: Ints,
    sky: Floats,
    of_direct: Floats,
    normal: Floats,
    area: Floats,
    absorptance: float,
    underside: float,
    cosine: bool,
    has_parts: bool,
    room: Floats,
    sums: Floats,
    by_hour: Floats,
) -> None:
    """Add to each leaf's `sums`: gross assimilation, net at 25 °C, the beam, and absorbed light.

    If `area` is not empty, it also adds the gross assimilation of each half-hour to `by_hour`.
    With `has_parts`, `sunlit` is a share of the leaf's area, and the shaded and the sunlit part
    are worked out apart. Without, it weakens the beam on the whole leaf.
    """
    count = len(probe)
    gross, index, beam_in, absorbed = sums[0], sums[1], sums[2], sums[3]
    nx, ny, nz = normal[0], normal[1], normal[2]
    ceiling_25, rise_25, half_25, respiration_25 = at_25
    sun, q, share, rate = room[0], room[1], room[2], room[3]
    for leaf in range(count):
        share[leaf] = 1.0
    for hour in range(len(by_hour)):
        row, diffuse, beam = hours.sun_row[hour], hours.diffuse[hour], hours.beam[hour]
        sx, sy, sz = hours.sun[hour, 0], hours.sun[hour, 1], hours.sun[hour, 2]
        ceiling, rise = hours.response.ceiling[hour], hours.response.rise[hour]
        half_saturation, counted = hours.response.half_saturation[hour], hours.counted[hour]
        if row >= 0:  # else the beam is 0, and what `sun` holds does not matter
            for leaf in range(count):
                sun[leaf] = sunlit[row, probe[leaf]]
        for leaf in range(count):
            beam_in[leaf] += beam * sun[leaf]
        direct, parts = hours.direct[hour], 2 if has_parts and row >= 0 else 1
        for part in range(parts):
            for leaf in range(count):
                slant = nx[leaf] * sx + ny[leaf] * sy + nz[leaf] * sz if cosine else 1.0
                slant = max(slant, -slant * underside)
                on_blade = beam * (part if has_parts else sun[leaf]) * slant
                q[leaf] = absorptance * (diffuse * sky[leaf] + on_blade + direct * of_direct[leaf])
            if has_parts:
                for leaf in range(count):
                    share[leaf] = 1.0 if parts == 1 else sun[leaf] if part else 1 - sun[leaf]
            for leaf in range(count):
                rate[leaf] = share[leaf] * min(
                    ceiling, rise * q[leaf] / (q[leaf] + half_saturation)
                )
                gross[leaf] += rate[leaf]
            for leaf in range(len(area)):
                by_hour[hour] += area[leaf] * rate[leaf]
            for leaf in range(count):
                net = min(ceiling_25, rise_25 * q[leaf] / (q[leaf] + half_25)) - respiration_25
                index[leaf] += share[leaf] * counted * max(net, 0.0)
            for leaf in range(count):
                absorbed[leaf] += share[leaf] * q[leaf]

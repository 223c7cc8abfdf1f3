"""From a period's light to a tree's carbon, and to the light index that steers its shoots."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Floats, Ints
from ..common.kernels import kernel
from ..common.threads import spread
from .exposure import MEGAJOULES, Daylight
from .farquhar import Farquhar
from .foliage import Blades
from .light.scene import TreeValues
from .light.voxel import Shares
from .tree import Tree
from .views import POSITIVE, Quantity, View, evaluate, require_between
from .weather.series import HALF_HOUR

CARBON_IN_A_MICROMOLE = 12e-9  # kg
DAWN = 0.1
"""Diffuse photon flux, µmol/m²/s, from which a half-hour counts for the radiation index."""
_LEAVES_IN_A_BLOCK = 256


@dataclass(frozen=True, kw_only=True)
class LightUse:
    """Production in proportion to the radiation absorbed (Perttunen 2009, eq. 7)."""

    efficiency: Quantity
    """kg C per MJ. A function is given the leaves, or the segments of a tree with needles."""
    full_light: float | None = None
    """The radiation at which an organ's `light` is 1, MJ/m²: on the blade of a leaf, or summed
    over directions at a needle shoot. None stands for that of the tree's best-lit organ."""
    whole_shoot: bool = False
    """Whether a segment's `light` is that of all the leaves of its shoot, or only of its own."""

    def __post_init__(self) -> None:
        require_between(self, 0, np.inf, "efficiency")
        require_between(self, POSITIVE, np.inf, "full_light")

    def light_needles(self, tree: Tree, q_in: TreeValues, q_abs: TreeValues) -> None:
        """Give the segments their radiation and their `light` (Sievänen et al. 2008, eq. 2)."""
        segments = tree.segments
        segments.q_in, segments.q_abs = q_in.segments.copy(), q_abs.segments.copy()
        segments.light = self._relative(segments.q_in)

    def light_leaves(self, tree: Tree, blades: Blades, q_in: TreeValues, q_abs: TreeValues) -> None:
        """Give the leaves their radiation, and them and their segments their `light`."""
        leaves = tree.leaves
        on_blade = q_abs.leaves if blades.cosine else q_in.leaves * leaves.area
        leaves.q_in, leaves.q_abs = q_in.leaves.copy(), blades.absorptance * on_blade
        leaves.light = self._relative(on_blade / np.maximum(leaves.area, POSITIVE))
        _pass_light_to_wood(tree, self.whole_shoot)

    def production(self, organs: View) -> float:
        """P, kg C."""
        efficiency = evaluate(self.efficiency, organs, "the light-use efficiency")
        return float(np.sum(efficiency * organs.q_abs))

    def _relative(self, radiation: Floats) -> Floats:
        return radiation / (self.full_light or max(radiation.max(initial=0.0), POSITIVE))


def assimilate(model: Farquhar, tree: Tree, blades: Blades, daylight: Daylight) -> float:
    """Net assimilation of all leaves over all half-hours, kg C, night respiration included.

    Sets each leaf's radiation, and its `light`: the mean over the lit half-hours of its
    assimilation at 25 °C, as a share of the greatest possible (Lu et al. 2011, Fig. 10).
    """
    leaves, hours = tree.leaves, daylight.hours
    lit = hours.direct + hours.diffuse > 0
    day = hours[lit]
    beam = np.divide(day.direct, day.sun[:, 2], out=np.zeros(len(day)), where=day.direct > 0)
    response, at_25 = model.light_response(hours.temperature), model.light_response(25.0)
    counted = day.diffuse >= DAWN
    by_hour = np.column_stack(
        [day.diffuse, beam, day.sun, *(term[lit] for term in response[:3]), counted]
    )
    sun_row, reference = daylight.sun_row[lit], np.array(at_25, float)

    # Without the cosine, the leaves of one probe are alike and are worked out once.
    alike = np.arange(len(leaves)) if blades.cosine else daylight.probe
    _, distinct, leaf_of = np.unique(alike, return_index=True, return_inverse=True)
    sky = (
        daylight.sky
        if daylight.sky_on_blade is None or not blades.cosine
        else daylight.sky_on_blade
    )
    by_leaf = np.column_stack([sky, leaves.normal])[distinct]
    probe = daylight.probe[distinct]
    sums = np.empty((len(distinct), 4))

    def sum_block(first: int) -> None:
        block = slice(first, first + _LEAVES_IN_A_BLOCK)
        sums[block] = _sum_half_hours(
            by_hour,
            sun_row,
            daylight.sunlit,
            probe[block],
            np.ascontiguousarray(by_leaf[block].T),
            float(blades.absorptance),
            bool(blades.cosine),
            reference,
        ).T

    spread(sum_block, range(0, len(distinct), _LEAVES_IN_A_BLOCK))
    gross, index, beam_in, absorbed = sums[leaf_of].T
    leaves.q_in = (beam_in + daylight.sky * day.diffuse.sum()) * MEGAJOULES
    leaves.q_abs = absorbed * leaves.area * MEGAJOULES
    greatest = float(np.minimum(at_25.ceiling, at_25.rise) - at_25.respiration)
    leaves.light = index / max(greatest * counted.sum(), POSITIVE)
    _pass_light_to_wood(tree, whole_shoot=False)
    net = gross - response.respiration.sum()
    return float(np.sum(net * leaves.area)) * HALF_HOUR * CARBON_IN_A_MICROMOLE


@kernel
def _sum_half_hours(
    by_hour: Floats,
    sun_row: Ints,
    sunlit: Shares,
    probe: Ints,
    by_leaf: Floats,
    absorptance: float,
    cosine: bool,
    at_25: Floats,
) -> Floats:
    """Four sums for each leaf: gross assimilation, net at 25 °C, the beam, and absorbed light."""
    count = len(probe)
    sums = np.zeros((4, count))
    gross, index, beam_in, absorbed = sums[0], sums[1], sums[2], sums[3]
    sky, nx, ny, nz = by_leaf[0], by_leaf[1], by_leaf[2], by_leaf[3]
    ceiling_25, rise_25, half_25, respiration_25 = at_25[0], at_25[1], at_25[2], at_25[3]
    sun, q = np.zeros(count), np.empty(count)
    for hour in range(len(by_hour)):
        diffuse, beam, sx, sy, sz, ceiling, rise, half_saturation, counted = by_hour[hour]
        if sun_row[hour] >= 0:  # else the beam is 0, and what `sun` holds does not matter
            for leaf in range(count):
                sun[leaf] = sunlit[sun_row[hour], probe[leaf]]
        for leaf in range(count):
            slant = abs(nx[leaf] * sx + ny[leaf] * sy + nz[leaf] * sz) if cosine else 1.0
            q[leaf] = absorptance * (diffuse * sky[leaf] + beam * sun[leaf] * slant)
        for leaf in range(count):
            gross[leaf] += min(ceiling, rise * q[leaf] / (q[leaf] + half_saturation))
        for leaf in range(count):
            net = min(ceiling_25, rise_25 * q[leaf] / (q[leaf] + half_25)) - respiration_25
            index[leaf] += counted * max(net, 0.0)
        for leaf in range(count):
            beam_in[leaf] += beam * sun[leaf]
            absorbed[leaf] += q[leaf]
    return sums


def _pass_light_to_wood(tree: Tree, whole_shoot: bool) -> None:
    """A segment gets the mean `light` of its leaves, by area. One without any keeps its last."""
    segments, leaves = tree.segments, tree.leaves
    group = np.arange(len(segments))
    if whole_shoot:
        group = np.unique(segments.shoot, return_inverse=True)[1]
    carried = leaves.segment >= 0
    of_leaf, area = group[leaves.segment[carried]], leaves.area[carried]
    total_area = np.bincount(of_leaf, area, len(segments))[group]
    total_light = np.bincount(of_leaf, area * leaves.light[carried], len(segments))[group]
    np.divide(total_light, total_area, out=segments.light, where=total_area > 0)

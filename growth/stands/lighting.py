"""The light of one growth period on the trees of a patch, in the shade of all the others."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...common import memory
from ...common.arrays import Ints
from ...common.team import Team
from ...engine.exposure import Exposure
from ...engine.foliage import Needles
from ...engine.light.exact import ExactLight
from ...engine.light.extinction import NEEDLE_SHOOT, Extinction
from ...engine.light.plot import Plot
from ...engine.light.rays import LightMethod
from ...engine.light.scattered.method import ScatteredLight
from ...engine.light.scattered.period import ScatteredExposure
from ...engine.light.scene import Scene
from ...engine.light.tiled import TiledLight, TileShade
from ...engine.tree import Tree
from ..plant import Plant
from ..species import Species
from ..surroundings import SiteView
from .neighbours import outline_of, tree_from
from .planting import LIGHT, Planting, random_stream
from .tiles import shared_out

FEW_BYTES, MANY_BYTES, TALL = 40e6, 130e6, 8.0
"""Tiles are lit together until they take a quarter of the memory that their patch's trees do. But
each block looks anew at the shade around it, and further the taller the trees. So a block may
always take the few bytes, and with trees of this height, in m, the many."""
# Bytes for each organ, as measured and rounded up.
_TREE_BYTES, _SHADE_BYTES, _LIGHTING_BYTES, _SCATTERING_BYTES = 320, 90, 300, 1500
_BYTES_FOR_A_SUN, _MOST_SUNS = 8, 1000  # the half-hours of a long period share their suns

StandIns = Sequence[tuple[Plant, Ints]]
"""Plants, each with the stems where copies of it only cast shade."""
Lit = tuple[Exposure, Mapping[int, int]]
"""An exposure, and the place in it of each of some stems' trees."""


def is_shared_out(light: object) -> bool:
    """Whether patches can each have their part in this light method."""
    return type(light) in (ExactLight, ScatteredLight)


@dataclass(frozen=True, eq=False)
class PeriodLighting:
    """Each patch of the team makes one at the same time."""

    planting: Planting
    site: SiteView
    plot: Plot | None
    team: Team

    def of(self, plants: Mapping[int, Plant], stand_ins: StandIns) -> Iterator[Lit]:
        """Exchange the shade now. A plant must not change until it has been given its light."""
        if self.planting.grows_many and type(self.planting.site.light) is ExactLight:
            return self._by_tiles(plants)
        return iter([self._whole(plants, stand_ins)])

    def exposure(self, scene: Scene, method: LightMethod) -> Exposure:
        site, period, seed = self.planting.site, self.site.period, self.planting.seed
        sky, hours = site.sky, self.site.weather if self.planting.weather else None
        if hours is None:
            days = site.clock.period_days
            sky = sky.scaled(site.light_fraction * days[period.number - 1] / sum(days))
        rng = random_stream(seed, LIGHT, period.year, period.number)
        return Exposure(scene, method, sky, hours, rng, site.mask)

    def scene(
        self, trees: Mapping[int, Tree], stand_ins: StandIns = (), curves: Sequence[Extinction] = ()
    ) -> Scene:
        """Of the trees on these stems."""
        species = [*map(self._species, trees), *(plant.species for plant, _ in stand_ins)]
        needles = [each.foliage if isinstance(each.foliage, Needles) else None for each in species]
        positions = self.planting.positions
        return Scene.of(
            list(trees.values()),
            positions[list(trees)],
            twigs_shade=[bool(each and each.twigs_block) for each in needles],
            extinction=[each.extinction if each else None for each in needles],
            neighbours=[(plant.tree, positions[stems]) for plant, stems in stand_ins],
            plot=self.plot,
            curves_of_the_whole=curves,
        )

    def _species(self, stem: int) -> Species:
        return self.planting.member(stem).species

    def _by_tiles(self, plants: Mapping[int, Plant]) -> Iterator[Lit]:
        """No patch ever holds more of the others' trees than the shade along its rays."""
        planting, curves = self.planting, self._curves()
        middle = np.append((planting.positions.min(axis=0) + planting.positions.max(axis=0)) / 2, 0)
        stems_on: dict[int, list[int]] = {}
        for stem in sorted(plants, key=lambda stem: (planting.tile_of[stem], stem)):
            stems_on.setdefault(int(planting.tile_of[stem]), []).append(stem)
        organs = {t: sum(_organs(plants[s].tree) for s in stems) for t, stems in stems_on.items()}
        memory.require(_SHADE_BYTES * sum(organs.values()) * (self.team.size == 1))

        def scene_of(tiles: Sequence[int]) -> Scene:
            trees = {stem: plants[stem].tree for tile in tiles for stem in stems_on[tile]}
            return self.scene(trees, curves=curves)

        own, shoots = {}, dict.fromkeys(stems_on, 0)
        for tile in filter(organs.get, stems_on):
            scene = scene_of([tile])
            own[tile], shoots[tile] = TileShade.of(scene, middle, self.team), len(scene.foliated)
        shades = dict(sorted(each for part in self.team.gathered(own) for each in part.items()))

        def lit(tiles: list[int]) -> Lit:
            memory.require(self._bytes_to_light * sum(organs[tile] for tile in tiles))
            method = TiledLight(shades, middle, [(tile, shoots[tile]) for tile in tiles])
            stems = (stem for tile in tiles for stem in stems_on[tile])
            return self.exposure(scene_of(tiles), method), {s: n for n, s in enumerate(stems)}

        return map(
            lit, self._blocks(organs, max((s.bounds[1, 2] for s in own.values()), default=0))
        )

    def _blocks(self, organs: Mapping[int, int], height: float) -> list[list[int]]:
        """The tiles that are lit together, given the organs on each and the highest of all."""
        tiles, counts = np.array(list(organs), np.int64), np.array(list(organs.values()), float)
        room = max(FEW_BYTES, MANY_BYTES * min(height / TALL, 1), _TREE_BYTES * counts.sum() / 4)
        blocks = math.ceil(self._bytes_to_light * counts.sum() / room)
        block_of = shared_out(self.planting.tile_middles[tiles], counts, blocks)
        return [tiles[block_of == block].tolist() for block in np.unique(block_of)]

    @property
    def _bytes_to_light(self) -> int:
        """For each organ."""
        suns = np.count_nonzero(self.site.weather.direct) if self.planting.weather else 0
        return _LIGHTING_BYTES + _BYTES_FOR_A_SUN * min(int(suns), _MOST_SUNS)

    def _curves(self) -> list[Extinction]:
        foliage = (member.species.foliage for member in self.planting.model.members.values())
        given = (each.extinction if isinstance(each, Needles) else None for each in foliage)
        return [NEEDLE_SHOOT if curve is None else Extinction.of(curve) for curve in given]

    def _whole(self, plants: Mapping[int, Plant], stand_ins: StandIns) -> Lit:
        """Each patch has the shapes of all trees. Scattered light shares out its rays."""
        planting, site = self.planting, self.planting.site
        trees = {stem: plant.tree for stem, plant in plants.items()}
        if self.team.size > 1:
            for part in self.team.shared({s: outline_of(tree) for s, tree in trees.items()}):
                trees |= {s: tree_from(outline) for s, outline in part.items() if s not in plants}
        trees = dict(sorted(trees.items()))
        is_scattered = isinstance(site.light, ScatteredLight)
        if planting.grows_many:
            per_organ = _SCATTERING_BYTES if is_scattered else _LIGHTING_BYTES
            memory.require(per_organ * sum(map(_organs, trees.values())))
        exposure = self.exposure(self.scene(trees, stand_ins), ExactLight())
        places = {stem: number for number, stem in enumerate(trees) if stem in plants}
        if not isinstance(site.light, ScatteredLight):
            return replace(exposure, method=site.light, hours=exposure.open_hours), places
        species = [*map(self._species, trees), *(plant.species for plant, _ in stand_ins)]
        scattered = ScatteredExposure(
            scene=exposure.scene,
            sky=exposure.sky,
            hours=exposure.open_hours,
            rng=exposure.rng,
            method=site.light,
            mask=site.mask,
            optics=[each.optics for each in species],
            trees=list(trees.values()),
            positions=planting.positions[list(trees)],
            light_fraction=site.light_fraction,
            team=self.team,
        )
        if planting.grows_many:
            columns = dict.fromkeys(name for each in species for name in each.light_columns)
            scattered.compute(columns, books=site.has_light_books)
        return scattered, places


def _organs(tree: Tree) -> int:
    return len(tree.segments) + len(tree.leaves)

"""Packs a scene for the kernels of exact light. This is done once, whatever the sky."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Floats, Ints
from . import shadows
from .grid import BUNDLE, aligned
from .lanes import WIDTH
from .organs import Cylinders, Ellipses
from .rays import NUDGE, OPAQUE
from .scene import Scene
from .shadows import Bundles

ROW_WIDTH = 1.0


@dataclass(frozen=True)
class _Kind:
    """Organs of one kind, before they are bundled."""

    kind: int
    rows: Ints
    centre: Floats
    reach: Floats
    columns: dict[int, Floats]


def pack(scene: Scene) -> tuple[Floats, Bundles, float]:
    origins = np.ascontiguousarray(scene.origins.T)
    middle = (origins.min(axis=1) + origins.max(axis=1)) / 2
    padded = np.pad(
        origins - middle[:, None] + NUDGE[:, None], ((0, 0), (0, -scene.receivers % WIDTH)), "edge"
    )
    packed = aligned(padded.shape[1] // WIDTH, 3, WIDTH)
    packed[:] = padded.reshape(3, -1, WIDTH).swapaxes(0, 1)

    receiver = np.full(len(scene.cylinders), -1.0)
    receiver[scene.foliated] = np.arange(len(scene.foliated))
    groups = [(scene.cylinders, scene.ellipses, receiver)]
    groups += [(n.cylinders, n.ellipses, np.full(len(n.cylinders), -1.0)) for n in scene.neighbours]
    offsets = [np.zeros((1, 2))] + [n.offsets for n in scene.neighbours]
    ends = np.cumsum([0] + [len(o) for o in offsets])
    kinds = [
        (kind, g) for g, group in enumerate(groups) for kind in _kinds(*group) if len(kind.rows)
    ]
    total = sum(-(-len(k.rows) // BUNDLE) for k, _ in kinds)
    bundles = Bundles(
        aligned(total, shadows.COLUMNS, BUNDLE),
        np.empty((total, 4), np.int64),
        np.empty((total, 6)),
        np.concatenate(offsets),
    )
    first = 0
    sizes = [np.ones(1)]
    for kind, g in kinds:
        n = len(kind.rows)
        count = -(-n // BUNDLE)
        part = slice(first, first + count)
        first += count
        rows = np.pad(kind.rows, (0, -n % BUNDLE), "edge").reshape(count, BUNDLE)
        reach = kind.reach[rows]
        sizes.append(reach.ravel()[::17])
        for axis in range(3):
            c = bundles.organs[part, axis] = kind.centre[:, axis][rows] - middle[axis]
            low, high = (c - reach).min(axis=1), (c + reach).max(axis=1)
            bundles.boxes[part, axis], bundles.boxes[part, axis + 3] = (
                (low + high) / 2,
                (high - low) / 2,
            )
        for column, values in kind.columns.items():
            bundles.organs[part, column] = values[rows]
        bundles.labels[part] = kind.kind, BUNDLE, ends[g], ends[g + 1]
        bundles.labels[first - 1, 1] = n - (count - 1) * BUNDLE
    return packed, bundles, ROW_WIDTH * float(np.median(np.concatenate(sizes)))


def _kinds(cylinders: Cylinders, ellipses: Ellipses, receiver: Floats) -> Iterator[_Kind]:
    S = shadows
    shared = {S.AXIS + i: cylinders.axis[:, i] for i in range(3)}
    shared |= {S.HALF_LENGTH: cylinders.length / 2, S.RECEIVER: receiver}
    density, reach = cylinders.needle_density, cylinders.reach
    wood = np.flatnonzero(cylinders.opaque & (cylinders.radius > 0) & (cylinders.length > 0))
    yield _Kind(
        S.WOOD,
        wood,
        cylinders.centre,
        reach,
        shared | {S.RADIUS: cylinders.radius, S.DENSITY: np.full(len(reach), OPAQUE)},
    )
    yield _Kind(
        S.NEEDLES,
        np.flatnonzero(density > 0),
        cylinders.centre,
        reach,
        shared | {S.RADIUS: cylinders.foliage_radius, S.DENSITY: density, S.CURVE: cylinders.curve},
    )
    major = ellipses.major_axis * ellipses.semi_major[:, None]
    minor = np.cross(ellipses.normal, ellipses.major_axis) * ellipses.semi_minor[:, None]
    columns = {S.MAJOR + i: major[:, i] for i in range(3)} | {
        S.MINOR + i: minor[:, i] for i in range(3)
    }
    product = ellipses.semi_major * ellipses.semi_minor
    with np.errstate(divide="ignore"):
        columns |= {
            S.AXES_PRODUCT: product,
            S.LEAF_DEPTH: np.minimum(-np.log(ellipses.passing), OPAQUE),
        }
    yield _Kind(S.LEAVES, np.flatnonzero(product > 0), ellipses.centre, ellipses.reach, columns)

"""Pictures of a scene, drawn without OpenGL or a display."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from PIL import Image, ImageFilter

from ...common import threads
from ...common.arrays import Floats
from . import blades, raster, shapes
from .camera import Camera, Ground, Size, Viewpoint, check_size
from .colours import (
    NATURAL,
    VALUE_CONTRAST,
    Colours,
    Legend,
    check_colouring,
    own_colourings,
    paint,
)
from .lettering import annotate
from .raster import Bytes
from .shapes import Scene, Shapes, Singles

_KINDS = {
    "wood": raster.RODS,
    "stalks": raster.RODS,
    "needles": raster.NEEDLES,
    "blades": raster.BLADES,
}
_BAND = 64  # rows that one thread works on at a time


def draw(
    scene: Scene,
    size: Size = (900, 900),
    view: Viewpoint = "oblique",
    colour_by: str = NATURAL,
    leaves: bool = True,
) -> Image.Image:
    """A lit picture of a scene on white, with its shadow, a scale bar and any legend.

    `size` is (width, height) in pixels. `view` is "oblique", "front", "side", "top" or
    (azimuth, elevation) in degrees. `colour_by` is one of `COLOURINGS` or `own_colourings`; the
    light is that which the organs hold: see `lit_for`.
    """
    check_size(size)
    check_colouring(colour_by, own_colourings(scene))
    model = shapes.build(scene)
    stage = Ground.under(model.hull)
    camera = Camera(*stage.angles(view)).framing(stage.outline(), size)
    return render(model, stage, camera, size, *paint(model, colour_by), leaves)


def film(
    scenes: Callable[[], Iterable[tuple[Scene, str]]],
    size: Size,
    view: Viewpoint,
    colour_by: str,
    leaves: bool,
) -> list[Image.Image]:
    """Captioned pictures with one camera, ground and legend. `scenes` is gone through twice."""
    hulls, legends = [], []
    for scene, _ in scenes():
        model = shapes.build(scene)
        hulls += [model.hull + model.origin] if len(model.wood) or len(model.blades) else []
        legends.append(paint(model, colour_by)[1])
    hull = np.vstack(hulls or [model.hull])
    legend, scaled = legends[-1], [each for each in legends if each and not each.note]
    if scaled:
        low, high = min(each.low for each in scaled), max(each.high for each in scaled)
        legend = replace(scaled[-1], low=low, high=high)
    images = []
    for scene, caption in scenes():
        model = shapes.build(scene)
        stage = Ground.under(hull - model.origin)
        camera = Camera(*stage.angles(view)).framing(stage.outline(), size)
        painted = paint(model, colour_by, legend)
        images.append(render(model, stage, camera, size, *painted, leaves, caption))
    return images


def render(
    model: Shapes,
    stage: Ground,
    camera: Camera,
    size: Size,
    colours: dict[str, Colours],
    legend: Legend | None,
    leaves: bool = True,
    caption: str | None = None,
) -> Image.Image:
    """A picture of shapes that are already coloured, on this ground and from this camera."""
    width, height = size
    samples = 3 if width * height < 300_000 else 2
    fine = (width * samples, height * samples)
    sun_pixels = min(max(max(size), 512), 2048)
    view, sun = camera.matrix(fine), stage.sun(sun_pixels)
    sun_scale = float(np.linalg.norm(sun[2, :3]))
    towards_sun = camera.axes @ sun[2, :3] / sun_scale

    def expose(job: tuple[Floats, Size]) -> tuple[Singles, Bytes]:
        return _expose(model, colours, leaves, towards_sun, *job)

    (depth, ink), (shadow, _) = threads.spread(expose, [(view, fine), (sun, (sun_pixels,) * 2)])
    pixels = _ground(stage, camera, size, sun, shadow)
    to_sun = sun @ np.linalg.inv(np.vstack([view, (0, 0, 0, 1)]))
    lighting = (stage.crown_depth * sun_scale, VALUE_CONTRAST if legend else 1.0)
    threads.spread(
        lambda band: raster.develop(band, depth, ink, to_sun, shadow, *lighting, pixels),
        _bands(height),
    )
    image = Image.fromarray(pixels)
    annotate(image, height / camera.span, legend, caption)
    return image


def _expose(
    model: Shapes,
    colours: dict[str, Colours],
    leaves: bool,
    towards_sun: Floats,
    view: Floats,
    size: Size,
) -> tuple[Singles, Bytes]:
    """The depth and the unlit colour of the nearest shape at each sample of a picture."""
    depth = np.full(size[::-1], raster.FAR, np.float32)
    ink = np.empty((*depth.shape, 4), np.uint8)
    x, y, z = towards_sun.tolist()
    style = (shapes.NEEDLE_LEAN, shapes.NEEDLE_WIDTH, model.least_radius)
    placing = (model.transforms, model.first_copy, np.ascontiguousarray(view))
    for name, layer in model.layers(leaves).items():
        what = (_KINDS[name], layer.shapes, colours[name], layer.first)
        raster.rasterise(
            *what, *placing, (x, y, z), style, blades.stencils(), depth, ink, np.empty((3, 4))
        )
    return depth, ink


def _ground(stage: Ground, camera: Camera, size: Size, sun: Floats, shadow: Singles) -> Bytes:
    """The background: white, with the ground and the shadow on it."""
    pixels = np.full((size[1], size[0], 3), 255, np.uint8)
    if horizon := stage.horizon(camera, size):
        middle, row, radius = horizon.column, int(horizon.row), horizon.radius
        fade = np.clip((1 - abs(np.arange(size[0]) - middle) / radius) / 0.45, 0, 1)
        line = 255 - fade[:, None] * (95, 90, 110)
        pixels[max(row, 0) : max(row + 1 + size[1] // 700, 0)] = line
        return pixels
    to_ground = stage.from_pixels(camera, size)
    mask = Image.fromarray((shadow > raster.FAR / 2).astype(np.uint8) * np.uint8(255))
    shade = np.array(mask.filter(ImageFilter.BoxBlur(len(shadow) / 400)))
    ground = (to_ground, sun @ stage.plane, shade, stage.radius, float(stage.grid))
    threads.spread(lambda band: raster.lay_ground(band, *ground, pixels), _bands(size[1]))
    return pixels


def _bands(rows: int) -> list[tuple[int, int]]:
    return [(top, min(top + _BAND, rows)) for top in range(0, rows, _BAND)]

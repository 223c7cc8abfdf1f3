"""Pictures of a scene, drawn without OpenGL or a display."""

from numbers import Integral

import numpy as np
from PIL import Image, ImageFilter

from ..common import threads
from ..common.arrays import Floats
from ..common.errors import InputError
from . import blades, raster, shapes
from .camera import Camera, Size, Stage, View
from .colours import NATURAL, Colours, paint
from .lettering import annotate
from .raster import Bytes
from .shapes import Model, Scene, Singles

LARGEST_SIDE = 8000
VALUE_CONTRAST = 0.35
"""How much light and shade is left when the colours carry values."""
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
    view: View = "oblique",
    colour_by: str = NATURAL,
    leaves: bool = True,
    *,
    caption: str | None = None,
) -> Image.Image:
    """A lit picture of a scene on white, with its shadow, a scale bar and any legend.

    `size` is (width, height) in pixels. `view` is "oblique", "front", "side", "top" or
    (azimuth, elevation) in degrees. `colour_by` is one of `colours.COLOURINGS`.
    """
    check_size(size)
    model = shapes.build(scene)
    stage = Stage.under(model.hull)
    camera = Camera(*stage.angles(view)).framing(stage.outline(), size)
    return render(model, stage, camera, size, colour_by, leaves, caption)


def check_size(size: Size) -> None:
    if len(size) != 2 or not all(isinstance(n, Integral) and 16 <= n <= LARGEST_SIDE for n in size):
        mend = f"Give a width and a height in whole pixels, each from 16 to {LARGEST_SIDE}."
        raise InputError(f"cannot draw a picture of size {'x'.join(map(str, size))}", mend)


def least_radius(model: Model, stage: Stage) -> float:
    """Wood that was given no girth at all is drawn as a hairline."""
    return 0.0 if model.wood.shapes[:, 0, 3].any() else stage.size / 1000


def render(
    model: Model,
    stage: Stage,
    camera: Camera,
    size: Size,
    colour_by: str = NATURAL,
    leaves: bool = True,
    caption: str | None = None,
) -> Image.Image:
    """`draw`, from a given camera."""
    width, height = size
    colours, legend = paint(model, colour_by)
    samples = 3 if width * height < 300_000 else 2
    fine = (width * samples, height * samples)
    sun_pixels = min(max(max(size), 512), 2048)
    view, sun = camera.matrix(fine), stage.sun(sun_pixels)
    sun_scale = float(np.linalg.norm(sun[2, :3]))
    towards_sun = camera.axes @ sun[2, :3] / sun_scale

    def expose(job: tuple[Floats, Size]) -> tuple[Singles, Bytes]:
        return _expose(model, stage, colours, leaves, towards_sun, *job)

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
    model: Model,
    stage: Stage,
    colours: dict[str, Colours],
    leaves: bool,
    towards_sun: Floats,
    view: Floats,
    size: Size,
) -> tuple[Singles, Bytes]:
    """The nearest shape at each sample: its depth and its ink."""
    depth = np.full(size[::-1], raster.FAR, np.float32)
    ink = np.empty((*depth.shape, 4), np.uint8)
    x, y, z = towards_sun.tolist()
    style = (shapes.NEEDLE_LEAN, shapes.NEEDLE_WIDTH, least_radius(model, stage))
    placing = (model.transforms, model.first_copy, np.ascontiguousarray(view))
    for name, layer in model.layers(leaves).items():
        what = (_KINDS[name], layer.shapes, colours[name], layer.first)
        raster.rasterise(*what, *placing, (x, y, z), style, blades.stencils(), depth, ink)
    return depth, ink


def _ground(stage: Stage, camera: Camera, size: Size, sun: Floats, shadow: Singles) -> Bytes:
    """The background: white, with the ground and the shadow on it."""
    pixels = np.full((size[1], size[0], 3), 255, np.uint8)
    # The plane's own coordinates count from the middle of the ground.
    plane = np.eye(4)
    plane[:3, 3] = stage.centre
    seen = camera.matrix(size) @ plane
    if abs(camera.elevation) < 0.5:  # edge on, the ground is a line
        row, reach = int(seen[1, 3]), stage.radius * size[1] / camera.span
        fade = np.clip((1 - abs(np.arange(size[0]) - seen[0, 3]) / reach) / 0.45, 0, 1)
        line = 255 - fade[:, None] * (95, 90, 110)
        pixels[max(row, 0) : max(row + 1 + size[1] // 700, 0)] = line
        return pixels
    to_ground = np.zeros((3, 4))
    to_ground[:2, :2] = np.linalg.inv(seen[:2, :2])
    to_ground[:2, 3] = -to_ground[:2, :2] @ seen[:2, 3]
    mask = Image.fromarray((shadow > raster.FAR / 2).astype(np.uint8) * np.uint8(255))
    shade = np.array(mask.filter(ImageFilter.BoxBlur(len(shadow) / 400)))
    ground = (to_ground, sun @ plane, shade, stage.radius, float(stage.grid))
    threads.spread(lambda band: raster.lay_ground(band, *ground, pixels), _bands(size[1]))
    return pixels


def _bands(rows: int) -> list[tuple[int, int]]:
    return [(top, min(top + _BAND, rows)) for top in range(0, rows, _BAND)]

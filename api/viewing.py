"""Looking at a grammar, a run or a tree file: in a window, as a picture, or as an animation."""

import pickle
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Unpack

from PIL import Image

from ..common.errors import InputError
from ..engine.tree import Copies
from ..formats.tables import atomic
from ..growth.library import load_grammar
from ..turtle.pictures.camera import Size, Viewpoint, check_size, check_view
from ..turtle.pictures.colours import COLOURINGS, check_colouring, own_colourings
from ..turtle.pictures.daylight import lit_for
from ..turtle.pictures.snapshot import Snapshot
from ..turtle.preview.session import Session
from ..turtle.preview.window import SIZE, Window
from .background import Background
from .sources import File, Grown, SourceOptions, check_target, grammar_of, history, last_snapshot

MOST_FILM_PIXELS = 500_000_000
"""In all the frames of an animation, which are held in memory at about 6 bytes a pixel."""

_PICTURES = (".png", ".gif", ".jpg", ".jpeg", ".tif", ".tiff")
_FILM_MILLISECONDS, _LAST_FRAME_MILLISECONDS = 5000, 2000


def view(
    source: File | Grown,
    *,
    view: Viewpoint = "oblique",
    colour_by: str = "natural",
    leaves: bool = True,
    size: Size | None = None,
    **options: Unpack[SourceOptions],
) -> None:
    """Open the preview window on a grammar, a saved run or a tree file, until it is closed.

    A grammar is grown in the background, and again whenever its file is saved. The keywords are
    those of `picture`, and only say how the window starts; `size` is the window's.
    """
    _check_look(size or SIZE, view)
    if isinstance(source, Grown):
        source = _folder_of(source)
    grammar = grammar_of(source, options)
    seed, parameters = options.get("seed", 0), options.get("parameters") or {}
    if grammar:
        _check_parameters(grammar, parameters)
    if colour_by not in COLOURINGS:  # only the source can tell whether it has such a column
        if grammar:
            next(history(source, options, False, colour_by))
        else:
            last_snapshot(source, options, colour_by, to_draw=True)
    with ExitStack() as stack:
        frames = Background(grammar or Path(source), bool(grammar), options)
        stack.callback(frames.close)
        session = Session(frames, seed, parameters, view, colour_by, leaves)
        stack.callback(session.close)
        Window(session, size or SIZE).run()


def picture(
    source: File | Grown,
    file: File | None = None,
    *,
    view: Viewpoint = "oblique",
    colour_by: str = "natural",
    leaves: bool = True,
    size: Size | None = None,
    **options: Unpack[SourceOptions],
) -> Image.Image:
    """Draw a grammar, a run folder, a tree file or a result of `grow`. Needs no display or OpenGL.

    Returns the picture, and writes it to `file` if there is one; a .gif file gets the whole growth.
    `view` is "oblique", "front", "side", "top" or (azimuth, elevation) in degrees. `colour_by` is
    "natural", "light", "age", "order", "vigour", "heartwood", "abs_par", "abs_red", "abs_far_red",
    "abs_nir", "red_far_red", a module's argument or a species' own column.
    `size` is (width, height) in pixels: 1200 × 1200 unless given, and 600 × 600 for an
    animation. A grammar is grown with `years` (or steps), `seed`, `parameters`, `weather`,
    `weather_options` and `max_modules`, as by `grow`. A tree file is read with `leaf_area`,
    `leaf_size`, `length_unit` and `diameter_unit`.
    """
    from ..turtle.pictures.picture import draw  # loads numba, which the window does without

    suffix = check_target(file, _PICTURES) if file is not None else None
    size = size or ((600, 600) if suffix == ".gif" else (1200, 1200))
    _check_look(size, view)
    if file is not None and suffix == ".gif":
        return _animate(
            history(source, options, False, colour_by, to_draw=True),
            file,
            size,
            view,
            colour_by,
            leaves,
        )
    last = last_snapshot(source, options, colour_by, to_draw=True)
    image = draw(lit_for(colour_by, last), size, view, colour_by, leaves)
    if file is not None and suffix:
        with atomic(Path(file)) as stream:
            image.save(stream, Image.registered_extensions()[suffix], quality=95)
    return image


def _folder_of(run: Grown) -> Path:
    if (folder := getattr(run, "folder", None)) is None:
        mend = "Grow it with out=FOLDER, give its grammar's name, or draw it with lgrow.picture."
        raise InputError("the window shows a result from its folder, and this one has none", mend)
    return Path(folder)


def _check_look(size: Size, view: Viewpoint) -> None:
    check_size(size)
    check_view(view)


def _check_parameters(grammar: Path, parameters: Mapping[str, Any]) -> None:
    """Refuse wrong parameters now. A mistake in the file itself is left for the window to show."""
    if parameters:
        with warnings.catch_warnings(action="ignore"):
            try:
                load_grammar(grammar)
            except InputError:
                return
            load_grammar(grammar, parameters)


def _animate(
    moments: Iterable[Snapshot],
    file: File,
    size: Size,
    view: Viewpoint,
    colour_by: str,
    leaves: bool,
) -> Image.Image:
    from ..turtle.pictures.picture import film

    with tempfile.TemporaryFile() as reel:  # all the years of a stand would not fit in memory
        count = 0
        for moment in moments:
            if not count:
                _check_film(moment.total - moment.number + 1, size)
            scene = lit_for(colour_by, moment)
            pickle.dump((scene, moment.label), reel, pickle.HIGHEST_PROTOCOL)
            count += 1
        check_colouring(colour_by, own_colourings(scene))

        def scenes() -> Iterator[tuple[list[Copies], str]]:
            reel.seek(0)
            return (pickle.load(reel) for _ in range(count))

        images = film(scenes, size, view, colour_by, leaves)
    first, *rest = _on_one_palette(images)
    each = min(max(_FILM_MILLISECONDS // count, 60), 700)
    times = [each] * (count - 1) + [_LAST_FRAME_MILLISECONDS]
    with atomic(Path(file)) as stream:
        first.save(stream, "gif", save_all=True, append_images=rest, duration=times, loop=0)
    return images[-1]


def _check_film(frames: int, size: Size) -> None:
    width, height = size
    if (pixels := frames * width * height) > MOST_FILM_PIXELS:
        raise InputError(
            f"{frames:,} frames of {width}x{height} are {pixels / 1e6:,.0f} million pixels; "
            f"the limit is {MOST_FILM_PIXELS / 1e6:,.0f} million",
            "Ask for a smaller size, or for fewer years.",
        )


def _on_one_palette(images: list[Image.Image]) -> list[Image.Image]:
    """The images with one shared palette, since a GIF flickers if each frame has its own."""
    width, height = images[0].size
    strip = Image.new("RGB", (width, 3 * height))
    for row, image in enumerate((images[0], images[len(images) // 2], images[-1])):
        strip.paste(image, (0, row * height))
    # One way serves wide, smooth areas and the other rare colours, such as the bark's.
    ways = (Image.Quantize.MEDIANCUT, Image.Quantize.MAXCOVERAGE)
    colours = [value for way in ways for value in strip.quantize(127, way).getpalette() or ()]
    palette = Image.new("P", (1, 1))
    palette.putpalette([255, 255, 255, *colours])
    frames = [image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images]
    for frame, image in zip(frames, images, strict=True):  # Pillow's matching misses pure white
        frame.paste(0, mask=image.convert("L").point(lambda grey: 255 * (grey == 255)))
    return frames

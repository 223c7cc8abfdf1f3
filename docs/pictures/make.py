"""Draws the pictures of the README and the manual, beside this file.

    python docs/pictures/make.py [NAME ...]

The window's screenshot needs a display; on a server, run this under `xvfb-run -s "-screen 0
1400x1000x24"`.
"""

import sys
import time
from contextlib import closing
from pathlib import Path

from PIL import Image, ImageGrab

import lgrow
from lgrow.api.background import Background
from lgrow.growth.library import find
from lgrow.turtle.pictures.lettering import caption_card
from lgrow.turtle.preview.session import Session
from lgrow.turtle.preview.window import Window

HERE = Path(__file__).parent


def row(name, height, panels):
    """Pictures side by side. Each panel is a caption, a width, a source and keywords."""
    sheet = Image.new("RGB", (sum(width for _, width, *_ in panels), height + 30), "white")
    left = 0
    for caption, width, source, keywords in panels:
        sheet.paste(lgrow.picture(source, size=(width, height), **keywords), (left, 0))
        card = caption_card(caption, 1.25)
        sheet.paste(card, (left + (width - card.width) // 2, height + 2), card)
        left += width
    sheet.save(HERE / f"{name}.jpg", quality=88, subsampling=0, optimize=True)


def trees():
    panels = [("poplar", 420, 11), ("pine", 560, 14), ("maple", 380, 24), ("bearberry", 520, 45)]
    row("trees", 680, [(name, width, name, {"view": (24, up)}) for name, width, up in panels])


def stands():
    row(
        "stands",
        680,
        [
            ("pine_stand", 1080, "pine_stand", {}),
            ("poplar_plantation", 720, "poplar_plantation", {}),
        ],
    )


def examples():
    row(
        "examples",
        480,
        [(name, 450, name, {}) for name in ("bush", "fern", "signal", "stochastic")],
    )


def colours():
    pine = {"years": 12, "parameters": {"sapwood": "F"}, "leaves": False}
    row(
        "colours",
        620,
        [
            ("light", 450, "poplar", {"colour_by": "light"}),
            ("order", 450, "poplar", {"colour_by": "order", "leaves": False}),
            ("age", 450, "pine", {"colour_by": "age", "leaves": False}),
            ("heartwood", 450, "pine", {"colour_by": "heartwood", **pine}),
        ],
    )


def growth():
    lgrow.picture("pine", HERE / "growth.gif", size=(420, 400))


def forest():
    growth, panels = lgrow.start("pine_forest", seed=3000), []
    for year in range(1, 81):
        growth.advance()
        if year in (20, 40, 80):
            panels.append((f"{year} years", 600, growth.result(), {}))
    row("pine-forest", 800, panels)
    growth.result().stem().plot().savefig(HERE / "stem.png", dpi=125)
    Image.open(HERE / "stem.png").convert("RGB").quantize().save(HERE / "stem.png", optimize=True)


def window():
    with (
        closing(Background(find("pine"), True, {})) as source,
        closing(Session(source)) as session,
        closing(Window(session, (1200, 760))) as shown,
    ):

        def settle():
            for _ in range(3):
                while True:
                    shown.native.dispatch_events()
                    shown.tick()
                    time.sleep(0.02)
                    if session.settled and shown.renderer.complete:
                        break

        settle()
        session.move(session.camera.panned(0.1, 0))
        settle()
        x, y, _ = session.camera.matrix(session.size) @ (0, 0, 0.93 * session.stage.height, 1)
        shown.interface.press(x, y)
        shown.interface.release(x, y)
        session.notice = None
        settle()
        (left, top), (width, height) = shown.native.get_location(), shown.native.get_size()
        image = ImageGrab.grab((left, top, left + width, top + height))
    image.save(HERE / "window.png", optimize=True)


if __name__ == "__main__":
    every = (trees, stands, examples, colours, growth, forest, window)
    makers = {each.__name__: each for each in every}
    for name in sys.argv[1:] or makers:
        makers[name]()

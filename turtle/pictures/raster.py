"""The kernels that draw without OpenGL: shapes into a depth buffer, then light on each sample.

Positions are in samples: x to the right, y down, z towards the viewer. A sample's `ink` is its
colour and how squarely it faces the sun. The shaders in `preview` do the same for the window.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Floats, Ints
from ...common.kernels import inner_kernel, lean_kernel
from .shapes import MOST_NEEDLES, Singles

Bytes = NDArray[np.uint8]
Point = tuple[float, float, float]
Band = tuple[int, int]

RODS, NEEDLES, BLADES = 0, 1, 2
FAR = -1e30
_GOLDEN_ANGLE = 2.399963229728653


@inner_kernel
def _chance(key: int) -> float:
    """A number from 0 to 1 that looks random and depends only on the key."""
    key = (key * 747796405 + 2891336453) & 0xFFFFFFFF
    key = ((key >> 15 ^ key) * 1597334677) & 0xFFFFFFFF
    return ((key >> 14 ^ key) & 0xFFFFFF) / 0x1000000


@inner_kernel
def _rod(
    a: Point, b: Point, radius_a: float, radius_b: float, colour: Point, sun: Point, key: int,
    depth: Singles, ink: Bytes,
) -> None:  # fmt: skip
    """A tapered rod with a round tip. One thinner than a sample covers its share of them."""
    rows, columns = depth.shape
    dx, dy, dz = b[0] - a[0], b[1] - a[1], b[2] - a[2]
    cover = 2.0 * max(radius_a, radius_b)
    radius_a, radius_b = max(radius_a, 0.5), max(radius_b, 0.5)
    reach = max(radius_a, radius_b)
    per_square = 1.0 / (dx * dx + dy * dy + 1e-12)
    # The flat base is seen as an ellipse: a circle that is pressed together along the rod.
    pressed = (dx * dx + dy * dy) ** 2 / (dz * dz + 1e-6) if cover > 3.0 else 0.0
    per_row = 1.0 / dy if abs(dy) > 1e-6 else 1e6
    top = int(min(max(min(a[1], b[1]) - reach + 0.5, 0.0), rows))
    bottom = int(min(max(max(a[1], b[1]) + reach + 0.5, 0.0), rows))
    for row in range(top, bottom):
        y = row + 0.5 - a[1]
        enters = a[0] + dx * min(max((y - reach) * per_row, 0.0), 1.0)
        leaves = a[0] + dx * min(max((y + reach) * per_row, 0.0), 1.0)
        left = int(min(max(min(enters, leaves) - reach + 0.5, 0.0), columns))
        right = int(min(max(max(enters, leaves) + reach + 0.5, 0.0), columns))
        for column in range(left, right):
            x = column + 0.5 - a[0]
            along = (x * dx + y * dy) * per_square
            t = min(max(along, 0.0), 1.0)
            radius = radius_a + t * (radius_b - radius_a)
            nx, ny = x - t * dx, y - t * dy
            inside = radius * radius - nx * nx - ny * ny - pressed * min(along, 0.0) ** 2
            if inside < 0.0 or (cover < 1.0 and _chance(key + 7919 * row + column) > cover):
                continue
            nz = math.sqrt(inside)
            z = a[2] + t * dz + nz
            if z > depth[row, column]:
                depth[row, column] = z
                facing = (nx * sun[0] + ny * sun[1] + nz * sun[2]) / radius if cover > 1.5 else 0.6
                rim = 0.72 + 0.28 * nz / radius
                for channel in range(3):
                    ink[row, column, channel] = int(min(colour[channel] * rim, 255.0))
                ink[row, column, 3] = int(255.0 * min(max(0.2 + 0.8 * facing, 0.0), 1.0))


@inner_kernel
def _shoot(
    a: Point, b: Point, reach: float, area: float, lean: float, slenderness: float, colour: Point,
    sun: Point, key: int, depth: Singles, ink: Bytes,
) -> None:  # fmt: skip
    """Needles in a spiral. From afar they are fewer and wider, and cover the same area."""
    dx, dy, dz = b[0] - a[0], b[1] - a[1], b[2] - a[2] + 1e-9
    length = math.sqrt(dx * dx + dy * dy + dz * dz)
    hx, hy, hz = dx / length, dy / length, dz / length
    flat = math.sqrt(hx * hx + hy * hy)
    ux, uy = (-hy / flat, hx / flat) if flat > 1e-6 else (1.0, 0.0)
    needle = reach * math.sqrt(1.0 + lean * lean)
    width = max(slenderness * needle, 1.0, min(area / (needle * MOST_NEEDLES), 0.3 * needle))
    count = min(int(area / (width * (needle + 0.8)) + _chance(key)), MOST_NEEDLES)
    for number in range(count):
        luck = _chance(key + 31 * number + 1)
        t = (number + luck) / count
        turn = _GOLDEN_ANGLE * (number + key % 97) + luck
        cos, sin = reach * math.cos(turn), reach * math.sin(turn)
        ahead = reach * lean * (0.7 + 0.6 * luck)
        foot = (a[0] + t * dx, a[1] + t * dy, a[2] + t * dz)
        point = (
            foot[0] + ahead * hx + cos * ux - sin * hz * uy,
            foot[1] + ahead * hy + cos * uy + sin * hz * ux,
            foot[2] + ahead * hz + sin * flat,
        )
        x, y, z = point[0] - foot[0], point[1] - foot[1], point[2] - foot[2]
        shade = 0.7 + 0.3 * luck + 0.3 * (x * sun[0] + y * sun[1] + z * sun[2]) / needle
        tint = (colour[0] * shade, colour[1] * shade, colour[2] * shade)
        _rod(foot, point, 0.6 * width, 0.3 * width, tint, sun, key, depth, ink)


@inner_kernel
def _blade(
    a: Point, b: Point, across: Point, stencil: Bytes, colour: Point, sun: Point,
    depth: Singles, ink: Bytes,
) -> None:  # fmt: skip
    """A flat leaf, cut out by its stencil. Sun from behind shines through it, yellower."""
    rows, columns = depth.shape
    dx, dy, dz = b[0] - a[0], b[1] - a[1], b[2] - a[2]
    nx, ny = dy * across[2] - dz * across[1], dz * across[0] - dx * across[2]
    nz = dx * across[1] - dy * across[0]
    if abs(nz) < 1e-9:
        return
    facing = (nx * sun[0] + ny * sun[1] + nz * sun[2]) / math.sqrt(nx * nx + ny * ny + nz * nz)
    from_behind = facing * nz < 0.0
    direct = 0.25 + (0.45 if from_behind else 0.75) * abs(facing)
    wide, high, pixels = abs(across[0]) / 2, abs(across[1]) / 2, len(stencil)
    top = int(min(max(min(a[1], b[1]) - high + 0.5, 0.0), rows))
    bottom = int(min(max(max(a[1], b[1]) + high + 0.5, 0.0), rows))
    left = int(min(max(min(a[0], b[0]) - wide + 0.5, 0.0), columns))
    right = int(min(max(max(a[0], b[0]) + wide + 0.5, 0.0), columns))
    per_area = 1.0 / nz
    for row in range(top, bottom):
        for column in range(left, right):
            x, y = column + 0.5 - a[0], row + 0.5 - a[1]
            u, v = (x * across[1] - y * across[0]) * per_area, (dx * y - dy * x) * per_area
            if not (0.0 <= u < 0.9999 and abs(v) < 0.4999):
                continue
            z = a[2] + u * dz + v * across[2]
            i, j = int((v + 0.5) * pixels), int(u * pixels)
            if stencil[i, j, 1] > 127 and z > depth[row, column]:
                depth[row, column] = z
                for channel in range(3):
                    ink[row, column, channel] = int(colour[channel] * stencil[i, j, 0] / 255)
                ink[row, column, 3] = int(255.0 * direct)


@inner_kernel
def _moved(matrix: Floats, x: float, y: float, z: float, w: float) -> Point:
    return (
        matrix[0, 0] * x + matrix[0, 1] * y + matrix[0, 2] * z + matrix[0, 3] * w,
        matrix[1, 0] * x + matrix[1, 1] * y + matrix[1, 2] * z + matrix[1, 3] * w,
        matrix[2, 0] * x + matrix[2, 1] * y + matrix[2, 2] * z + matrix[2, 3] * w,
    )


@lean_kernel
def rasterise(
    kind: int, shapes: Singles, colours: Bytes, first: Ints, transforms: Singles, first_copy: Ints,
    view: Floats, sun: Point, style: Point, stencils: Bytes, depth: Singles, ink: Bytes,
    matrix: Floats,
) -> None:  # fmt: skip
    """Draw every copy of a layer. `style` is the needles' lean and width, and the least radius.

    `matrix` is room for a copy's matrix: (3, 4).
    """
    scale = math.sqrt(view[0, 0] ** 2 + view[0, 1] ** 2 + view[0, 2] ** 2)
    lean, slenderness, least_radius = style
    for tree in range(len(first) - 1):
        for copy in range(first_copy[tree], first_copy[tree + 1]):
            for j in range(4):
                x, y, z = transforms[copy, 0, j], transforms[copy, 1, j], transforms[copy, 2, j]
                matrix[0, j], matrix[1, j], matrix[2, j] = _moved(view, x, y, z, 1.0 * (j == 3))
            for i in range(first[tree], first[tree + 1]):
                a = _moved(matrix, shapes[i, 0, 0], shapes[i, 0, 1], shapes[i, 0, 2], 1.0)
                b = _moved(matrix, shapes[i, 1, 0], shapes[i, 1, 1], shapes[i, 1, 2], 1.0)
                at_a, at_b = shapes[i, 0, 3] * scale, shapes[i, 1, 3] * scale
                colour = (1.0 * colours[i, 0], 1.0 * colours[i, 1], 1.0 * colours[i, 2])
                key = (i * 613 + copy * 1000003) & 0xFFFFFFF
                if kind == RODS:
                    # Twigs are drawn bolder than they are, or a bare crown would vanish.
                    at_a = max(at_a, min(least_radius * scale + 2.5 * at_a, 0.5))
                    _rod(a, b, at_a, at_b, colour, sun, key, depth, ink)
                elif kind == NEEDLES:
                    _shoot(
                        a, b, at_a, at_b * scale, lean, slenderness, colour, sun, key, depth, ink
                    )
                else:
                    across = _moved(matrix, shapes[i, 2, 0], shapes[i, 2, 1], shapes[i, 2, 2], 0.0)
                    _blade(a, b, across, stencils[int(shapes[i, 0, 3])], colour, sun, depth, ink)


@inner_kernel
def _daylight(at: Point, shadow: Singles, crown_depth: float, luck: float) -> tuple[float, float]:
    """The shares of sun and of sky that reach a point, given as the sun sees it."""
    last = len(shadow) - 1.0
    sun = sky = 0.0
    dx, dy = 0.4 + 0.6 * luck, 0.9 - 1.3 * luck
    for _ in range(4):
        dx, dy = -dy, dx
        row, column = min(max(at[1] + 1.3 * dy, 0.0), last), min(max(at[0] + 1.3 * dx, 0.0), last)
        sun += shadow[int(row), int(column)] < at[2] + 4.0
        row = min(max(at[1] + 0.3 * crown_depth * dy, 0.0), last)
        column = min(max(at[0] + 0.3 * crown_depth * dx, 0.0), last)
        buried = max(shadow[int(row), int(column)] - at[2], 0.0)
        sky += crown_depth / (crown_depth + 0.45 * buried)
    return sun / 4, sky / 4


@inner_kernel
def _openness(depth: Singles, y: int, x: int, luck: float) -> float:
    """Less than 1 beside something nearer, which sets one crown off against the next."""
    rows, columns = depth.shape
    reach, hidden = 0.014 * rows, 0.0
    dx, dy = reach * (0.9 - 0.8 * luck), reach * (1.4 * luck - 0.5)
    for _ in range(4):
        dx, dy = -dy, dx
        beside = depth[min(max(y + int(dy), 0), rows - 1), min(max(x + int(dx), 0), columns - 1)]
        hidden += min(max((beside - depth[y, x]) / (5.0 * reach), 0.0), 1.0)
    return 1.08 - 0.11 * hidden


@lean_kernel
def develop(
    rows: Band, depth: Singles, ink: Bytes, to_sun: Floats, shadow: Singles,
    crown_depth: float, contrast: float, image: Bytes,
) -> None:  # fmt: skip
    """Light the samples of some rows, and lay their mean over the background in `image`."""
    samples = len(depth) // len(image)
    for row in range(rows[0], rows[1]):
        for column in range(image.shape[1]):
            red = green = blue = covered = 0.0
            for y in range(row * samples, (row + 1) * samples):
                for x in range(column * samples, (column + 1) * samples):
                    if depth[y, x] <= FAR / 2:
                        continue
                    at = _moved(to_sun, x + 0.5, y + 0.5, depth[y, x], 1.0)
                    luck = _chance(7919 * y + x)
                    sun, sky = _daylight(at, shadow, crown_depth, luck)
                    openness = _openness(depth, y, x, luck)
                    direct = openness * (0.16 * sky + 0.84 * sun) * ink[y, x, 3] / 255
                    ambient = openness * (0.3 + 0.56 * sky)
                    even = 1.08 * (1.0 - contrast)
                    red += ink[y, x, 0] * (even + contrast * (0.95 * ambient + 0.69 * direct))
                    green += ink[y, x, 1] * (even + contrast * (ambient + 0.62 * direct))
                    blue += ink[y, x, 2] * (even + contrast * (1.06 * ambient + 0.52 * direct))
                    covered += 1.0
            if covered:
                for channel, total in enumerate((red, green, blue)):
                    behind = image[row, column, channel] * (samples * samples - covered)
                    image[row, column, channel] = int(min((total + behind) / samples**2, 255.0))


@lean_kernel
def lay_ground(
    rows: Band, to_ground: Floats, to_sun: Floats, shade: Bytes, radius: float,
    grid: float, image: Bytes,
) -> None:  # fmt: skip
    """Paint some rows of ground. The matrices take a pixel to the ground, and on to `shade`."""
    last, width = len(shade) - 1.001, image.shape[1]
    blur_x = 0.8 * math.sqrt(to_ground[0, 0] ** 2 + to_ground[0, 1] ** 2)
    blur_y = 0.8 * math.sqrt(to_ground[1, 0] ** 2 + to_ground[1, 1] ** 2)
    for row in range(rows[0], rows[1]):
        for column in range(image.shape[1]):
            x, y, _ = _moved(to_ground, column + 0.5, row + 0.5, 0.0, 1.0)
            fade = min((1.0 - math.sqrt(x * x + y * y) / radius) / 0.45, 1.0)
            if fade <= 0.0:
                continue
            # It also fades at the picture's edges, so that the picture has no frame on a page.
            aside, below = abs(2.0 * column / width - 1.0), row / len(image)
            fade *= (1.0 - aside**4) * (1.0 - below**40)
            fade = fade * fade * (3.0 - 2.0 * fade)
            off_x = abs(x - grid * math.floor(x / grid + 0.5)) / blur_x
            off_y = abs(y - grid * math.floor(y / grid + 0.5)) / blur_y
            line = max(1.0 - min(off_x, off_y), 0.0)
            u, v, _ = _moved(to_sun, x, y, 0.0, 1.0)
            u, v = min(max(u - 0.5, 0.0), last), min(max(v - 0.5, 0.0), last)
            i, j = int(v), int(u)
            upper = shade[i, j] * (j + 1 - u) + shade[i, j + 1] * (u - j)
            lower = shade[i + 1, j] * (j + 1 - u) + shade[i + 1, j + 1] * (u - j)
            dark = (upper * (i + 1 - v) + lower * (v - i)) / 255
            for channel, (soil, dimming) in enumerate(((228, 0.35), (231, 0.31), (214, 0.3))):
                colour = soil * (1.0 - 0.075 * line) * (1.0 - dimming * dark)
                image[row, column, channel] = int(255.5 + fade * (colour - 255.0))

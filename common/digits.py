"""Kernels that write numbers as text into a byte buffer, for strings and tables of any length.

They do not check the buffer's size: leave `LONGEST_NUMBER` bytes for each number.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .arrays import Ints
from .kernels import inner_kernel, kernel, kernel_with, lean_kernel

LONGEST_NUMBER = 24

_LOWEST_POWER = -310
_POWERS_OF_TEN = np.array([float(f"1e{power}") for power in range(_LOWEST_POWER, 310)])
_TINY = 1e-280  # below this, scaling to whole digits takes two steps
_SCALING_ERROR = 1e-15  # relative; a bound for four rounded operations
_LIMB_BITS = 30
_LIMBS = 32  # enough for 2**53 × 5**340
_MINUS, _PLUS, _POINT, _ZERO, _E = b"-+.0e"
_NAN, _INF = tuple(b"nan"), tuple(b"inf")


@lean_kernel
def put_int(buffer: NDArray[np.uint8], at: int, value: int) -> int:
    """Write `value` in decimal at `buffer[at]`, and return the position after it."""
    rest = np.uint64(value)
    if value < 0:
        buffer[at] = _MINUS
        at += 1
        rest = np.uint64(0) - rest
    ten = np.uint64(10)
    end = at + 1
    shorter = rest // ten
    while shorter:
        end += 1
        shorter //= ten
    for place in range(end - 1, at - 1, -1):
        buffer[place] = np.uint64(_ZERO) + rest % ten
        rest //= ten
    return end


@kernel
def put_float(buffer: NDArray[np.uint8], at: int, value: float, digits: int) -> int:
    """Write `value` as C's `%.{digits}g` does, for 1 to 15 digits; return the position after it."""
    if math.copysign(1.0, value) < 0 and not math.isnan(value):
        buffer[at] = _MINUS
        at += 1
    if not math.isfinite(value):
        for letter in _NAN if math.isnan(value) else _INF:
            buffer[at] = letter
            at += 1
        return at
    if value == 0:
        buffer[at] = _ZERO
        return at + 1

    figures, exponent = _round(abs(value), digits)
    scientific = exponent < -4 or exponent >= digits
    whole = 1 if scientific else exponent + 1  # figures before the point
    rest, ten, count = np.uint64(figures), np.uint64(10), digits
    while count > whole and not rest % ten:
        rest //= ten
        count -= 1
    if whole < 1:  # 0.00123 is 000123 with the point after the first figure
        count += 1 - whole
        whole = 1
    end = at + count + (count > whole)
    buffer[at + whole] = _POINT
    for place in range(count - 1, -1, -1):
        buffer[at + place + (place >= whole)] = np.uint64(_ZERO) + rest % ten
        rest //= ten
    if not scientific:
        return end
    buffer[end] = _E
    buffer[end + 1] = _MINUS if exponent < 0 else _PLUS
    buffer[end + 2] = _ZERO
    return put_int(buffer, end + 2 + (abs(exponent) < 10), abs(exponent))


@kernel_with(no_cpython_wrapper=True)
def _round(value: float, digits: int) -> tuple[int, int]:
    """The leading figures of a positive number, rounded half to even, and its decimal exponent."""
    boost = 100 if value < _TINY else 0
    boosted = value * _POWERS_OF_TEN[boost - _LOWEST_POWER]
    exponent = math.floor((math.frexp(boosted)[1] - 1) * math.log10(2.0))
    if boosted >= _POWERS_OF_TEN[exponent + 1 - _LOWEST_POWER]:
        exponent += 1
    shift = digits - 1 - exponent
    scaled = boosted * _POWERS_OF_TEN[shift - _LOWEST_POWER]
    figures = int(scaled + 0.5)
    if 0.5 - abs(scaled - figures) <= scaled * _SCALING_ERROR:
        figures = max(figures - 2, 0)
        while _rounds_above(value, shift + boost, figures):
            figures += 1
    if figures >= _POWERS_OF_TEN[digits - _LOWEST_POWER]:
        return figures // 10, exponent - boost + 1
    return figures, exponent - boost


@kernel_with(no_cpython_wrapper=True)
def _rounds_above(value: float, shift: int, figures: int) -> bool:
    """Whether value × 10**shift rounds to more than `figures`, in exact arithmetic."""
    fraction, power = math.frexp(value)
    twos = power - 52 + shift
    doubled, tie = np.empty(_LIMBS, np.int64), np.empty(_LIMBS, np.int64)
    _write_long_number(doubled, int(fraction * 2.0**53), twos, shift)
    _write_long_number(tie, 2 * figures + 1, -twos, -shift)
    for limb in range(_LIMBS - 1, -1, -1):
        if doubled[limb] != tie[limb]:
            return bool(doubled[limb] > tie[limb])
    return figures % 2 == 1


@inner_kernel
def _write_long_number(limbs: Ints, start: int, twos: int, fives: int) -> None:
    """start × 2**twos × 5**fives as limbs, lowest first. Negative powers count as none."""
    mask = (1 << _LIMB_BITS) - 1
    for limb in range(_LIMBS):
        limbs[limb] = start & mask
        start >>= _LIMB_BITS
    while twos > 0 or fives > 0:
        factor = 1
        while factor < mask and (twos > 0 or fives > 0):
            if twos > 0:
                factor, twos = 2 * factor, twos - 1
            else:
                factor, fives = 5 * factor, fives - 1
        carry = 0
        for limb in range(_LIMBS):
            carry += limbs[limb] * factor
            limbs[limb] = carry & mask
            carry >>= _LIMB_BITS

"""The parts that the rewriting kernels share: matching a rule and running its compiled body.

Everything here works on pointers. A track is a string with its links, as the tuple
(kinds, left, right, following, closing); `strings.links` says what the links are.
"""

from ...common.kernels import small_kernel
from ..compiler import tables
from ..compiler.pointers import Pointer, call_rule, shifted
from ..strings.alphabet import EB, SB
from ..strings.arrays import NONE

Track = tuple[Pointer, Pointer, Pointer, Pointer, Pointer]


@small_kernel
def match_predecessor(
    rule: Pointer, items: Pointer, kinds: Pointer, length: int, first: int
) -> bool:
    """Whether the rule's predecessor stands in the string from `first` on."""
    if first < 0 or first + rule[tables.SPAN] > length:
        return False
    item = rule[tables.ITEM] + rule[tables.LEFT]
    for index in range(rule[tables.SPAN]):
        if kinds[first + index] != items[2 * (item + index)]:
            return False
    return True


@small_kernel
def match_left(rule: Pointer, items: Pointer, track: Track, at: int, found: Pointer) -> bool:
    """Whether the left context matches before `at`. Notes its positions in `found`."""
    kinds, left, _, _, _ = track
    index = rule[tables.LEFT]
    while index:
        index -= 1
        at = left[at]
        if at == NONE or kinds[at] != items[2 * (rule[tables.ITEM] + index)]:
            return False
        found[index] = at
    return True


@small_kernel
def match_right(rule: Pointer, items: Pointer, track: Track, at: int, found: Pointer) -> bool:
    """Whether the right context matches after `at`. Notes its positions in `found`."""
    kinds, _, right, following, closing = track
    index = rule[tables.LEFT] + rule[tables.SPAN]
    end = index + rule[tables.RIGHT]
    while index < end:
        item = 2 * (rule[tables.ITEM] + index)
        kind = items[item]
        if kind == SB:
            at = following[at]
        elif kind == EB:
            at = closing[found[items[item + 1]]]
        else:
            at = right[at]
        if at == NONE or kinds[at] != kind:
            return False
        found[index] = at
        index += 1
    return True


@small_kernel
def bind(
    positions: Pointer,
    count: int,
    string: tuple[Pointer, Pointer, Pointer],
    widths: Pointer,
    step: int,
    values: Pointer,
) -> Pointer:
    """Copy the arguments of some modules of a string, given as (kinds, slots, offsets).

    A `step` of -1 is for a string that is held back to front. Returns where the values end.
    """
    kinds, slots, offsets = string
    for index in range(count):
        at = positions[index]
        width = widths[kinds[at]]
        start = offsets[at] + (width - 1 if step < 0 else 0)
        for argument in range(width):
            values[argument] = slots[start + step * argument]
        values = shifted(values, width)
    return values


@small_kernel
def run_body(
    rule: Pointer,
    frame: Pointer,
    inputs: tuple[Pointer, Pointer, Pointer],
    kinds: Pointer,
    slots: Pointer,
    room: tuple[int, int],
) -> int:
    """Call a compiled body on (arguments, outside values, organ), and return its answer."""
    arguments, values, organ = inputs
    frame[tables.MADE_KINDS] = frame[tables.MADE_SLOTS] = 0
    frame[tables.KIND_ROOM], frame[tables.SLOT_ROOM] = room
    own_values = shifted(values, rule[tables.VALUES])
    answer: int = call_rule(rule[tables.WAY], (frame, arguments, own_values, organ, kinds, slots))
    if answer != tables.FULL or frame[tables.MADE_KINDS] <= frame[tables.LONGEST]:
        return answer
    return tables.GIVE_UP


@small_kernel
def origin(kind: int, kinds: Pointer, first: int, span: int) -> int:
    """Where a new module came from: the predecessor's first module of its kind, or its first."""
    for at in range(first, first + span):
        if kinds[at] == kind:
            return at
    return first

"""The first half of a pass, on one stretch of the old string.

`choose_rules` finds every module's rule. It runs compiled bodies, keeps their successors in a
buffer (the tape), and lists the calls that are left for Python. When the size of every stretch's
result is known, `fill` writes it straight to its place in the new string.
"""

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Ints
from ...common.kernels import lean_kernel, small_kernel
from ..compiler import tables
from ..compiler.pointers import Pointer, move, pointer, shifted
from ..strings.arrays import NONE, Kinds, Links
from .match import Track, bind, match_left, match_predecessor, match_right, run_body

# A stretch's state: the next module and its first slot, and where the stretch ends;
AT, SLOT, STOP = 0, 1, 2
# how many more slots its result has;
MORE_SLOTS = 3
# how much of each buffer is used;
TAPE_KINDS, TAPE_SLOTS, TAPE_SIZES, CALLS, CALL_VALUES = 4, 5, 6, 7, 8
# up to where modules may yet be consumed by a rule that is left to Python;
UNSETTLED = 9
# and from here on, for each rule, how often it fired and how many modules that added.
TALLY = 10

LANES = 4  # a choice is counted in several places in turn, so that no count waits for the last

# Why `choose_rules` returned.
DONE, TAPE_FULL, CALLS_FULL = 0, 1, 2

Choices = NDArray[np.uint16]


@lean_kernel
def choose_rules(
    string: tuple[Kinds, Ints, Ints, Ints, Ints],
    links: tuple[Links, Links, Links, Links],
    plan: tuple[Ints, Ints, Ints, Ints, Ints, Ints],
    choices: Choices,
    state: Ints,
    scratch: Ints,
    tape: tuple[Kinds, Ints, Links],
    calls: tuple[Ints, Ints],
) -> int:
    """Fill `choices` from where `state` says. Returns DONE, or which buffer is full.

    `string` is (kinds, slots, offsets, widths, organ rows) and `plan` (first, rules, items,
    outside values, shortcuts, their keys). `scratch` starts with the frame and ends with `LANES`
    zeros for each choice. The tape's third part has two numbers for
    each successor, its modules and slots. A call is a position, a row, and the byte at which its
    arguments start in the second part of `calls`.
    """
    kinds, slots, widths = pointer(string[0]), pointer(string[1]), pointer(string[3])
    old = (kinds, slots, pointer(string[2]))
    track = (kinds, pointer(links[0]), pointer(links[1]), pointer(links[2]), pointer(links[3]))
    first, rules, items = pointer(plan[0]), pointer(plan[1]), pointer(plan[2])
    chosen, tally, frame = pointer(choices), shifted(pointer(state), TALLY), pointer(scratch)
    found = shifted(frame, tables.FRAME)
    arguments = shifted(found, len(plan[2]))
    at, slot, stop, unsettled = state[AT], state[SLOT], state[STOP], state[UNSETTLED]
    more_slots, reason, kind_count = 0, DONE, len(string[3])
    widest = len(scratch) - LANES * (kind_count + len(plan[1]))  # more than any rule binds
    hits = shifted(frame, widest)
    keys, sides = pointer(plan[5]), (len(links[0]) > 0, len(links[1]) > 0)
    shortcuts = pointer(plan[4]), keys, shifted(keys, kind_count), shifted(keys, 2 * kind_count)

    while at < stop:
        row = first[kinds[at]]
        if at >= unsettled:
            stretch = at, slot, stop
            at, slot, row = _take_shortcuts(track, sides, shortcuts, widths, stretch, chosen, hits)
            if at == stop:
                break
        kind = kinds[at]
        last = first[kind + 1]
        choice, span, own_slots = kind + 0, 1, widths[kind]
        in_python = at < unsettled
        frame[tables.DRAWS] = 0
        while row < last:
            rule = shifted(rules, row * tables.FIELDS)
            row += 1
            if not (
                (rule[tables.SPAN] == 1 or match_predecessor(rule, items, kinds, len(choices), at))
                and match_left(rule, items, track, at, found)
                and match_right(rule, items, track, at + rule[tables.SPAN] - 1, found)
            ):
                continue
            made_kinds, made_slots = rule[tables.KIND_COUNT], rule[tables.SLOT_COUNT]
            if in_python or rule[tables.WAY] != tables.CONSTANT:
                values = _arguments(rule, found, old, widths, slot, arguments)
                if in_python or rule[tables.WAY] == tables.IN_PYTHON:
                    if not in_python and frame[tables.DRAWS]:  # Python has to make those draws too
                        in_python, row = True, first[kind]
                        continue
                    if choice == kind and not _has_room(calls, state, last - row + 1, widest):
                        reason = CALLS_FULL
                        break
                    _list_call(calls, state, at, row - 1, values, rule[tables.BOUND_SLOTS])
                    choice, in_python = tables.ASK_PYTHON, True
                    if rule[tables.SPAN] > 1:
                        unsettled = max(unsettled, at + rule[tables.SPAN])
                    row = last if rule[tables.CERTAIN] else row
                    continue
                frame[tables.POSITION] = at
                organ = shifted(pointer(string[4]), at * string[4].shape[1])
                answer = _record(rule, frame, (values, pointer(plan[3]), organ), tape, state)
                if answer == tables.FULL:
                    reason = TAPE_FULL
                    break
                if answer == tables.GIVE_UP:
                    in_python, row = True, first[kind]
                if answer != tables.PRODUCED:
                    continue
                made_kinds, made_slots = frame[tables.MADE_KINDS], frame[tables.MADE_SLOTS]
            choice = kind_count + row - 1
            span, own_slots = rule[tables.SPAN], rule[tables.OWN_SLOTS]
            tally[2 * row - 2] += 1
            tally[2 * row - 1] += made_kinds - span
            more_slots += made_slots - own_slots
            break
        if reason != DONE:
            break
        chosen[at] = choice
        at += span
        slot += own_slots

    for row in range(len(plan[1])):
        for lane in range(LANES * (kind_count + row), LANES * (kind_count + row + 1)):
            tally[2 * row] += hits[lane]
            tally[2 * row + 1] += hits[lane] * (plan[1][row, tables.KIND_COUNT] - 1)
            added = plan[1][row, tables.SLOT_COUNT] - plan[1][row, tables.OWN_SLOTS]
            more_slots += hits[lane] * added
            hits[lane] = 0
    state[AT], state[SLOT], state[UNSETTLED] = at, slot, unsettled
    state[MORE_SLOTS] += more_slots
    return reason


@small_kernel
def _take_shortcuts(
    track: Track,
    sides: tuple[bool, bool],
    shortcuts: tuple[Pointer, Pointer, Pointer, Pointer],
    widths: Pointer,
    stretch: tuple[int, int, int],
    chosen: Pointer,
    hits: Pointer,
) -> tuple[int, int, int]:
    """Choose by table look-up while that is enough. Returns the next module, slot and row."""
    kinds, left, right, _, _ = track
    table, own_keys, left_keys, right_keys = shortcuts
    at, slot, stop = stretch
    while at < stop:
        if not (sides[0] or sides[1]):  # most modules of a tree have no rule
            while at < stop - 1:
                kind = kinds[at]
                if table[kind] != kind:
                    break
                chosen[at] = kind
                slot += widths[kind]
                at += 1
        kind = kinds[at]
        key = own_keys[kind]
        if sides[0]:
            key += left_keys[kinds[max(left[at], 0)]] * (left[at] != NONE)
        if sides[1]:
            key += right_keys[kinds[max(right[at], 0)]] * (right[at] != NONE)
        choice = table[key]
        if choice < 0:
            return at, slot, ~choice
        chosen[at] = choice
        hits[LANES * choice + (at & LANES - 1)] += 1
        slot += widths[kind]
        at += 1
    return at, slot, 0


@small_kernel
def _arguments(
    rule: Pointer,
    found: Pointer,
    string: tuple[Pointer, Pointer, Pointer],
    widths: Pointer,
    slot: int,
    gathered: Pointer,
) -> Pointer:
    """A pointer to a matched rule's arguments: into the string, or to a copy with its contexts'."""
    own = shifted(string[1], slot)
    if rule[tables.BOUND_SLOTS] == rule[tables.OWN_SLOTS]:
        return own
    end = bind(found, rule[tables.LEFT], string, widths, 1, gathered)
    for index in range(rule[tables.OWN_SLOTS]):
        end[index] = own[index]
    right = shifted(found, rule[tables.LEFT] + rule[tables.SPAN])
    bind(right, rule[tables.RIGHT], string, widths, 1, shifted(end, rule[tables.OWN_SLOTS]))
    return gathered


@small_kernel
def _has_room(calls: tuple[Ints, Ints], state: Ints, count: int, widest: int) -> bool:
    """Whether so many more calls can be listed."""
    enough_rows = state[CALLS] + count <= len(calls[0])
    return bool(enough_rows and state[CALL_VALUES] + count * widest <= len(calls[1]))


@small_kernel
def _list_call(
    calls: tuple[Ints, Ints], state: Ints, at: int, row: int, values: Pointer, count: int
) -> None:
    call = shifted(pointer(calls[0]), 3 * state[CALLS])
    call[0], call[1], call[2] = at, row, 8 * state[CALL_VALUES]
    move(shifted(pointer(calls[1]), state[CALL_VALUES]), values, count)
    state[CALLS] += 1
    state[CALL_VALUES] += count


@small_kernel
def _record(
    rule: Pointer,
    frame: Pointer,
    inputs: tuple[Pointer, Pointer, Pointer],
    tape: tuple[Kinds, Ints, Links],
    state: Ints,
) -> int:
    """Run a compiled body, and keep on the tape what it produces."""
    used_kinds, used_slots, used_sizes = state[TAPE_KINDS], state[TAPE_SLOTS], state[TAPE_SIZES]
    if used_sizes + 2 > len(tape[2]):
        return tables.FULL
    kind_room = len(tape[0]) - used_kinds - tables.SHORT_KINDS
    slot_room = len(tape[1]) - used_slots - tables.SHORT_SLOTS
    kinds, slots = shifted(pointer(tape[0]), used_kinds), shifted(pointer(tape[1]), used_slots)
    answer = run_body(rule, frame, inputs, kinds, slots, (kind_room, slot_room))
    if answer == tables.PRODUCED:
        sizes = shifted(pointer(tape[2]), used_sizes)
        sizes[0], sizes[1] = frame[tables.MADE_KINDS], frame[tables.MADE_SLOTS]
        state[TAPE_KINDS] += frame[tables.MADE_KINDS]
        state[TAPE_SLOTS] += frame[tables.MADE_SLOTS]
        state[TAPE_SIZES] += 2
    return answer


@lean_kernel
def count_answers(answers: Ints, rules: Ints, kind_size: int, state: Ints) -> None:
    """Add Python's successors, laid out as for `fill`, to a stretch's totals."""
    for at in range(0, len(answers) - 4, 4):
        row = answers[at + 1]
        state[TALLY + 2 * row] += 1
        state[TALLY + 2 * row + 1] += answers[at + 2] // kind_size - rules[row, tables.SPAN]
        state[MORE_SLOTS] += answers[at + 3] // 8 - rules[row, tables.OWN_SLOTS]

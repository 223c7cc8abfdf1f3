"""A pass whose rules look at the new string, and so go through the old one module by module.

The new string is linked as it grows. From right to left it is built back to front, and turned
round at the end. If any rule needs Python, the pass is left to `plain`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Bools, Ints
from ...common.kernels import lean_kernel, small_kernel
from ..compiler import tables
from ..compiler.pointers import Pointer, pointer, shifted
from ..compiler.tiers import Dispatch
from ..rules.plans import PassResult, PassTask, RuleTally, StringTooLong
from ..strings.alphabet import EB, SB
from ..strings.arrays import NONE, Kinds, Links
from ..strings.string import String
from . import match
from .match import Track, bind, match_left, match_predecessor, match_right
from .parallel import context_links, grown, new_scratch, string_arrays
from .plain import rewrite_plain

# The state: modules of the old string that are done, modules and slots made, branches open,
# and from TALLY on how often each rule fired and how many modules that added.
PASSED, MADE, MADE_SLOTS, DEPTH, TALLY = range(5)
# Why the kernel returned.
DONE, STRING_FULL, SUCCESSOR_FULL, NEEDS_PYTHON = range(4)

# The new string: kinds, slots, offsets, source, three links and the branches that are open.
Growing = tuple[Kinds, Ints, Ints, Links, Links, Links, Links, Links]


def rewrite_sequential(task: PassTask) -> PassResult:
    """Rewrite the task's string once, in order: with the kernel if it can, or else in Python."""
    dispatch, plan = Dispatch(task), task.plan
    if not dispatch.is_complete:
        anchors = [plan.anchor(row) for row in plan.rows]
        dispatch.reconsider(np.bincount(task.string.kinds, None, len(plan.seen))[anchors])
    has_chance = dispatch.compiled or dispatch.is_complete
    return (has_chance and _sweep_compiled(task, dispatch)) or rewrite_plain(task)


def _sweep_compiled(task: PassTask, dispatch: Dispatch) -> PassResult | None:
    plan, old, arrays = task.plan, task.string, task.plan.tables
    kinds, slots, _, widths, organ = string_arrays(task, dispatch)
    string, links = (kinds, slots, old.offsets, widths, organ), context_links(task)
    rules = arrays.first, dispatch.rules, arrays.items, dispatch.values, arrays.kinds, arrays.slots
    state, scratch = np.zeros(TALLY + 2 * len(plan.rows), np.int64), new_scratch(task)
    tally = RuleTally(state[TALLY::2], state[TALLY + 1 :: 2])
    size, types = 2 * max(len(kinds), len(slots)) + 64, old.alphabet.kind_type + "qqiiiii"
    new: Any = tuple(np.empty(size, type_) for type_ in types)
    new[4][0] = new[5][0] = NONE
    successor: Any = np.empty(64, kinds.dtype), np.empty(64, np.int64)
    step = -1 if plan.backward else 1
    while reason := _sweep(string, links, rules, arrays.seen, step, state, scratch, successor, new):
        if reason == NEEDS_PYTHON:
            return None
        if state[MADE] > task.max_modules:
            break
        if reason == STRING_FULL:
            new = tuple(grown(part, len(part), 2) for part in new)
        else:
            successor = tuple(grown(part, 0) for part in successor)
    if state[MADE] > task.max_modules:
        raise StringTooLong(tally.busiest(plan))

    def finished(part: NDArray[Any], count: int) -> NDArray[Any]:
        return part[:count][::step].copy()

    numbers = finished(new[1], state[MADE_SLOTS]).view(np.float64)
    source = finished(new[3], state[MADE]).astype(np.int64) if task.lineage else None
    result = String(old.alphabet, finished(new[0], state[MADE]), numbers, old.objects)
    return PassResult(result, source, tally)


@lean_kernel
def _sweep(
    string: tuple[Kinds, Ints, Ints, Ints, Ints],
    links: tuple[Links, Links, Links, Links],
    plan: tuple[Ints, Ints, Ints, Ints, Kinds, Ints],
    seen: Bools,
    step: int,
    state: Ints,
    scratch: Ints,
    successor: tuple[Kinds, Ints],
    new: Growing,
) -> int:
    """Extend `new` from where `state` says. The arguments are like those of `choose_rules`."""
    kinds, slots, offsets = pointer(string[0]), pointer(string[1]), pointer(string[2])
    widths, length, old = pointer(string[3]), len(string[0]), (kinds, slots, offsets)
    track = (kinds, pointer(links[0]), pointer(links[1]), pointer(links[2]), pointer(links[3]))
    nearest = pointer(new[4])
    new_track = (pointer(new[0]), nearest, nearest, pointer(new[5]), pointer(new[6]))
    made_string = (pointer(new[0]), pointer(new[1]), pointer(new[2]))
    items, frame = pointer(plan[2]), pointer(scratch)
    found = shifted(frame, tables.FRAME)
    arguments = shifted(found, len(plan[2]))

    while state[PASSED] < length:
        at = state[PASSED] if step > 0 else length - 1 - state[PASSED]
        first, span, winner, count, slot_count = at, 1, NONE, 1, widths[kinds[at]]
        from_kinds, from_slots = shifted(kinds, at), shifted(slots, offsets[at])
        frame[tables.POSITION], frame[tables.DRAWS] = at, 0
        for row in range(plan[0][kinds[at]], plan[0][kinds[at] + 1]):
            rule = shifted(pointer(plan[1]), row * tables.FIELDS)
            start = at if step > 0 else at - rule[tables.SPAN] + 1
            new_left, new_right = rule[tables.NEW] and step > 0, rule[tables.NEW] and step < 0
            left_of = state[MADE] if new_left else start
            right_of = state[MADE] if new_right else start + rule[tables.SPAN] - 1
            if not (
                match_predecessor(rule, items, kinds, length, start)
                and match_left(rule, items, new_track if new_left else track, left_of, found)
                and match_right(rule, items, new_track if new_right else track, right_of, found)
            ):
                continue
            if rule[tables.WAY] == tables.IN_PYTHON:
                return NEEDS_PYTHON
            if rule[tables.WAY] == tables.CONSTANT:
                from_kinds = shifted(pointer(plan[4]), rule[tables.KINDS_AT])
                from_slots = shifted(pointer(plan[5]), rule[tables.SLOTS_AT])
                count, slot_count = rule[tables.KIND_COUNT], rule[tables.SLOT_COUNT]
            else:
                _gather(rule, found, start, step, old, made_string, widths, arguments)
                organ = shifted(pointer(string[4]), start * string[4].shape[1])
                inputs = arguments, pointer(plan[3]), organ
                into, room = pointer(successor[0]), (len(successor[0]), len(successor[1]))
                answer = match.run_body(rule, frame, inputs, into, pointer(successor[1]), room)
                if answer == tables.NOTHING:
                    continue
                if answer != tables.PRODUCED:
                    return SUCCESSOR_FULL if answer == tables.FULL else NEEDS_PYTHON
                from_kinds, from_slots = into, pointer(successor[1])
                count, slot_count = frame[tables.MADE_KINDS], frame[tables.MADE_SLOTS]
            first, span, winner = start, rule[tables.SPAN], row
            break
        if max(state[MADE] + count, state[MADE_SLOTS] + slot_count) >= len(new[0]):
            return STRING_FULL
        if winner != NONE:
            state[TALLY + 2 * winner] += 1
            state[TALLY + 2 * winner + 1] += count - span
        for index in range(slot_count):
            own = from_slots[index if step > 0 else slot_count - 1 - index]
            new[1][state[MADE_SLOTS] + index] = own
        for index in range(count):
            kind = from_kinds[index if step > 0 else count - 1 - index]
            new[2][state[MADE]] = state[MADE_SLOTS]
            new[3][state[MADE]] = match.origin(kind, kinds, first, span)
            state[MADE_SLOTS] += widths[kind]
            _append(kind, seen[kind], step, new_track, pointer(new[7]), pointer(state))
        state[PASSED] += span
    return DONE


@small_kernel
def _gather(
    rule: Pointer,
    found: Pointer,
    start: int,
    step: int,
    old: tuple[Pointer, Pointer, Pointer],
    new: tuple[Pointer, Pointer, Pointer],
    widths: Pointer,
    values: Pointer,
) -> None:
    """Copy the arguments of a matched rule's patterns into a row."""
    own = shifted(found, rule[tables.LEFT])
    right = shifted(own, rule[tables.SPAN])
    for index in range(rule[tables.SPAN]):
        own[index] = start + index
    new_left, new_right = rule[tables.NEW] and step > 0, rule[tables.NEW] and step < 0
    values = bind(found, rule[tables.LEFT], new if new_left else old, widths, 1, values)
    values = bind(own, rule[tables.SPAN], old, widths, 1, values)
    right_step = -1 if new_right else 1
    bind(right, rule[tables.RIGHT], new if new_right else old, widths, right_step, values)


@small_kernel
def _append(
    kind: int, is_seen: bool, step: int, new: Track, forks: Pointer, state: Pointer
) -> None:
    """Add a module to the new string and link the next place, as `plain._Linked` does."""
    kinds, nearest, _, adjacent, partner = new
    at = state[MADE]
    kinds[at], nearest[at + 1], partner[at] = kind, nearest[at], NONE
    adjacent[at + 1] = at if is_seen else adjacent[at]
    if kind == (SB if step > 0 else EB):
        forks[state[DEPTH]] = at
        state[DEPTH] += 1
        if step < 0:
            nearest[at + 1] = NONE
    elif kind == (EB if step > 0 else SB) and state[DEPTH]:
        state[DEPTH] -= 1
        partner[at] = forks[state[DEPTH]]
        nearest[at + 1] = nearest[partner[at]]
    elif is_seen:
        nearest[at + 1] = at
    state[MADE] += 1

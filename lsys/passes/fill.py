"""The second half of a pass: writes the result of one stretch to its place in the new string."""

from ...common.arrays import Ints
from ...common.kernels import lean_kernel, small_kernel
from ..compiler import tables
from ..compiler.pointers import Pointer, move, pointer, shifted
from ..strings.arrays import Kinds, Links
from .choose import Choices
from .match import origin

# The old module and its first slot, and the modules and slots that have been written.
Progress = tuple[int, int, int, int]


@lean_kernel
def fill(
    string: tuple[Kinds, Ints, Ints],
    plan: tuple[Ints, Ints, Kinds, Ints],
    choices: Choices,
    stretch: tuple[int, int, int, bool],
    tape: tuple[Kinds, Ints, Links],
    answers: tuple[Kinds, Ints, Ints],
    new: tuple[Kinds, Ints, Ints],
) -> None:
    """Write into `new`, which is (kinds, slots, source) and has just the size of the result.

    `string` is (kinds, slots, widths), `plan` (rules, results, constant kinds, constant slots) and
    `stretch` (first module, first slot, end, whether few rules fired). `answers` are Python's
    successors, with four numbers for each: position, row, bytes of kinds and bytes of slots.
    An empty `source` is left alone.
    """
    kinds, slots, widths = pointer(string[0]), pointer(string[1]), pointer(string[2])
    rules, chosen, kind_count = pointer(plan[0]), pointer(choices), len(string[2])
    tape_kinds, tape_slots, sizes = pointer(tape[0]), pointer(tape[1]), pointer(tape[2])
    answer_kinds, answer_slots = pointer(answers[0]), pointer(answers[1])
    answer = pointer(answers[2])
    new_kinds, new_slots, source = pointer(new[0]), pointer(new[1]), pointer(new[2])
    at, slot, stop, is_sparse = stretch
    made = made_slots = 0

    while at < stop:
        progress = at, slot, made, made_slots
        if is_sparse:
            at, slot, made, made_slots = _copy_run(string, chosen, stop, progress, new)
        else:
            at, slot, made, made_slots = _copy_short(string[1], plan, chosen, stop, progress, new)
        if at == stop:
            break
        row = chosen[at] - kind_count
        is_answered = chosen[at] == tables.ASK_PYTHON and answer[0] == at
        if row < 0 or (chosen[at] == tables.ASK_PYTHON and not is_answered):
            from_kinds, from_slots = shifted(kinds, at), shifted(slots, slot)
            span = count = 1
            consumed = slot_count = widths[kinds[at]]
        else:
            rule = shifted(rules, (answer[1] if is_answered else row) * tables.FIELDS)
            span, consumed = rule[tables.SPAN], rule[tables.OWN_SLOTS]
            if is_answered:
                from_kinds, from_slots = answer_kinds, answer_slots
                count, slot_count = answer[2] // string[0].itemsize, answer[3] // 8
                answer_kinds = shifted(answer_kinds, count)
                answer_slots, answer = shifted(answer_slots, slot_count), shifted(answer, 4)
            elif rule[tables.WAY] == tables.CONSTANT:
                from_kinds = shifted(pointer(plan[2]), rule[tables.KINDS_AT])
                from_slots = shifted(pointer(plan[3]), rule[tables.SLOTS_AT])
                count, slot_count = rule[tables.KIND_COUNT], rule[tables.SLOT_COUNT]
            else:
                from_kinds, from_slots = tape_kinds, tape_slots
                count, slot_count = sizes[0], sizes[1]
                tape_kinds, tape_slots = shifted(tape_kinds, count), shifted(tape_slots, slot_count)
                sizes = shifted(sizes, 2)
        # Successors have room to spare after them; the old string has not.
        room = min(len(new[0]) - made, len(string[0]) - at)
        _put(shifted(new_kinds, made), from_kinds, count, room, tables.SHORT_KINDS)
        room = min(len(new[1]) - made_slots, len(string[1]) - slot)
        _put(shifted(new_slots, made_slots), from_slots, slot_count, room, tables.SHORT_SLOTS)
        for index in range(count if len(new[2]) else 0):
            source[made + index] = origin(from_kinds[index], kinds, at, span)
        at, slot = at + span, slot + consumed
        made, made_slots = made + count, made_slots + slot_count


@small_kernel
def _copy_run(
    string: tuple[Kinds, Ints, Ints],
    chosen: Pointer,
    stop: int,
    progress: Progress,
    new: tuple[Kinds, Ints, Ints],
) -> Progress:
    """Copy in one piece all modules up to the next that is rewritten."""
    widths, kind_count, source = pointer(string[2]), len(string[2]), pointer(new[2])
    start, slot, made, made_slots = progress
    end, slot_count = start, 0
    while end < stop and chosen[end] < kind_count:
        slot_count += widths[chosen[end]]
        end += 1
    move(shifted(pointer(new[0]), made), shifted(pointer(string[0]), start), end - start)
    move(shifted(pointer(new[1]), made_slots), shifted(pointer(string[1]), slot), slot_count)
    for index in range(end - start if len(new[2]) else 0):
        source[made + index] = start + index
    return end, slot + slot_count, made + end - start, made_slots + slot_count


@small_kernel
def _copy_short(
    old_slots: Ints,
    plan: tuple[Ints, Ints, Kinds, Ints],
    chosen: Pointer,
    stop: int,
    progress: Progress,
    new: tuple[Kinds, Ints, Ints],
) -> Progress:
    """Write unchanged modules and short constant successors, up to the next that is neither."""
    results, kinds, slots = pointer(plan[1]), pointer(plan[2]), pointer(plan[3])
    new_kinds, new_slots, source = pointer(new[0]), pointer(new[1]), pointer(new[2])
    last_kind, last_slot = len(new[0]) - tables.SHORT_KINDS, len(new[1]) - tables.SHORT_SLOTS
    last_old_slot = len(old_slots) - tables.SHORT_SLOTS
    at, slot, made, made_slots = progress
    while at < stop and made <= last_kind and chosen[at] != tables.ASK_PYTHON:
        result = shifted(results, chosen[at] * tables.RESULT_FIELDS)
        count, slot_count = result[tables.RESULT_KINDS], result[tables.RESULT_SLOTS]
        start, consumed = result[tables.RESULT_SLOTS_AT], result[tables.CONSUMED_SLOTS]
        if count < 0:
            break
        from_kinds = shifted(kinds, result[tables.RESULT_KINDS_AT])
        move(shifted(new_kinds, made), from_kinds, tables.SHORT_KINDS)
        if made_slots <= last_slot and slot <= last_old_slot:
            own, constant = shifted(pointer(old_slots), slot), shifted(slots, start)
            from_slots = own if start == tables.OLD_SLOTS else constant
            move(shifted(new_slots, made_slots), from_slots, tables.SHORT_SLOTS)
        elif slot_count:
            break
        if len(new[2]):
            for index in range(count):
                source[made + index] = at
        at, slot, made, made_slots = at + 1, slot + consumed, made + count, made_slots + slot_count
    return at, slot, made, made_slots


@small_kernel
def _put(target: Pointer, items: Pointer, count: int, room: int, short: int) -> None:
    """Copy `count` items. Copying `short` is quicker; the next copy overwrites what is too much."""
    if count <= short <= room:
        move(target, items, short)
    elif count:
        move(target, items, count)

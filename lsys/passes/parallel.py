"""A pass with kernels: the string is cut into stretches, which are rewritten on all cores."""

from array import array
from collections.abc import Callable
from functools import partial
from itertools import chain
from time import thread_time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common import threads
from ...common.arrays import Ints
from ...common.kernels import kernel
from ..compiler import tables
from ..compiler.tiers import Dispatch
from ..rules.cursor import SuccessorTooLong
from ..rules.plans import PassResult, PassTask, RuleTally, StringTooLong
from ..strings.arrays import Kinds, Links
from ..strings.links import count_slots, link_branches, link_left, link_right
from ..strings.string import String
from . import choose, plain
from .fill import fill

SHORTEST_STRETCH = 1 << 16
LONGEST_STRETCH = 1 << 19
_HUGE_PAGE = 1 << 21
_SPARE_TAPES, _LONGEST_SPARE = 8, 1 << 24  # bytes
_SPARSE = 6  # modules for each that is rewritten, from which copying by runs is quicker
_FIRST_CALLS = 1 << 12  # that a stretch has room for before it asks for more

_NO_LINKS = np.empty(0, np.int32)

mark_uncut = kernel(plain.mark_uncut)


class _SpareTapes(list[tuple[Kinds, Ints, Links]]):
    """The tapes that a program's earlier passes have finished with."""


def allocate(count: int, dtype: Any) -> NDArray[Any]:
    """Like np.empty, but a long array is aligned to huge pages of memory.

    Touching fresh memory in small pages takes as long as rewriting into it. numpy asks Linux for
    huge ones only from 4 MB on, and does not align to them.
    """
    size = count * np.dtype(dtype).itemsize
    if size < _HUGE_PAGE:
        return np.empty(count, dtype)
    pages = np.empty(size + _HUGE_PAGE, np.uint8)
    start = -pages.ctypes.data % _HUGE_PAGE
    aligned: NDArray[Any] = pages[start : start + size].view(dtype)
    return aligned


def grown(buffer: NDArray[Any], used: int, factor: int = 4) -> NDArray[Any]:
    """A larger buffer with the same start. Memory is only taken up as it is written to."""
    larger = np.empty((factor * len(buffer) + 64, *buffer.shape[1:]), buffer.dtype)
    larger[:used] = buffer[:used]
    return larger


def context_links(task: PassTask) -> tuple[Links, Links, Links, Links]:
    """The links (left, right, following, closing) that the pass needs in the old string."""
    plan, kinds = task.plan, task.string.kinds
    needed = plan.looks_left, plan.looks_right, plan.enters_branches, plan.enters_branches
    left, right, following, closing = (
        allocate(len(kinds), np.int32) if need else _NO_LINKS for need in needed
    )
    jobs: list[Callable[[], None]] = [
        partial(link_left, kinds, plan.tables.seen, left),
        partial(link_right, kinds, plan.tables.seen, right),
        partial(link_branches, kinds, plan.tables.seen, following, closing),
    ]
    jobs = [job for job, need in zip(jobs, needed, strict=False) if need]
    if len(kinds) > SHORTEST_STRETCH:
        threads.spread(lambda job: job(), jobs)
    else:
        for job in jobs:
            job()
    return left, right, following, closing


def string_arrays(task: PassTask, dispatch: Dispatch) -> tuple[NDArray[Any], ...]:
    """The old string as kernels take it: (kinds, slots, offsets, widths, organ rows)."""
    string = task.string
    offsets = string.offsets if task.plan.tables.binds_contexts else tables.NO_VALUES
    slots = string.slots.view(np.int64)
    return string.kinds, slots, offsets, string.alphabet.widths, dispatch.organ_rows


def new_scratch(task: PassTask) -> Ints:
    """A kernel's working space, which starts with the frame of compiled bodies."""
    arrays = task.plan.tables
    scratch = np.zeros(arrays.scratch_size + choose.LANES * len(arrays.results), np.int64)
    scratch[tables.KEY] = task.key - (task.key >> 63 << 64)
    scratch[tables.LONGEST] = task.plan.program.cursor.python_limit
    return scratch


class _Stretch:
    """A part of the old string that one thread rewrites, with its buffers."""

    def __init__(self, task: PassTask, start: int, stop: int, slot: int, slots: int) -> None:
        self.task, self.start, self.stop, self.slot, self.slots = task, start, stop, slot, slots
        self.tape: Any = None
        self.answers: Any = None

    def choose_rules(self, inputs: tuple[Any, Any, Any, Any]) -> None:
        """Find the rules, and run the compiled ones."""
        task, length = self.task, self.stop - self.start
        state = self.state = np.zeros(choose.TALLY + 2 * len(task.plan.rows), np.int64)
        state[:3] = self.start, self.slot, self.stop
        self.fired, self.growth = state[choose.TALLY :: 2], state[choose.TALLY + 1 :: 2]
        scratch = new_scratch(task)
        self.tape = self.tape or _new_tape(task, length)
        size = min(length + len(task.plan.rows), _FIRST_CALLS)
        value_count = 4 * size + task.plan.tables.scratch_size
        self.calls = np.empty((size, 3), np.int64), np.empty(value_count, np.int64)
        while reason := choose.choose_rules(*inputs, state, scratch, self.tape, self.calls):
            if reason == choose.CALLS_FULL:
                used = state[choose.CALLS], state[choose.CALL_VALUES]
                self.calls = grown(self.calls[0], used[0]), grown(self.calls[1], used[1])
            elif self.growth.sum() > task.max_modules:
                return
            else:
                self._lengthen_tape(scratch)

    def _lengthen_tape(self, frame: Ints) -> None:
        used = self.state[choose.TAPE_KINDS : choose.TAPE_SIZES + 1]
        kinds, slots = frame[tables.MADE_KINDS], frame[tables.MADE_SLOTS]
        wanted = kinds + tables.SHORT_KINDS, slots + tables.SHORT_SLOTS, 2
        self.tape = tuple(
            grown(part, n) if 2 * (n + more) > len(part) else part
            for part, n, more in zip(self.tape, used, wanted, strict=True)
        )

    def release(self) -> None:
        """Give up the buffers, and keep a tape of ordinary size for a later pass."""
        spare = self.task.plan.program.cache(_SpareTapes)
        if len(spare) < _SPARE_TAPES and sum(part.nbytes for part in self.tape) < _LONGEST_SPARE:
            spare.append(self.tape)
        self.tape = self.answers = None

    @property
    def listed(self) -> Ints:
        """The calls that are left to Python."""
        return self.calls[0][: self.state[choose.CALLS]]

    def call_python(self, room: int) -> int:
        """Make the listed calls in order, and return their number. They may add `room` modules."""
        plan, cursor = self.task.plan, self.task.plan.program.cursor
        kind_type, size = self.task.string.alphabet.kind_type, self.task.string.kinds.itemsize
        callers = [(row.function, row.unpack, row.span) for row in plan.rows]
        values, listed, room = self.calls[1].data, self.listed, room * size
        kinds, slots, answers = bytearray(), bytearray(), list[int]()
        starts = range(0, len(listed), _FIRST_CALLS)
        batches = (zip(*listed[at : at + _FIRST_CALLS].T.tolist(), strict=True) for at in starts)
        done = row = 0
        try:
            for position, row, at in chain.from_iterable(batches):
                if position < done:
                    continue
                function, unpack, span = callers[row]
                cursor.position = position
                made = function(*unpack(values, at))
                if made is not None:
                    done = position + span
                    kinds += made[0]
                    slots += made[1]
                    answers += (position, row, len(made[0]), len(made[1]))
                    if len(kinds) > room:
                        raise SuccessorTooLong
        except SuccessorTooLong:
            raise StringTooLong(plan.rows[row].rule) from None
        finally:
            cursor.rule = plan.rows[row].rule
        kinds += bytes(size * tables.SHORT_KINDS)
        slots += bytes(8 * tables.SHORT_SLOTS)
        answers += (-1, 0, 0, 0)
        numbers = np.frombuffer(array("q", answers), np.int64)
        self.answers = np.frombuffer(kinds, kind_type), np.frombuffer(slots, np.int64), numbers
        self.calls = listed[:0].copy(), tables.NO_VALUES
        choose.count_answers(numbers, plan.tables.rules, size, self.state)
        return len(listed)


def _new_tape(task: PassTask, length: int) -> tuple[Kinds, Ints, Links]:
    """A buffer for successors. One from an earlier pass is quicker, as its memory is mapped."""
    try:
        return task.plan.program.cache(_SpareTapes).pop()
    except IndexError:
        size = min(length, LONGEST_STRETCH) // 4 + 64
        return np.empty(4 * size, task.string.kinds.dtype), np.empty(size, "q"), np.empty(size, "i")


def _stretches(task: PassTask) -> list[_Stretch]:
    string = task.string
    size = min(max(len(string) // (2 * threads.count()) + 1, SHORTEST_STRETCH), LONGEST_STRETCH)
    if task.plan.spans or len(string) <= size:
        return [_Stretch(task, 0, len(string), 0, len(string.slots))]
    starts = range(0, len(string), size)
    counts = [0] * len(starts)
    if len(string.slots):
        count = partial(count_slots, widths=string.alphabet.widths)
        counts = threads.spread(count, [string.kinds[start : start + size] for start in starts])
    stretches, slot = [], 0
    for start, slots in zip(starts, counts, strict=True):
        stretches.append(_Stretch(task, start, min(start + size, len(string)), slot, slots))
        slot += slots
    return stretches


def rewrite_parallel(task: PassTask) -> PassResult:
    """Rewrite the task's string once with kernels. Its rules must look only at the old string."""
    plan, string = task.plan, task.string
    dispatch, links = Dispatch(task), context_links(task)
    choices = allocate(len(string), np.uint16)
    stretches = _stretches(task)
    tally = RuleTally(np.zeros(len(plan.rows), np.int64), np.zeros(len(plan.rows), np.int64))
    unanswered = np.empty(0, string.kinds.dtype), tables.NO_VALUES, tables.NO_VALUES
    batch_size = 4 * threads.count()
    for first in range(0, len(stretches), batch_size):
        batch = stretches[first : first + batch_size]
        while True:
            rules = plan.tables.first, dispatch.rules, plan.tables.items, dispatch.values
            shortcuts = plan.tables.shortcuts, plan.tables.shortcut_keys
            inputs = string_arrays(task, dispatch), links, (*rules, *shortcuts), choices
            threads.spread(partial(_Stretch.choose_rules, inputs=inputs), batch)
            waiting = [np.bincount(s.listed[:, 1], None, len(plan.rows)) for s in batch]
            if not dispatch.reconsider(sum(waiting[1:], waiting[0])):
                break
        for stretch, calls in zip(batch, waiting, strict=True):
            stretch.answers = unanswered
            if len(stretch.listed):
                made, began = stretch.start + int(tally.growth.sum()), thread_time()
                tally.calls += stretch.call_python(task.max_modules - made)
                dispatch.note_time(calls, thread_time() - began)
            tally.fired += stretch.fired
            tally.growth += stretch.growth
            growth = sum(tally.growth.tolist())
            too_slow = growth > 0 and tally.calls > plan.program.cursor.python_limit
            if too_slow or stretch.stop + growth > task.max_modules:
                raise StringTooLong(tally.busiest(plan))
    if tally.calls:
        dispatch.check_undisturbed()
    if not np.count_nonzero(tally.fired):
        stretches[0].release()
        return PassResult(string, np.arange(len(string)) if task.lineage else None, tally)
    return _assemble(task, stretches, choices, tally)


def _assemble(
    task: PassTask, stretches: list[_Stretch], choices: choose.Choices, tally: RuleTally
) -> PassResult:
    old, arrays = task.string, task.plan.tables
    bounds = [(0, 0)]
    for stretch in stretches:
        modules = stretch.stop - stretch.start + sum(stretch.growth.tolist())
        slots = stretch.slots + int(stretch.state[choose.MORE_SLOTS])
        bounds.append((bounds[-1][0] + modules, bounds[-1][1] + slots))
    kinds, numbers = allocate(bounds[-1][0], old.kinds.dtype), allocate(bounds[-1][1], np.int64)
    source = allocate(len(kinds) if task.lineage else 0, np.int64)
    string = old.kinds, old.slots.view(np.int64), old.alphabet.widths
    constants = arrays.rules, arrays.results, arrays.kinds, arrays.slots

    def fill_stretch(index: int) -> None:
        stretch, (start, slot), (end, end_slot) = stretches[index], *bounds[index : index + 2]
        new = kinds[start:end], numbers[slot:end_slot], source[start:end]
        is_sparse = _SPARSE * sum(stretch.fired.tolist()) < stretch.stop - stretch.start
        extent = stretch.start, stretch.slot, stretch.stop, is_sparse
        fill(string, constants, choices, extent, stretch.tape, stretch.answers, new)
        stretch.release()

    threads.spread(fill_stretch, range(len(stretches)))
    new = String(old.alphabet, kinds, numbers.view(np.float64), old.objects)
    return PassResult(new, source if task.lineage else None, tally)

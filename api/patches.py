"""What `grow` and `start` do for a large stand: choose its workers, and mind its memory."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from ..common.errors import InputError, OutOfMemory, warn
from ..formats.checkpoints import Checkpoint
from ..formats.runs import RunFolder
from ..growth.model import Model, whole_number
from ..growth.processes.foreman import Employer, ThisMachine, WorkPlan
from ..growth.processes.process import Process
from ..growth.processes.simulation import Simulation
from ..growth.processes.sources import ModelSource
from ..growth.stands.lighting import is_shared_out
from .checking import unsaved

MOST_BYTES_HELD = 128 * 2**20
"""A `Run` holds the files of its trees in memory up to this size, and so outlives its folder."""


def plan_patches(
    parameters: Mapping[str, object] | None,
    workers: int | None,
    cluster: str | None,
    folder: RunFolder | None,
    stack: ExitStack,
    process: Process,
    model: Model,
    years: int,
) -> None:
    """Let a stand be grown on workers, until the stack is closed."""
    if workers is not None and not whole_number(workers, "the number of workers"):
        raise InputError("a stand cannot be grown on 0 workers", "Ask for 1 or more.")
    if not isinstance(process, Simulation):
        if cluster:
            raise InputError("this grammar has no stand to share out", "Leave out --cluster.")
        return
    if reason := _why_in_one_process(process, model):
        if cluster or (workers and workers > 1):
            unused = ("the cluster is", "cluster") if cluster else ("the workers are", "workers")
            warn(f"{reason}, so {unused[0]} not used", f"Leave out --{unused[1]}.")
        return
    if model.has_users_modules and not cluster and workers is None:
        return  # a worker imports them anew, and not all that differs there can be noticed
    employer: Employer = ThisMachine()
    if cluster:
        from ..growth.processes.cluster import DaskWorkers, connect

        employer = DaskWorkers(stack.enter_context(connect(cluster, workers)))
    source, path = ModelSource.of(model, parameters), folder.path if folder else None
    process.foreman.plan = WorkPlan(source, employer, years, workers, path)
    stack.callback(process.foreman.close)


def _why_in_one_process(process: Simulation, model: Model) -> str | None:
    forest = process.forest
    if not forest.planting.grows_many:
        return "only one tree is grown"
    if not is_shared_out(forest.site.light):
        return f"{type(forest.site.light).__name__} is not shared out"
    if any(map(unsaved, model.grammars.values())):
        return "the trees cannot be saved, as `lgrow check` explains"
    if model.written_files:  # each worker would begin the file anew
        return f"the python blocks write to {model.written_files[0].name}"
    return None


def lasting(last: Checkpoint, folder: RunFolder | None) -> Checkpoint:
    """A checkpoint that does not need the files of a run's workers."""
    if not last.stored or (folder and last.stored.size > MOST_BYTES_HELD):
        return last
    trees = last.stored.in_memory()
    return replace(last, scene=trees.scene, states=trees.states, stored=trees)


@contextmanager
def telling_of_memory(folder: Callable[[], RunFolder | None]) -> Iterator[None]:
    """If memory runs out, say how to go on. `folder` gives the one that holds this run, if any."""
    try:
        yield
    except MemoryError as error:
        if not ((saved := folder()) and (years := saved.checkpoints())):
            raise
        raise OutOfMemory(str(error), saved.path, max(years)) from None

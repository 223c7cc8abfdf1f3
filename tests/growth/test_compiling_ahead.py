import gc
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.registry import CPUDispatcher

import lgrow
from lgrow.common import threads
from lgrow.growth.model import load_model
from lgrow.growth.processes import compiling
from lgrow.growth.processes.compiling import CompilingAhead

SAME_SIGNATURES = """
import gc, numba, lgrow
from lgrow.growth.model import load_model
from lgrow.growth.processes.compiling import rehearsals_for

for rehearse in rehearsals_for(load_model("poplar"), 64, writes_results=True):
    rehearse()
kernels = [each for each in gc.get_objects() if type(each) is numba.core.registry.CPUDispatcher]
rehearsed = {each: len(each.signatures) for each in kernels if each.signatures}
lgrow.grow("poplar", years=2, out="run", threads=1)
print(*sorted(each.__name__ for each, count in rehearsed.items() if len(each.signatures) == count))
"""


@pytest.mark.slow
def test_rehearsals_compile_the_very_kernels_that_a_run_calls(save):
    done = subprocess.run([sys.executable, save(SAME_SIGNATURES, "script.py")], capture_output=True)
    served = set(done.stdout.decode().split())
    assert served >= {"walk", "_trace", "_sum_half_hours", "_followed", "_fill_knots"}
    assert served >= {"_put_rows", "rasterise", "lay_ground", "develop"}


@pytest.mark.parametrize("grammar", ["poplar", "pine", "cottonwood"])
def test_no_rehearsal_compiles_a_kernel_for_other_types_than_a_run(grammar):
    lgrow.grow(grammar, years=1)
    kernels = [each for each in gc.get_objects() if type(each) is CPUDispatcher]
    called = {
        each: len(each.signatures)
        for each in kernels
        if each.signatures and not each.targetoptions.get("no_cpython_wrapper")
    }
    for rehearse in compiling.rehearsals_for(load_model(grammar), 64, writes_results=False):
        rehearse()
    assert called and {each: len(each.signatures) for each in called} == called


def workers_started_by(call):
    ahead = CompilingAhead(writes_results=True)
    with ahead.if_needed():
        ahead.expect(load_model("bush"))
        call()
    return ahead.workers


def test_only_a_missing_kernel_starts_a_worker_and_it_does_not_outlive_the_run(
    fresh_kernel, monkeypatch
):
    monkeypatch.setattr(threads, "cores", lambda: 2)
    monkeypatch.setattr(compiling, "_begun", set())
    (worker,) = workers_started_by(lambda: fresh_kernel()(21))
    assert not worker.alive
    compiling._begun.clear()
    assert workers_started_by(lambda: fresh_kernel()(21)) == []
    with threads.limited_to(1):
        assert workers_started_by(lambda: fresh_kernel()(0.5)) == []


def test_old_code_is_not_taken_for_new_whose_writer_was_killed(fresh_kernel, monkeypatch):
    assert fresh_kernel()(21) == 42
    Path("doubling.py").write_text("def double(x):\n    return 20 * x\n")
    with monkeypatch.context() as killed:
        killed.setattr("numba.core.caching.IndexDataCacheFile._save_data", lambda *_: None)
        assert fresh_kernel()(21) == 420
    assert fresh_kernel()(21) == 420

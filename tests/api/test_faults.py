"""Full disks, shared folders and damaged caches."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import lgrow
from lgrow.formats.locks import claimed

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits")
SCRIPT = """
from lgrow.common.kernels import kernel

@kernel
def double(x):
    return 2 * x

print(double(21), double.stats.cache_hits.total())
"""


def command(*words, **options):
    return subprocess.run(
        [sys.executable, *map(str, words)], capture_output=True, text=True, **options
    )


def files_up_to(size):
    """For the process that it is run in, any file past this size meets a full disk."""
    import resource

    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


@pytest.mark.parametrize("words", [[], ["--force"], ["--resume"]])
def test_a_folder_in_use_is_left_alone(here, words):
    lgrow.grow("pine", years=1, out="a")
    before = Path("a/summary.csv").read_bytes()
    with claimed(Path("a")):
        second = command("-m", "lgrow", "pine", "--years", 2, "--out", "a", *words)
    assert second.returncode == 2 and "another run is using this folder" in second.stderr
    assert Path("a/summary.csv").read_bytes() == before


def test_an_experiments_folder_is_guarded_too(here):
    with claimed(Path("a")), pytest.raises(lgrow.InputError, match="another run is using"):
        lgrow.sweep("pine", years=1, out="a")


def test_runs_started_together_get_a_folder_each(here):
    words = [sys.executable, "-m", "lgrow", "bush", "--years", "2", "--quiet", "--seed"]
    runs = [subprocess.Popen([*words, str(seed)]) for seed in range(3)]
    assert [run.wait() for run in runs] == [0, 0, 0]
    assert sorted(lgrow.load(folder).seed for folder in Path("runs").iterdir()) == [0, 1, 2]


@posix
def test_a_full_disk_stops_the_run_and_loses_nothing(shell):
    whole = lgrow.grow("pine", out="whole").summary
    words = ["pine", "--out", "a", "--quiet"]
    stopped = command("-m", "lgrow", *words, preexec_fn=files_up_to(200_000))
    assert stopped.returncode == 1 and "Make room on the disk" in stopped.stderr
    assert "Traceback" not in stopped.stderr and 1 < lgrow.load("a").years < 8
    assert shell(*words, "--resume")[0] == 0
    assert lgrow.load("a").summary.equals(whole)


@pytest.mark.parametrize(
    "words", [["pine", "--out", "file/a"], ["derive", "pine", "--segments", "no/where.csv"]]
)
def test_a_place_that_cannot_be_written_to_is_the_users_mistake(shell, words):
    Path("file").touch()
    status, _, err = shell(*words)
    assert status == 2 and words[-1] in err and "Errno" not in err


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_made_again(fresh_kernel, suffix):
    def result_and_hits():
        return (double := fresh_kernel())(21), double.stats.cache_hits.total()

    assert result_and_hits() == (42, 0)
    (damaged,) = Path(fresh_kernel().stats.cache_path).glob(f"*.{suffix}")
    damaged.write_bytes(damaged.read_bytes()[:-40])
    assert [result_and_hits(), result_and_hits()] == [(42, 0), (42, 1)]


@posix
def test_kernels_run_where_no_cache_can_be_written(save):
    # Files where the folders should be stop even root, whom permissions do not.
    Path("__pycache__").touch()
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], "__pycache__/cache")
    assert command(save(SCRIPT, "script.py"), env=os.environ | nowhere).stdout == "42 0\n"
    full = {"env": os.environ | {"NUMBA_CACHE_DIR": "cache"}, "preexec_fn": files_up_to(100)}
    assert command("script.py", **full).stdout == "42 0\n"

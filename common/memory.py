"""How much memory is left, so that work can stop with a message before the system ends it."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

SMALL = 16 * 2**20  # bytes; less than this is taken without asking
SPARE = 256 * 2**20  # bytes that are left for all that nobody asks about

_GROUPS = Path("/sys/fs/cgroup")
_OWN_GROUPS = Path("/proc/self/cgroup")
# For Linux's control groups of versions 2 and 1: the folder, the limit, what is in use, and the
# start of the names in memory.stat.
_LAYOUTS = {
    "": ("", "memory.max", "memory.current", ""),
    "memory": ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}


def require(size: float) -> None:
    """Raise `MemoryError` unless there is room for this many bytes more."""
    if size > SMALL and (left := free()) < size + SPARE:
        needed = (size + SPARE) / 1e9
        raise MemoryError(f"the next step needs {needed:.2g} GB, and {left / 1e9:.2g} GB are free")


def free() -> float:
    """Bytes that can still be had, with swap; less under the limit of a container or a job."""
    import psutil

    left = psutil.virtual_memory().available
    if left < 2**33:  # asking for the swap is slow on Windows
        with suppress(OSError, RuntimeError):
            left += psutil.swap_memory().free
    return float(max(0, min([left, *_left_in_groups()])))


def _left_in_groups() -> Iterator[int]:
    """What is left under the limit of this process's control group, and of each above it."""
    with suppress(OSError, ValueError):
        for line in _OWN_GROUPS.read_text(encoding="utf-8").splitlines():
            _, controllers, name = line.split(":", 2)
            if controllers not in _LAYOUTS:
                continue
            top, limit, used, prefix = _LAYOUTS[controllers]
            own = Path(name.lstrip("/"))
            for folder in (_GROUPS / top / each for each in (own, *own.parents)):
                with suppress(OSError, ValueError, KeyError):  # no such group, or no limit
                    most, now = (int((folder / file).read_bytes()) for file in (limit, used))
                    words = (folder / "memory.stat").read_text(encoding="utf-8").split()
                    stat = dict(zip(words[::2], words[1::2], strict=True))
                    # Copies of files count as in use, but the system drops them when it must.
                    files = sum(int(stat[f"{prefix}{k}_file"]) for k in ("active", "inactive"))
                    yield most - now + files

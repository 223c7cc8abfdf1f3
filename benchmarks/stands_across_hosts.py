"""A stand on a Dask scheduler and two workers, each in a network namespace. One worker is killed.

    sudo python benchmarks/stands_across_hosts.py [--unplug]

It needs Linux, iproute2 and the `cluster` extra. The namespaces stand for three hosts with a shared
disk. They are joined only to each other, and are removed at the end. With --unplug the worker's
cable is pulled first, so that nobody is told; that takes some minutes more.
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

STAND = ["pine_stand", "--set", "mode=individual", "--set", "plot_side=8", "--years", "9"]
KILLED_AFTER_YEAR = 5
NETWORK = "10.77.0"
SCHEDULER = f"{NETWORK}.1:8786"
PYTHON = [sys.executable, "-m"]


def ip(*words):
    subprocess.run(["ip", *words], check=True)


def make_hosts(stack):
    """The scheduler's namespace holds a bridge, with a cable to each worker's."""
    hub, *workers = hosts = [f"lgrow-{os.getpid()}-{name}" for name in ("hub", "one", "two")]
    for host in hosts:
        ip("netns", "add", host)
        stack.callback(ip, "netns", "delete", host)
        ip("-n", host, "link", "set", "lo", "up")
    ip("-n", hub, "link", "add", "net", "type", "bridge")
    for number, host in enumerate(workers):
        cable = f"cable{number}"
        ip("-n", hub, "link", "add", cable, "type", "veth", "peer", "name", "net", "netns", host)
        ip("-n", hub, "link", "set", cable, "master", "net", "up")
    for number, host in enumerate(hosts, 1):
        ip("-n", host, "address", "add", f"{NETWORK}.{number}/24", "dev", "net")
        ip("-n", host, "link", "set", "net", "up")
    return hosts


def start(stack, host, words, **options):
    command = ["ip", "netns", "exec", host, *PYTHON, *words]
    process = stack.enter_context(subprocess.Popen(command, start_new_session=True, **options))
    stack.callback(kill, process)
    return process


def kill(process):
    """With all that it has started, as when its host fails."""
    if process.poll() is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


def wait_for(condition, process):
    while not condition():
        if process.poll() is not None:
            sys.exit(f"{' '.join(process.args)} has ended too soon")
        time.sleep(0.05)


def tables(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.csv")}


def main():
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        alone, spread, log = folder / "alone", folder / "spread", folder / "dask.log"
        subprocess.run([*PYTHON, "lgrow", *STAND, "--threads=1", "--quiet", f"--out={alone}"])
        hub, *hosts = make_hosts(stack)
        logged = {"stderr": stack.enter_context(log.open("ab")), "cwd": folder}
        words = ["distributed.cli.dask_scheduler", f"--host={SCHEDULER}", "--no-dashboard"]
        scheduler = start(stack, hub, words, **logged)
        words = ["distributed.cli.dask_worker", SCHEDULER, "--nthreads=1", "--no-nanny"]
        workers = [start(stack, host, [*words, "--no-dashboard"], **logged) for host in hosts]
        wait_for(lambda: log.read_bytes().count(b"Registered to") == 2, scheduler)

        words = ["lgrow", *STAND, f"--cluster=tcp://{SCHEDULER}", "--quiet", f"--out={spread}"]
        run = start(stack, hub, words)
        saved = spread / "checkpoint"
        wait_for((saved / f"year-{KILLED_AFTER_YEAR:04d}.npz").exists, run)
        before = len(list(saved.glob(f"year-{KILLED_AFTER_YEAR:04d}.*.trees")))
        if "--unplug" in sys.argv:
            ip("-n", hosts[0], "link", "set", "net", "down")
        kill(workers[0])
        status = run.wait()
        after = len(list(saved.glob(f"year-{int(STAND[-1]):04d}.*.trees")))
        print(
            f"{before} patches until year {KILLED_AFTER_YEAR}, {after} at the end; status {status}"
        )
        is_same = bool(tables(alone)) and tables(alone) == tables(spread)
        print(f"{', '.join(sorted(tables(spread)))}: {'the same' if is_same else 'NOT the same'}")
    sys.exit(0 if (before, after, status, is_same) == (2, 1, 0, True) else 1)


if __name__ == "__main__":
    main()

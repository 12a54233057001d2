"""A scan on two cores against one, what a user waits for, and ten times the usual size.

These are times on the wall clock, so they need a quiet machine.
"""

import os
import shlex
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from dynmaps import built_in, scan
from tests.benchmarks.comparison import Comparison

COMMANDS = {
    "small, with its plot": "logistic --vary r=2.5:4:400 --starts 10 --plot scan.png",
    "the paper's size": "watanabe --vary a=0.05:5:500 --starts 100",
    "10 times the values": "watanabe --vary a=0.05:5:5000 --starts 100",
    "10 times the starts": "watanabe --vary a=0.05:5:500 --starts 1000",
    "10 times the steps": "watanabe --vary a=0.05:5:500 --transient 100000 --steps 100000",
}


@contextmanager
def confined(cores):
    """Keep new threads and this one to so many cores, where the system allows it.

    One worker alone would not do: the calling thread numbers the attractors on a second core.
    """
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:cores])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def two_cores(name, vary, starts):
    def timed(cores):
        with confined(cores), ThreadPoolExecutor(cores) as executor:
            began = time.perf_counter()
            result = scan(built_in(name), vary, starts=starts, executor=executor)
            return time.perf_counter() - began, result

    (one, alone), (two, shared) = (
        min((timed(cores) for _ in range(3)), key=lambda pair: pair[0]) for cores in (1, 2)
    )
    return Comparison(
        work=f"Scan of {name}, {alone.status.size:,} orbits on two cores",
        peer="one core",
        ours=two,
        theirs=one,
        target=1.8,
        agreement="every variable, bit for bit",
        agrees=alone.identical(shared),
    )


def command(options):
    """Return the seconds on the wall and on the processor, the peak memory and the file's size."""
    arguments = [
        sys.executable,
        "-m",
        "pulsemap",
        "scan",
        *shlex.split(options),
        "--out",
        "scan.nc",
    ]
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(arguments, cwd=folder, **quiet) as process:
            usage = os.wait4(process.pid, 0)[2]
        seconds, size = time.perf_counter() - began, Path(folder, "scan.nc").stat().st_size
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return seconds, usage.ru_utime + usage.ru_stime, peak / 1e6, size / 1e6


def run():
    # The commands go first: a child's peak memory is never reported as less than its parent's.
    for options in list(COMMANDS.values())[:2]:
        command(options)  # so that all is compiled
    lines = ["pulsemap scan, start to end", f"  {'':22}  wall s   CPU s  peak MB  file MB  options"]
    for label, options in COMMANDS.items():
        wall, cpu, peak, size = command(options)
        lines.append(f"  {label:22}{wall:8.1f}{cpu:8.1f}{peak:9.0f}{size:9.0f}  {options}")
    yield "\n".join(lines)
    yield two_cores("watanabe", {"a": np.linspace(0.05, 5, 500)}, 100)
    yield two_cores("logistic", {"r": np.linspace(3.6, 4, 2000)}, 100)

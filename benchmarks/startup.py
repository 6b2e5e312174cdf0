"""How long fmsplan takes to start: `python benchmarks/startup.py [--repeats N]`.

Compares `fmsplan --help` with importing NumPy, and a first solve, which compiles the kernels into an empty
cache, with later ones. Every figure is of a new process, and a median where it is repeated.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from measure import print_table

CELL = Path(__file__).parent.parent / "examples" / "cell.json"


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_mb: float


def cost(*arguments: object, cache: str = "") -> Cost:
    """Of one run of Python with these arguments."""
    started = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    process = subprocess.Popen(
        command, stdout=subprocess.DEVNULL, env=os.environ | {"NUMBA_CACHE_DIR": cache}
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Cost(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak)


def median(costs: list[Cost]) -> Cost:
    return Cost(*map(statistics.median, zip(*costs, strict=True)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=11)
    repeats = parser.parse_args().repeats
    pairs = [(cost("-c", "import numpy"), cost("-m", "fmsplan", "--help")) for _ in range(repeats)]
    numpy, helping = (median(list(costs)) for costs in zip(*pairs, strict=True))
    with tempfile.TemporaryDirectory() as cache:
        first, *others = (cost("-m", "fmsplan", "solve", CELL, cache=cache) for _ in range(4))
    later = median(others)
    rows = {"import numpy": numpy, "fmsplan --help": helping, "first solve": first, "later solve": later}
    print_table(
        ["Work", "Seconds", "CPU seconds", "Peak MB"],
        ([name, f"{c.seconds:.2f}", f"{c.cpu_seconds:.2f}", f"{c.peak_mb:.0f}"] for name, c in rows.items()),
    )
    wall, cpu = helping.seconds / numpy.seconds, helping.cpu_seconds / numpy.cpu_seconds
    print(f"\n--help takes {wall:.2f} times as long as importing NumPy ({cpu:.2f} in CPU time).")
    wall, cpu = first.seconds - later.seconds, first.cpu_seconds - later.cpu_seconds
    print(f"The first solve takes {wall:.1f} s longer than later ones ({cpu:.1f} s in CPU time).")


if __name__ == "__main__":
    main()

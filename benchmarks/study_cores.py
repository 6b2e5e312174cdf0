"""A study on two cores against one. The work is limited by count, so both do the same and must agree.

python benchmarks/study_cores.py [--instances 40]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import psutil
from measure import print_table

import fmsplan


def run_study(instances: Path, output: Path, jobs: int) -> tuple[float, float]:
    """The command's seconds, from start-up to the report, and the peak megabytes of all its processes."""
    command = [
        sys.executable,
        "-m",
        "fmsplan",
        "study",
        str(instances),
        "-o",
        str(output),
        "--jobs",
        str(jobs),
    ]
    command += ["--methods", "method1,method2,hybrid"]  # One long exact run would measure only itself.
    started, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(member.memory_info().rss for member in [process, *process.children()]))
            time.sleep(0.2)
    if process.returncode:
        sys.exit(f"exit {process.returncode} from: {' '.join(command)}")
    return time.perf_counter() - started, peak / 2**20


def results(folder: Path) -> list[object]:
    study = fmsplan.read_study(folder)
    return [replace(row, seconds=None) for row in study.runs] + [
        replace(row, seconds=None) for row in study.loadings
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=40, help="the first so many of the paper's sizes")
    count = parser.parse_args().instances
    suite = fmsplan.paper_suite()[:count]
    fmsplan.solve(suite[0], "hybrid", "bnb", time_limit=1)  # Compiles, if this is the first run.
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for instance in suite:
            fmsplan.write_instance(instance, folder / "instances" / f"{instance.name}.json")
        measured = {jobs: run_study(folder / "instances", folder / str(jobs), jobs) for jobs in (1, 2)}
        same = results(folder / "1") == results(folder / "2")
    rows = [
        (jobs, f"{s:.1f}", f"{measured[1][0] / s:.2f}", f"{mb:.0f}") for jobs, (s, mb) in measured.items()
    ]
    print_table(["Jobs", "Seconds", "Speed-up", "Peak MB"], rows)
    print("\nThe results are the same, times aside." if same else "\nTHE RESULTS DIFFER.")
    sys.exit(not same)


if __name__ == "__main__":
    main()

"""Solve a folder of instances, or the generated 40, and compare with the folder's reference.csv.

    python benchmarks/plans.py DATA/paper-size --method exact --time-limit 60
    python benchmarks/plans.py --suite-seed 0 --method exact --time-limit 60

Exits with 1 if a bound contradicts a reference value.
"""

import argparse
import csv
import statistics
import sys
from collections.abc import Iterator
from pathlib import Path

from measure import peak_mb, print_table

import fmsplan


def instances(args: argparse.Namespace) -> Iterator[tuple[fmsplan.Instance, dict[str, str]]]:
    if args.folder is None:
        yield from ((instance, {}) for instance in fmsplan.paper_suite(args.suite_seed))
        return
    references = {}
    if (args.folder / "reference.csv").exists():
        with open(args.folder / "reference.csv", newline="") as file:
            references = {row["instance"]: row for row in csv.DictReader(file)}
    for path in sorted(args.folder.glob("*.json")):
        yield fmsplan.read_instance(path), references.get(path.stem, {})


def figures(plan: fmsplan.Plan, reference: dict[str, str]) -> dict[str, float]:
    """Those that the reference has no value for are left out."""
    row = {
        "throughput": plan.throughput,
        "gap %": 100 * plan.gap,
        "proved": plan.status == "optimal",
        "seconds": plan.seconds,
    }
    if known := reference.get(f"optimum_{plan.priorities}") or reference.get("best_known_makespan"):
        row["makespan / reference"] = plan.makespan / float(known)
        row["contradicts"] = plan.lower_bound > float(known) * (1 + 1e-7)
    if "appendix_bound" in reference and plan.priorities == "strict":
        row["appendix error"] = abs(plan.appendix_bound - float(reference["appendix_bound"]))
    if plain := reference.get(f"plain_{plan.method}_throughput"):
        row["plain throughput"] = float(plain)
    if "fewest_periods" in reference:
        row["periods over fewest"] = len(plan.periods) - int(reference["fewest_periods"])
    return row


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--suite-seed", type=int, default=0)
    parser.add_argument("--method", default="hybrid")
    parser.add_argument("--loader", default="heuristic")
    parser.add_argument("--priorities", default="strict")
    parser.add_argument("--time-limit", type=float)
    args = parser.parse_args()
    rows = {}
    for instance, reference in instances(args):
        plan = fmsplan.solve(
            instance, args.method, args.loader, priorities=args.priorities, time_limit=args.time_limit
        )
        rows[instance.name] = figures(plan, reference)
    columns = {key: [row[key] for row in rows.values() if key in row] for row in rows.values() for key in row}
    for name, summary in (("mean", statistics.fmean), ("median", statistics.median), ("largest", max)):
        rows[name] = {key: summary(values) for key, values in columns.items()}
    table = [
        [name, *(f"{row[key]:.6g}" if key in row else "" for key in columns)] for name, row in rows.items()
    ]
    print_table(["instance", *columns], table)
    print(f"\nPeak memory: {peak_mb():.0f} MB")
    return int(any(columns.get("contradicts", ())))


if __name__ == "__main__":
    sys.exit(main())

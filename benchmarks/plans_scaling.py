"""The default method on ten times the orders, and on very large shops under a time limit."""

import argparse
from dataclasses import replace

from measure import isolated, print_table

import fmsplan


def solve(
    machines: int, types: int, orders: int, seed: int, keep: slice, limit: float | None
) -> fmsplan.Plan:
    instance = fmsplan.generate_instance(machines, types, orders, seed)
    return fmsplan.solve(replace(instance, orders=instance.ranked_orders[keep]), time_limit=limit)


def growth(seeds: list[int]) -> None:
    """One short order book can be easy or hard by chance, so the baseline is the mean of all ten."""
    rows = []
    for seed in seeds:
        whole = isolated(solve, 20, 4, 200, seed, slice(None), None)
        parts = [isolated(solve, 20, 4, 200, seed, slice(n, n + 20), None) for n in range(0, 200, 20)]
        seconds = sum(part.value.seconds for part in parts) / len(parts)
        memory = sum(part.peak_mb for part in parts) / len(parts)
        rows.append(
            [
                seed,
                f"{seconds:.2f} s, {memory:.0f} MB",
                f"{whole.value.seconds:.2f} s, {whole.peak_mb:.0f} MB",
                f"{whole.value.seconds / seconds:.1f}×",
                f"{whole.peak_mb / memory:.2f}×",
                f"{whole.value.gap:.2%}",
            ]
        )
    print_table(["Seed", "20 orders", "200 orders", "Time", "Memory", "Gap at 200"], rows)


def large(limit: float) -> None:
    rows = []
    for machines, types, orders in ((20, 4, 1000), (20, 1, 20)):
        run = isolated(solve, machines, types, orders, 0, slice(None), limit)
        rows.append(
            [machines, types, orders, f"{run.value.seconds:.1f}", f"{run.value.gap:.2%}", round(run.peak_mb)]
        )
    print_table(["Machines", "Types", "Orders", "Seconds", "Gap", "Peak MB"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="*", default=[0, 1, 2])
    parser.add_argument("--time-limit", type=float, default=60)
    args = parser.parse_args()
    growth(args.seeds)
    print()
    large(args.time_limit)

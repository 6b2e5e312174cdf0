"""`exact` on two threads against one. Without a time limit both do the same work and give the same plan."""

from dataclasses import replace

from measure import isolated, print_table

import fmsplan


def solve(instances: list[fmsplan.Instance], threads: int) -> list[fmsplan.Plan]:
    return [fmsplan.solve(instance, "exact", threads=threads) for instance in instances]


def main() -> None:
    cases = {
        "The paper's 15 largest sizes": fmsplan.paper_suite(0)[-15:],
        "20 machines, 4 types, 200 orders": [fmsplan.generate_instance(20, 4, 200, 0, magazine=80)],
    }
    rows = []
    for name, instances in cases.items():
        one, two = (isolated(solve, instances, threads) for threads in (1, 2))
        same = [replace(plan, seconds=0) for plan in one.value] == [
            replace(plan, seconds=0) for plan in two.value
        ]
        times = [sum(plan.seconds for plan in run.value) for run in (one, two)]
        cells = [f"{time:.1f} s, {run.peak_mb:.0f} MB" for time, run in zip(times, (one, two), strict=True)]
        rows.append([name, *cells, f"{times[0] / times[1]:.2f}×", "yes" if same else "NO"])
    print_table(["Instances", "One thread", "Two threads", "Speed-up", "Same plans"], rows)


if __name__ == "__main__":
    main()

"""A loading heuristic of your own, to copy and change. To see how good it is:

fmsplan generate --machines 9 --types 3 --orders 10 --count 5 -o instances
fmsplan study instances -o study --methods method2,exact --loaders heuristic,my_heuristic.py:fullest_first
"""

from fmsplan import LoadingProblem


def fullest_first(problem: LoadingProblem) -> dict[str, int] | None:
    """Take the operations that need the most slots first, and give each to the least loaded group it fits."""
    groups = range(len(problem.targets))
    tools: list[set[str]] = [set() for _ in groups]
    workloads = [0.0 for _ in groups]
    assignment = {}
    for op in sorted(problem.operations, key=lambda op: -problem.slots(op.tools)):
        fitting = [g for g in groups if problem.slots(tools[g].union(op.tools)) <= problem.magazine]
        if not fitting:
            return None  # Nothing found. This is no claim that no loading exists.
        _, group = min(((workloads[g] + op.workload) / problem.targets[g], g) for g in fitting)
        tools[group].update(op.tools)
        workloads[group] += op.workload
        assignment[op.name] = group
    return assignment

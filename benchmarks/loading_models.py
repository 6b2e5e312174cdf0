"""Our CP-SAT and PuLP loaders against the textbook model on the same solver, on 10 to 40 operations.

The textbook model has a variable for each operation or tool and each group, the solver's own settings with
one thread, and neither symmetry breaking nor a warm start. A run that is cut off counts as the time it took.

python benchmarks/loading_models.py [FOLDER] [--problems 8] [--time-limit 3]
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from loading_problems import collect, parser, sample
from measure import geometric_mean, isolated, measure, print_table

from formulations.loading import LoadingProblem
from hybrid.load import load

SIZES = [(10, 19), (20, 29), (30, 40)]


def textbook(problem: LoadingProblem, binary: Callable, add: Callable, ratio: Any, scale: Callable) -> None:
    operations, tools = problem.operations, sorted({tool for op in problem.operations for tool in op.tools})
    x = [[binary(f"x_{i}_{g}") for i in range(len(operations))] for g in range(len(problem.targets))]
    for homes in zip(*x, strict=True):
        add(sum(homes) == 1)
    for g, target in enumerate(problem.targets):
        y = {tool: binary(f"y_{t}_{g}") for t, tool in enumerate(tools)}
        add(sum(problem.slots([tool]) * y[tool] for tool in tools) <= problem.magazine)
        add(sum(scale(op.workload / target) * x[g][i] for i, op in enumerate(operations)) <= ratio)
        for i, op in enumerate(operations):
            for tool in op.tools:
                add(x[g][i] <= y[tool])


def textbook_cpsat(problem: LoadingProblem, time_limit: float) -> bool:
    from ortools.sat.python import cp_model

    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    ratio = model.new_int_var(0, 2**31 - 1, "ratio")
    textbook(problem, model.new_bool_var, model.add, ratio, lambda share: round(1e6 * share))
    model.minimize(ratio)
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, time_limit
    return solver.solve(model) in (cp_model.OPTIMAL, cp_model.INFEASIBLE)


def textbook_pulp(problem: LoadingProblem, time_limit: float) -> bool:
    import pulp

    lp = pulp.LpProblem("textbook")
    ratio = lp.add_variable("ratio", 0)
    textbook(problem, partial(lp.add_variable, cat="Binary"), lp.addConstraint, ratio, float)
    lp += ratio
    lp.solve(pulp.HiGHS(msg=False, gapRel=0, threads=1, timeLimit=time_limit))
    return lp.solverModel.getModelStatus().name in ("kOptimal", "kInfeasible")


def ours(name: str, problem: LoadingProblem, time_limit: float) -> bool:
    return load(problem, name, time_limit=time_limit).status in ("optimal", "infeasible")


def run(
    closes: Callable[..., bool], problems: list[LoadingProblem], limit: float
) -> list[tuple[bool, float]]:
    closes(problems[0], 0.01)  # Imports stay off the clock.
    return [(m.value, m.cpu_seconds) for m in (measure(closes, problem, limit) for problem in problems)]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--problems", type=int, default=8, help="of each range of sizes")
    arguments.add_argument("--time-limit", type=float, default=3)
    args = arguments.parse_args()
    met = collect(args.folder)
    problems = [problem for fewest, most in SIZES for problem in sample(met, fewest, most, args.problems)]
    table = []
    for name, baseline in (("cpsat", textbook_cpsat), ("pulp", textbook_pulp)):
        means = []
        for model, closes in (("textbook", baseline), ("ours", partial(ours, name))):
            measured = isolated(run, closes, problems, args.time_limit)
            closed, seconds = zip(*measured.value, strict=True)
            means.append(geometric_mean(seconds))
            times = f"{1000 * means[-1]:.0f}", f"{means[0] / means[-1]:.1f}×"
            table.append([name, model, f"{sum(closed)}/{len(closed)}", *times, f"{measured.peak_mb:.0f}"])
    print_table(["Solver", "Model", "Closed", "Geometric ms", "Speed-up", "Peak MB"], table)


if __name__ == "__main__":
    main()

"""Exact loaders, started from the heuristic, and `auto`, which chooses between the two."""

from collections.abc import Callable
from functools import partial

from formulations.budget import Budget
from formulations.loading import LoadingProblem, LoadingResult
from formulations.loading_bracket import Bracket
from hybrid.loading.heuristics import composite

Tighten = Callable[[Bracket, Budget], None]


def solver(name: str) -> Tighten:
    """Import an exact solver: bnb, cpsat, pulp or pulp:NAME."""
    if name == "bnb":
        from formulations import bnb

        return bnb.tighten
    if name == "cpsat":
        from formulations import cpsat

        return cpsat.tighten
    from formulations import milp, milp_solvers

    return partial(milp.tighten, backend=milp_solvers.backend(name.partition(":")[2] or "HiGHS"))


def warm_started(tighten: Tighten, problem: LoadingProblem, budget: Budget) -> LoadingResult:
    """Improve on the heuristic's loading, or prove that nothing does."""
    return _finish(tighten, problem, composite(problem, budget), budget)


def auto(tighten: Tighten, threshold: int, problem: LoadingProblem, budget: Budget) -> LoadingResult:
    """The heuristic; then the exact solver, if the problem is small or the heuristic found nothing."""
    start = composite(problem, budget)
    if start.assignment is not None and len(problem.operations) > threshold:
        return start
    return _finish(tighten, problem, start, budget)


def _finish(tighten: Tighten, problem: LoadingProblem, start: LoadingResult, budget: Budget) -> LoadingResult:
    if start.status == "optimal":
        return start
    bracket = Bracket(problem, None if start.assignment is None else list(start.assignment.values()))
    if not bracket.closed and not budget.expired():
        tighten(bracket, budget)
    return bracket.result()

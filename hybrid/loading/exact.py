"""Exact loaders, started from the heuristic, and `auto`, which chooses between the two."""

from collections.abc import Callable
from functools import partial

from formulations.budget import Budget
from formulations.loaders.bracket import Bracket
from formulations.loading import LoadingProblem, LoadingResult
from hybrid.loading.heuristics import PATIENCE, composite

Tighten = Callable[[Bracket, Budget], None]

# Up to SMALL operations bnb ends sooner than a full tabu search. Past LARGE, a long one pays for any solver.
SMALL, LARGE = 20, 30
SHORT_PATIENCE, LONGEST_PATIENCE, PATIENCE_PER_EFFORT = 20, 4000, 1000


def solver(name: str) -> Tighten:
    """Import an exact solver: bnb, cpsat, pulp or pulp:NAME."""
    if name == "bnb":
        from formulations.loaders import bnb

        return bnb.tighten
    if name == "cpsat":
        from formulations.loaders import cpsat

        return cpsat.tighten
    from formulations.loaders import milp, milp_solvers

    return partial(milp.tighten, backend=milp_solvers.backend(name.partition(":")[2] or "HiGHS"))


def warm_started(tighten: Tighten, problem: LoadingProblem, budget: Budget) -> LoadingResult:
    """Improve on the heuristic's loading, or prove that nothing does."""
    patience = PATIENCE
    if len(problem.operations) > LARGE:
        affordable = PATIENCE_PER_EFFORT * (budget.remaining() if budget.effort is None else budget.effort)
        patience = int(min(max(affordable, PATIENCE), LONGEST_PATIENCE))
    return _tightened(tighten, problem, composite(problem, budget, patience), budget)


def branch_and_bound(tighten: Tighten, problem: LoadingProblem, budget: Budget) -> LoadingResult:
    """`warm_started`, but a small problem gets the whole heuristic only if the search leaves it open."""
    if len(problem.operations) > SMALL:
        return warm_started(tighten, problem, budget)
    result = _tightened(tighten, problem, composite(problem, budget, SHORT_PATIENCE), budget)
    if result.status in ("optimal", "infeasible"):
        return result
    bracket = Bracket(problem, _groups(result))
    bracket.bound = max(bracket.bound, result.lower_bound or 0.0)
    if (groups := _groups(composite(problem, budget))) is not None:
        bracket.offer(groups)
    return bracket.result()


def auto(tighten: Tighten, threshold: int, problem: LoadingProblem, budget: Budget) -> LoadingResult:
    """The heuristic for a large problem; bnb for a small one, or when the heuristic finds nothing."""
    if len(problem.operations) > threshold and (result := composite(problem, budget)).assignment is not None:
        return result
    return branch_and_bound(tighten, problem, budget)


def _tightened(
    tighten: Tighten, problem: LoadingProblem, start: LoadingResult, budget: Budget
) -> LoadingResult:
    if start.status == "optimal":
        return start
    bracket = Bracket(problem, _groups(start))
    if not bracket.closed and not budget.expired():
        tighten(bracket, budget)
    return bracket.result()


def _groups(result: LoadingResult) -> list[int] | None:
    return None if result.assignment is None else list(result.assignment.values())

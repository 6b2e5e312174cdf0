"""How much effort `hybrid` and `exact` spend under strict priorities, and in what order."""

import math
from collections.abc import Callable, Iterable

from formulations.bounds import Relaxation
from formulations.budget import Budget, Progress
from formulations.network import Floats
from formulations.plan import OPTIMAL_GAP
from formulations.shop import Draft
from hybrid.period import ROUNDING
from hybrid.period_graph import PeriodGraph

# Work is counted in steps of about 30 ns.
FIRST_EFFORT = 20_000
_HYBRID_EFFORT = 320_000
_HYBRID_WORK_PER_JOB = 2_000_000
_HYBRID_WORK_AT_LEAST = 40_000_000
EXACT_WORK = 4_000_000_000  # Without a time limit.
TOLERANCE = OPTIMAL_GAP / 4


def search_strict(
    relaxation: Relaxation,
    lower: Floats,
    starts: Iterable[Draft],
    method: str,
    budget: Budget,
    tell: Callable[[Progress], None],
) -> tuple[list[Draft], float]:
    """The best plan found from these starting periods, and a bound on the makespan of all strict plans."""
    graph = PeriodGraph(relaxation, lower, lambda plan, bound: tell(Progress("search", 0, None, plan, bound)))
    graph.offer(starts)
    work = max(_HYBRID_WORK_AT_LEAST, _HYBRID_WORK_PER_JOB * len(lower))
    effort = _deepen(graph, FIRST_EFFORT, _HYBRID_EFFORT, TOLERANCE, work, budget)
    if method == "exact":
        effort = _deepen(graph, effort, 2**60, TOLERANCE, math.inf if budget.timed else EXACT_WORK, budget)
        if graph.gap <= OPTIMAL_GAP:  # Proved. As much work again may go into the last digits.
            _deepen(graph, effort, 16 * effort, ROUNDING, 2 * graph.work + _HYBRID_WORK_AT_LEAST, budget)
    return graph.plan(), graph.lower_bound


def _deepen(graph: PeriodGraph, effort: int, most: int, tolerance: float, work: float, budget: Budget) -> int:
    """Sweep with four times the effort each time, until the gap closes. Returns the effort reached."""
    while effort <= most and graph.work < work and not budget.expired():
        graph.sweep(effort, tolerance, work, budget)
        if graph.gap <= 2 * tolerance:
            break
        effort *= 4
    return effort

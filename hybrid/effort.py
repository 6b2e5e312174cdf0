"""How much work `hybrid` and `exact` spend. Work is counted in steps of about 30 ns."""

import math

from formulations.budget import Budget
from formulations.plan import OPTIMAL_GAP
from hybrid.period import ROUNDING
from hybrid.refinement import Refinement

TOLERANCE = OPTIMAL_GAP / 4
FIRST_EFFORT = 20_000  # The steps of one search in the first sweep.
_HYBRID_EFFORT = 320_000
_WORK_PER_JOB = 2_000_000
_LEAST_WORK = 40_000_000
_EXACT_WORK = 4_000_000_000


def hybrid_work(jobs: int) -> int:
    return max(_LEAST_WORK, _WORK_PER_JOB * jobs)


def exact_work(budget: Budget) -> float:
    return math.inf if budget.timed else _EXACT_WORK


def spend(refinement: Refinement, method: str, jobs: int, budget: Budget) -> None:
    """Refine as far as the method goes. `exact` starts by doing what `hybrid` does."""
    effort = refinement.deepen(FIRST_EFFORT, _HYBRID_EFFORT, TOLERANCE, hybrid_work(jobs), budget)
    if method == "exact":
        effort = refinement.deepen(effort, 2**60, TOLERANCE, refinement.work + exact_work(budget), budget)
        if refinement.gap <= OPTIMAL_GAP:  # Proved. As much work again may go into the last digits.
            refinement.deepen(effort, 16 * effort, ROUNDING, 2 * refinement.work + _LEAST_WORK, budget)

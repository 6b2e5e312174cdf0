"""The search over selections: refine only the periods that could be part of a better plan.

Every candidate period has a lower bound. The cheapest selection on the bounds bounds every plan, and the
cheapest on the loadings found is the best plan. Strict and free priorities differ only in the `Selection`.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from formulations.bounds import Relaxation
from formulations.budget import Budget
from formulations.network import Floats
from formulations.shop import Draft
from hybrid.period import ROUNDING, PeriodSearch

# One visit tries to raise a period's bound by this factor at most. That is often enough to rule the period
# out, and far cheaper than finding its optimum.
_STRIDE = 1.03


class Selection(Protocol):
    """The ways to divide jobs into periods. A period is an index into an array of durations."""

    work: int  # Of one call of `cheapest`.

    def jobs(self, period: int) -> tuple[int, ...]: ...

    def period(self, jobs: tuple[int, ...]) -> int: ...

    def cheapest(self, durations: Floats) -> tuple[float, Floats]:
        """The least makespan with these durations, and the table that the next two methods read."""

    def around(self, table: Floats, period: int) -> float:
        """The least makespan of a plan that has this period, less the period's own duration."""

    def promising(self, durations: Floats, table: Floats, done: NDArray[np.bool_], goal: float) -> list[int]:
        """Periods to refine next: not done, and part of a cheap selection that is below the goal."""

    def best(self, durations: Floats) -> list[int]:
        """The periods of the cheapest selection."""


class Refinement:
    """An anytime search: `plan()` and `lower_bound` are valid whenever it stops.

    `searches` keeps what is known of each set of jobs, and may be shared between refinements.
    """

    def __init__(
        self,
        relaxation: Relaxation,
        selection: Selection,
        lower: Floats,
        searches: dict[tuple[int, ...], PeriodSearch],
        report: Callable[[float, float], None],
    ) -> None:
        self._relaxation, self._selection, self._report = relaxation, selection, report
        self._lower, self._upper = lower, np.full_like(lower, np.inf)
        self._searches = searches
        self.work = 0

    @property
    def gap(self) -> float:
        return 1 - self.lower_bound / self.makespan

    def start(self, drafts: Iterable[Draft]) -> None:
        """Take in periods found elsewhere, which must hold a whole plan."""
        for draft in drafts:
            period = self._selection.period(draft.jobs)
            search = self._search(period)
            search.offer(draft)
            search.loading_problems = max(search.loading_problems, draft.loading_problems)
            self._lower[period], self._upper[period] = search.lower, search.upper
        self._measure()

    def plan(self) -> list[Draft]:
        searches = map(self._search, self._selection.best(self._upper))
        return [draft for search in searches if (draft := search.draft()) is not None]

    def deepen(
        self, effort: int, most: float, tolerance: float, work: float, budget: Budget, until: float = 0
    ) -> int:
        """Sweep with four times the effort each time, until the gap closes. Returns the effort reached."""
        with ThreadPoolExecutor(budget.threads) as pool:
            while effort <= most and self.work < work and not budget.expired():
                self._sweep(effort, tolerance, work, budget, pool.map if budget.threads > 1 else map)
                if self.gap <= max(until, 2 * tolerance):
                    break
                effort *= 4
        return effort

    def _sweep(self, effort: int, tolerance: float, work: float, budget: Budget, run: Callable) -> None:
        """Refine, at one effort, every period that could be part of a better plan, the most promising first.

        A period that this effort cannot settle counts at its best loading for the rest of the sweep.
        Results are taken in only after each batch, so the number of threads does not change them.
        """
        selection = self._selection
        done = self._lower * ((1 + tolerance) * (1 + ROUNDING)) >= self._upper
        guess = np.where(done, self._upper, self._lower)

        def refine(period: int, search: PeriodSearch) -> bool:
            """Whether the period met its aim and is worth another visit."""
            if search.closed(tolerance) or search.lower > self._lower[period]:  # Known from elsewhere.
                return not search.closed(tolerance)
            cutoff = self.makespan - selection.around(self._table, period)
            settled = not budget.expired() and search.refine(
                cutoff, effort, tolerance, budget, aim=search.lower * _STRIDE
            )
            return settled and not search.closed(tolerance) and search.lower * (1 + ROUNDING) < cutoff

        while self.work < work and not budget.expired():
            shortest, table = selection.cheapest(guess)
            goal = self.makespan / (1 + tolerance)
            batch = selection.promising(guess, table, done, goal) if shortest < goal else []
            if not batch:
                return
            searches = [self._search(period) for period in batch]
            self.work += 3 * selection.work - sum(search.work for search in searches)
            for period, search, again in zip(
                batch, searches, list(run(refine, batch, searches)), strict=True
            ):
                self._lower[period], self._upper[period] = search.lower, search.upper
                guess[period], done[period] = search.lower if again else search.upper, not again
                self.work += search.work
            self._measure()

    def _search(self, period: int) -> PeriodSearch:
        jobs = self._selection.jobs(period)
        if jobs not in self._searches:
            self._searches[jobs] = PeriodSearch(self._relaxation, jobs)
        self._searches[jobs].tighten(float(self._lower[period]))
        return self._searches[jobs]

    def _measure(self) -> None:
        self.lower_bound, self._table = self._selection.cheapest(self._lower)
        self.makespan = self._selection.cheapest(self._upper)[0]
        self._report(self.makespan, self.lower_bound)

"""One solve from start to end: feasibility, bounds, the paper's methods, the search and the checker."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from formulations.bounds import Relaxation
from formulations.budget import Budget, Progress
from formulations.check import check_plan
from formulations.errors import InternalError
from formulations.instance import Instance
from formulations.loading import LoadingProblem, LoadingResult
from formulations.plan import OPTIMAL_GAP, Bounds, Decisions, Plan
from formulations.shop import Draft, Shop
from hybrid.finish import checked, reconciled, reconciled_bound
from hybrid.loadable import Loadable, loadable_part
from hybrid.loading.registry import Loader, resolve_loader
from hybrid.options import Options
from hybrid.procedure import Procedure

_LOADING_EFFORT = 0.5  # For each loading problem; see `Budget`.
_GRACE = 0.5  # The most seconds, after a stop, to plan the remaining orders with the heuristic.


@dataclass
class Run:
    options: Options
    loader: Loader
    budget: Budget
    progress: Callable[[Progress], None] | None = None
    on_loading: Callable[[LoadingProblem, LoadingResult], None] | None = None
    _cut_short: bool = False  # The clock changed the course of the solve.

    def plan(self, instance: Instance, skip_unloadable: bool, next_period: bool) -> Plan:
        priorities = self.options.priorities
        loadable, skipped = loadable_part(instance, skip_unloadable, self.budget)
        drafts, bounds = self._solve(loadable)
        verdict = checked(loadable.shop, drafts, priorities)
        deferred: tuple[str, ...] = ()
        if next_period and len(drafts) > 1:
            # The best first period depends on what follows, so the whole plan comes first.
            deferred = tuple(order for period in verdict.periods[1:] for order in period.orders)
            _, bounds = self._solve(Loadable(Shop(loadable.shop.instance.without(deferred)), self.budget))
        if skipped or deferred:
            periods = verdict.periods[:1] if deferred else verdict.periods
            verdict = check_plan(instance, Decisions(periods, priorities, skipped, deferred))
        if verdict.makespan is None or verdict.throughput is None:
            raise InternalError(f"a plan failed the checker: {'; '.join(verdict.violations[:5])}")
        bounds = reconciled(bounds, verdict.makespan)
        return Plan(
            instance=instance.name,
            method=self.options.method,
            loader=self.loader.name,
            priorities=priorities,
            seed=self.budget.seed,
            stop_reason=self._stop_reason(1 - bounds.best / verdict.makespan),
            makespan=verdict.makespan,
            throughput=verdict.throughput,
            appendix_bound=verdict.throughput * (verdict.makespan / bounds.appendix),
            bounds=bounds,
            seconds=self.budget.elapsed(),
            periods=verdict.periods,
            skipped=skipped,
            deferred=deferred,
        )

    def _solve(self, loadable: Loadable) -> tuple[list[Draft], Bounds]:
        options, budget = self.options, self.budget
        self._tell(Progress("bounds"))
        with budget.share(0.4 * budget.remaining()) as part:
            relaxation = Relaxation(loadable.shop, part)
            bounds, lower = relaxation.strict_ladder(part)
            self._cut_short |= part.expired()
        if not options.searches:
            return self._procedure(relaxation, loadable, self.loader, [options.method], budget), bounds

        from hybrid.strict import search_strict

        heuristic = resolve_loader("heuristic")
        starts = self._procedure(relaxation, loadable, heuristic, ["method2", "method1"], budget)
        if self.loader.name != heuristic.name or self.loader.solve is not heuristic.solve:
            with budget.share(0.3 * budget.remaining()) as part:
                starts += self._procedure(relaxation, loadable, self.loader, ["method2"], part)
        if options.priorities == "strict":
            drafts, bound = search_strict(relaxation, lower, starts, options.method, budget, self._report)
            return drafts, replace(bounds, search=max(bound, bounds.group_count))

        from hybrid.free.search import search_free

        def report(makespan: float, _: float) -> None:  # A strict bound says nothing about free plans.
            self._tell(Progress("strict plan", makespan=makespan))

        with budget.share(0.4 * budget.remaining()) as part:
            drafts, _ = search_strict(relaxation, lower, starts, options.method, part, report)
            self._cut_short |= part.expired()
        return search_free(relaxation, drafts, options.method, budget, self._report)

    def _report(self, makespan: float, bound: float) -> None:
        self._tell(Progress("search", makespan=makespan, lower_bound=reconciled_bound(bound, makespan)))

    def _procedure(
        self, relaxation: Relaxation, loadable: Loadable, loader: Loader, methods: list[str], budget: Budget
    ) -> list[Draft]:
        """The periods of each method in turn. Those of the first make a whole plan, whatever the budget."""
        jobs = len(loadable.shop.jobs)
        drafts: list[Draft] = []

        def load(problem: LoadingProblem) -> LoadingResult:
            # One hard problem must leave time for the orders still to come.
            slow = budget.timed and loader.name != "heuristic"
            seconds = budget.remaining() / (2 + jobs - done()) if slow else None
            with budget.share(seconds, _LOADING_EFFORT) as part:
                result = loader(problem, part)
                self._cut_short |= part.expired()
            if self.on_loading is not None:
                self.on_loading(problem, result)
            return result

        def done() -> int:
            return drafts[-1].jobs[-1] + 1 if drafts else 0

        stopping = "best" if self.options.searches else self.options.stopping
        procedure = Procedure(relaxation, load, stopping, budget)
        for method in methods:
            for draft in procedure.periods(method, loadable.alone):
                drafts.append(draft)
                self._tell(Progress(f"Method {method[-1]}", done(), jobs))
            if method == methods[0] and done() < jobs:
                self._cut_short = True
                return drafts + self._hurry(relaxation, loadable, method, done())
        return drafts

    def _hurry(self, relaxation: Relaxation, loadable: Loadable, method: str, first: int) -> list[Draft]:
        """Plan the jobs that a stop left over: with the heuristic for a moment, then with one group a type."""
        limit = self.options.time_limit
        grace = Budget(_GRACE if limit is None else min(_GRACE, 0.05 * limit))
        heuristic = resolve_loader("greedy")
        procedure = Procedure(relaxation, lambda problem: heuristic(problem, grace), "best", grace)
        drafts = list(procedure.periods(method, loadable.alone, first))
        first += sum(len(draft.jobs) for draft in drafts)
        while first < len(loadable.shop.jobs):
            jobs = range(first, first + relaxation.pooled_reach[first])
            pooled = [demand.pooled() for demand in loadable.shop.demands(jobs)]
            drafts.append(Draft.of(jobs, pooled) if jobs else loadable.alone(first))
            first += len(drafts[-1].jobs)
        return drafts

    def _stop_reason(self, gap: float) -> str:
        if self.budget.interrupted:
            return "interrupted"
        if self.options.searches and gap <= OPTIMAL_GAP:
            return "completed"
        if self.budget.expired() or self._cut_short:
            return "time_limit"
        return "work_limit" if self.options.searches else "completed"

    def _tell(self, progress: Progress) -> None:
        if self.progress is not None:
            self.progress(progress)

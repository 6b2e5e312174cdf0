"""Closing in on the least duration of one period, from below by exact search and from above by annealing."""

import math
import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from formulations.bounds import Relaxation
from formulations.budget import Budget
from formulations.errors import InternalError
from formulations.groupings import Sizes
from formulations.network import Floats, duration_with, durations, merged
from formulations.periods.coupling import best_choice, descend
from formulations.periods.front import Rest, search_front
from formulations.periods.packing import pack_into
from formulations.shop import Demand, Draft, Loading
from hybrid.annealing import anneal

ROUNDING = 1e-12
"""The tolerance that asks for the exact optimum: it only keeps rounding from reopening ties."""


@dataclass
class _Type:
    """What is known about one machine type of the period, whatever the cutoff."""

    demand: Demand
    fewest: int  # It is proved that fewer groups cannot hold the tools.
    packed: bool = False  # That many groups are known to be enough.
    found: list[Loading] = field(default_factory=list)
    unfinished: list[Sizes] = field(default_factory=list)


class PeriodSearch:
    """The bounds on one set of jobs as a period, which each call of `refine` brings closer.

    `lower` bounds the duration of every loading, and is infinite if none exists. `best` is the best found.
    `work` counts steps of about 30 ns, the same on every machine.
    """

    def __init__(self, relaxation: Relaxation, jobs: Iterable[int]) -> None:
        self.relaxation = relaxation
        self.jobs = tuple(jobs)
        self.lower = 0.0
        self.best: Draft | None = None
        self.work = 0
        self.loading_problems = 0
        self._fewest: list[tuple[int, bool]] | None = None

    @property
    def upper(self) -> float:
        return math.inf if self.best is None else self.best.duration

    def draft(self) -> Draft | None:
        """The best loading, with the count of loading problems that went into the period."""
        return self.best and replace(self.best, loading_problems=self.loading_problems)

    def closed(self, tolerance: float) -> bool:
        return self.lower * (1 + tolerance) * (1 + ROUNDING) >= self.upper

    def offer(self, draft: Draft) -> None:
        """Keep this loading of the same jobs if it is the best so far."""
        if draft.duration < self.lower * (1 - 1e-9):
            raise InternalError(f"a period of {draft.duration!r} beats its bound of {self.lower!r}")
        if draft.duration < self.upper:
            self.best = draft

    def refine(
        self, cutoff: float, effort: int, tolerance: float, budget: Budget, aim: float = math.inf
    ) -> bool:
        """Try to close the period, or to prove that it takes at least min(cutoff, aim). Returns success.

        A loading at or above `cutoff` is of no use to the caller. `effort` limits the steps of each search.
        """
        types = self._types()
        self.work += 3000 * len(types)
        self._pack(types, min(cutoff, aim), effort, budget)
        settled = self._prove(types, min(cutoff, aim), effort, tolerance, budget)
        if not settled and not budget.expired():
            before = self.upper
            self._anneal(types, cutoff, effort, budget)
            if self.upper < min(before, cutoff, aim):  # A lower cutoff makes the proof easier.
                settled = self._prove(types, min(cutoff, aim), effort, tolerance, budget)
        self._fewest = [(kind.fewest, kind.packed) for kind in types]
        return settled

    def _types(self) -> list[_Type]:
        demands = self.relaxation.shop.demands(self.jobs)
        known = self._fewest or [(demand.fewest_groups, demand.fewest_groups == 1) for demand in demands]
        types = [_Type(demand, *facts) for demand, facts in zip(demands, known, strict=True)]
        for t, kind in enumerate(types):
            if kind.fewest == 1:
                kind.found.append(kind.demand.pooled())
            elif self.best is not None:
                kind.found.append(self.best.loadings[t])
        return types

    def _envelopes(self, types: Sequence[_Type]) -> Floats:
        tables = self.relaxation.envelopes
        return np.array([kind.demand.workload * tables[t][kind.fewest] for t, kind in enumerate(types)])

    def _pack(self, types: Sequence[_Type], cutoff: float, effort: int, budget: Budget) -> None:
        """Raise each type's fewest groups by exact packing, and find a first loading on the way."""
        for kind in types:
            demand = kind.demand
            limit = effort + len(demand.operations) ** 2 * demand.machines
            for groups in range(kind.fewest, demand.machines + 1):
                if kind.found and (kind.packed or min(len(known.sizes) for known in kind.found) <= groups):
                    break
                packing = pack_into(demand.tool_sets, demand.magazine, groups, limit, budget.flag)
                self.work += packing.work
                if packing.groups is not None:
                    kind.packed = groups == kind.fewest
                    kind.found.append(demand.staffed(packing.groups))
                elif packing.settled:
                    kind.fewest = groups + 1
            if kind.fewest > demand.machines:
                self.lower = math.inf
                return
        self.tighten(float(merged(self._envelopes(types))[-1]))
        if self.lower < cutoff:
            self._assemble(types)

    def _prove(
        self, types: Sequence[_Type], cutoff: float, effort: int, tolerance: float, budget: Budget
    ) -> bool:
        """Find each type's front, the easiest first so that its envelope helps the others; then couple them."""
        if self.lower >= cutoff or self.closed(tolerance):
            return True
        fast = self._envelopes(types)
        slow = fast.copy()  # Right for the types that have a complete front.
        fronts = [kind.found[:1] for kind in types]
        queue = [t for t, kind in enumerate(types) if kind.fewest > 1]
        queue.sort(key=lambda t: len(types[t].demand.operations) * types[t].fewest)
        waiting = set(queue)
        while queue:
            t = queue.pop(0)
            kind, cutoff = types[t], min(cutoff, self.upper)
            real = None if self.best is None else merged(_paces(self.best.loadings), t)
            rest = Rest(merged(fast, t), merged(slow, t) if waiting == {t} else None, real)
            table = self.relaxation.envelopes[t]
            front = search_front(kind.demand, kind.fewest, table, rest, cutoff, tolerance, effort, budget)
            self.work += front.work
            self.loading_problems += 1
            cutoff, fronts[t], kind.unfinished = front.cutoff, front.loadings, front.unfinished
            self._adopt(types, t, front.loadings, real)
            if front.complete and not front.loadings:
                self.tighten(cutoff)
                return True
            if front.complete:
                waiting.remove(t)
                slow[t] = _paces(front.loadings).max(axis=0) / (1 + tolerance)
                if (
                    not queue and len(waiting) == 1
                ):  # The one hard type is far easier now that it is the last.
                    queue += waiting
            fast[t] = front.envelope
            self.tighten(min(cutoff, duration_with(fast[t], rest.fast)))
            if self.lower >= cutoff or self.closed(tolerance):
                return True
        if not waiting:
            options = [_paces(front) for front in fronts]
            choice = best_choice(options, min(cutoff * (1 + tolerance), self.upper), 10 * effort, budget)
            self.work += choice.work
            if choice.picks is not None:
                self.offer(
                    Draft.of(self.jobs, [f[pick] for f, pick in zip(fronts, choice.picks, strict=True)])
                )
            self.tighten(min(cutoff, choice.bound / (1 + tolerance)))
        return self.lower * (1 + ROUNDING) >= cutoff or self.closed(tolerance)

    def _anneal(self, types: Sequence[_Type], cutoff: float, effort: int, budget: Budget) -> None:
        """Search locally where the exact search did not finish."""
        rng = random.Random(f"{budget.seed} {self.jobs[0]} {len(self.jobs)} {effort}")
        cost = 4 + self.relaxation.shop.pallets // 3
        moves = max(200, min(effort // cost, int(30 * math.sqrt(effort))))
        for t, kind in enumerate(types):
            if kind.fewest == 1 or (kind.found and not kind.unfinished and len(kind.demand.operations) < 100):
                continue
            rest = merged(self._envelopes(types) if self.best is None else _paces(self.best.loadings), t)
            for start, regroup in _starts(kind, rest):
                floor = kind.demand.workload * self.relaxation.envelopes[t][len(start.sizes)]
                if duration_with(floor, rest) >= self.upper or budget.expired():
                    continue
                loading = anneal(kind.demand, start, rest, regroup, moves, rng.getrandbits(63), budget.flag)
                self.work += moves * cost
                self.loading_problems += 1
                if loading is not None:
                    kind.found.append(loading)
                    self._assemble(types)

    def _adopt(self, types: Sequence[_Type], t: int, loadings: list[Loading], rest: Floats | None) -> None:
        """Take in new loadings of one type. `rest` is the pace of the other types in the best period."""
        if not loadings:
            return
        if self.best is not None and rest is not None:
            chosen = list(self.best.loadings)
            chosen[t] = loadings[durations(_paces(loadings), rest).argmin()]
            self.offer(Draft.of(self.jobs, chosen))
        types[t].found += loadings
        self._assemble(types)

    def _assemble(self, types: Sequence[_Type]) -> None:
        if all(kind.found for kind in types):
            picks, _ = descend([_paces(kind.found) for kind in types])
            self.offer(
                Draft.of(self.jobs, [kind.found[pick] for kind, pick in zip(types, picks, strict=True)])
            )

    def tighten(self, bound: float) -> None:
        """Take in a proved bound."""
        if bound > self.upper * (1 + 1e-9):
            raise InternalError(f"a period of {self.upper!r} beats its bound of {bound!r}")
        self.lower = max(self.lower, bound)


def _paces(loadings: Sequence[Loading]) -> Floats:
    return np.array([loading.pace for loading in loadings])


def _starts(kind: _Type, rest: Floats) -> list[tuple[Loading, bool]]:
    """The best loading so far, free to regroup; and each unfinished grouping, held fixed."""
    demand = kind.demand
    count = len(demand.operations)
    if kind.found:
        best = min(kind.found, key=lambda loading: duration_with(loading.pace, rest))
    else:
        best = demand.staffed(np.arange(count) % demand.machines)
    starts = [(best, True)] if len(best.sizes) > 1 else []
    return starts + [
        (demand.loading(sizes, np.arange(count) % len(sizes)), False) for sizes in kind.unfinished
    ]

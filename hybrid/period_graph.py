"""The best split into periods under strict priorities, as a shortest path.

Node i means that the first i jobs are done; the edge from i to j is the period of jobs i..j-1. Every edge
has a lower bound, and only edges on a currently shortest path are refined. The shortest path on the bounds
bounds every plan; the shortest path on the loadings found is the best plan.
"""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import networkx as nx
import numpy as np

from formulations.bounds import Relaxation, distances
from formulations.budget import Budget
from formulations.network import Floats
from formulations.shop import Draft
from hybrid.period import ROUNDING, PeriodSearch

Edge = tuple[int, int]  # The first job, and how many more follow it.


class PeriodGraph:
    """An anytime search: `plan()` and `lower_bound` are valid whenever it stops."""

    def __init__(self, relaxation: Relaxation, lower: Floats, report: Callable[[float, float], None]) -> None:
        self._relaxation = relaxation
        self._setup = relaxation.shop.setup
        self._lower = lower
        self._upper = np.full_like(lower, np.inf)
        self._searches: dict[Edge, PeriodSearch] = {}
        self._report = report
        self.work = 0
        self._measure()

    @property
    def gap(self) -> float:
        return 1 - self.lower_bound / self.makespan

    def offer(self, drafts: Iterable[Draft]) -> None:
        """Add periods found elsewhere."""
        for draft in drafts:
            edge = draft.jobs[0], len(draft.jobs) - 1
            self._search(edge).offer(draft)
            self._search(edge).loading_problems += draft.loading_problems
            self._upper[edge] = self._search(edge).upper
        self._measure()

    def plan(self) -> list[Draft]:
        graph = nx.DiGraph()
        for (first, extra), search in self._searches.items():
            if search.best is not None:
                draft = replace(search.best, loading_problems=search.loading_problems)
                graph.add_edge(first, first + extra + 1, weight=self._setup + draft.duration, draft=draft)
        nodes = nx.shortest_path(graph, 0, len(self._lower), weight="weight")
        return [graph.edges[edge]["draft"] for edge in nx.utils.pairwise(nodes)]

    def sweep(self, effort: int, tolerance: float, work_limit: float, budget: Budget) -> None:
        """Refine, at one effort, every edge that could be part of a better plan, the most promising first.

        An edge that this effort cannot settle counts at its best loading for the rest of the sweep.
        """
        guess = self._lower.copy()
        for edge, search in self._searches.items():
            if search.closed(tolerance):
                guess[edge] = search.upper
        done = {edge for edge, search in self._searches.items() if search.closed(tolerance)}
        with ThreadPoolExecutor(budget.threads) as pool:
            run = pool.map if budget.threads > 1 else map
            while self.work < work_limit and not budget.expired():
                onward = distances(guess, self._setup)[1]
                if onward[0] * (1 + tolerance) >= self.makespan:
                    return
                batch = [edge for edge in self._path(guess, onward) if edge not in done]
                if not batch:
                    return
                searches = [self._search(edge) for edge in batch]
                spent = sum(search.work for search in searches)
                results = list(run(lambda edge: self._refine(edge, effort, tolerance, budget), batch))
                self.work += sum(search.work for search in searches) - spent + guess.size // 8
                for edge, search, still_open in zip(batch, searches, results, strict=True):
                    self._lower[edge], self._upper[edge] = search.lower, search.upper
                    guess[edge] = search.lower if still_open else search.upper
                    if not still_open:
                        done.add(edge)
                self._measure()

    def _refine(self, edge: Edge, effort: int, tolerance: float, budget: Budget) -> bool:
        """Returns whether the edge met its aim and is worth another visit in this sweep."""
        if budget.expired():
            return False
        search = self._searches[edge]
        first, extra = edge
        around = self._distances[0, first] + self._setup + self._distances[1, first + extra + 1]
        cutoff = self.makespan - around
        aim = search.lower * 1.03
        settled = search.refine(cutoff, effort, tolerance, budget, aim)
        return settled and not search.closed(tolerance) and search.lower * (1 + ROUNDING) < cutoff

    def _path(self, durations: Floats, onward: Floats) -> list[Edge]:
        path, first = [], 0
        while first < len(durations):
            ahead = onward[first + 1 : first + 1 + durations.shape[1]]
            extra = int((durations[first, : len(ahead)] + ahead).argmin())
            path.append((first, extra))
            first += extra + 1
        return path

    def _search(self, edge: Edge) -> PeriodSearch:
        if edge not in self._searches:
            jobs = range(edge[0], edge[0] + edge[1] + 1)
            self._searches[edge] = PeriodSearch(self._relaxation, jobs, float(self._lower[edge]))
        return self._searches[edge]

    def _measure(self) -> None:
        self._distances = distances(self._lower, self._setup)
        self.lower_bound = float(self._distances[1, 0])
        self.makespan = float(distances(self._upper, self._setup)[1, 0])
        if self.makespan < math.inf:
            self._report(self.makespan, self.lower_bound)

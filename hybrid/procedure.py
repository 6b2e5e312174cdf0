"""Kim and Yano's iterative procedure, steps 5 and 6, as Method 1 and Method 2.

Steps 1 to 3 are in `formulations/groupings.py` and step 4 is `Instance.ranked_orders`.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

from formulations.bounds import Relaxation
from formulations.budget import Budget
from formulations.groupings import Grouping, ranked_within
from formulations.instance import Tool
from formulations.loading import LoadingOperation, LoadingProblem, LoadingResult
from formulations.shop import Demand, Draft, Loading

Load = Callable[[LoadingProblem], LoadingResult]

# With few pallets an ideal workload can be zero, and a ratio needs a positive target.
_LEAST_TARGET = 0.01  # Of the mean workload of one machine.


class Procedure:
    """The procedure on one shop with one loader. Periods already loaded are remembered across methods."""

    def __init__(self, relaxation: Relaxation, load: Load, stopping: str, budget: Budget) -> None:
        self.shop = shop = relaxation.shop
        self._load, self._stopping, self._budget = load, stopping, budget
        self._ranked = [ranked_within(machines, shop.pallets, budget) for machines in shop.machines]
        # Step 5: the most orders that fit with one group for each type, and with one for each machine.
        self._least, self._most = relaxation.pooled_reach, relaxation.reach
        self._tried: dict[tuple[int, int], Draft | None] = {}
        self._problems = 0

    def periods(self, method: str, alone: Callable[[int], Draft], first: int = 0) -> Iterator[Draft]:
        """Plan period after period from job `first`, until the jobs or the budget run out.

        `alone` loads a single job. It stands in when the loader cannot load even that.
        """
        select = self._method1 if method == "method1" else self._method2
        while first < len(self.shop.jobs):
            self._problems = 0
            draft = select(first, self._least[first], self._most[first])
            if self._budget.expired():
                return
            draft = replace(draft or alone(first), loading_problems=self._problems)
            yield draft
            first += len(draft.jobs)

    def _method1(self, first: int, least: int, most: int) -> Draft | None:
        """Figure 1: bisect for the most orders that can be loaded."""
        while least < most:
            count = (least + most + 1) // 2
            if self._period(first, count) is None:
                most = count - 1
            else:
                least = count
        return self._period(first, least) if least else None

    def _method2(self, first: int, least: int, most: int) -> Draft | None:
        """Try every number of orders, and keep the best throughput counting the setup."""

        def throughput(draft: Draft) -> float:
            workload = self.shop.job_loads[first : first + len(draft.jobs)].sum()
            return float(workload) / (self.shop.setup + draft.duration)

        drafts = [self._period(first, count) for count in range(max(1, least), most + 1)]
        return max(filter(None, reversed(drafts)), key=throughput, default=None)

    def _period(self, first: int, count: int) -> Draft | None:
        """Step 6: group and load one machine type at a time."""
        if (first, count) not in self._tried and not self._budget.expired():
            jobs = range(first, first + count)
            loadings = []
            for demand in self.shop.demands(jobs):
                if (loading := self._type(demand, jobs)) is None:
                    break
                loadings.append(loading)
            self._tried[first, count] = Draft.of(jobs, loadings) if loading is not None else None
        return self._tried.get((first, count))

    def _type(self, demand: Demand, jobs: range) -> Loading | None:
        """Go down the ranked list, solving a loading problem for each grouping that has enough slots."""
        if demand.fewest_groups == 1:  # The top of the list, and there is only one way to load it.
            self._problems += 1
            return demand.pooled()
        problem = self._problem(demand)
        label = (
            f"{self.shop.instance.machine_types[demand.machine_type].name}, orders {jobs[0] + 1}-{jobs.stop}"
        )
        best: Loading | None = None
        fewest = demand.fewest_groups
        for grouping in self._ranked[demand.machine_type]:
            if not fewest <= len(grouping.sizes) <= len(demand.operations):
                continue
            ideal = demand.workload / (demand.machines * grouping.throughput)
            if self._budget.expired() or (best and (self._stopping == "first" or ideal >= best.pace[-1])):
                break
            name = f"{label}, groups {'+'.join(map(str, grouping.sizes))}"
            problem = problem.with_targets(name, _targets(demand, grouping))
            result = self._load(problem)
            self._problems += 1
            if result.status == "infeasible":  # Whether tools fit depends on the number of groups alone.
                fewest = len(grouping.sizes) + 1
            elif result.assignment is not None:
                loading = demand.loading(grouping.sizes, list(result.assignment.values()))
                if best is None or loading.pace[-1] < best.pace[-1]:
                    best = loading
        return best

    @cached_property
    def _operations(self) -> list[LoadingOperation]:
        shop = self.shop
        names = [f"{order}/{operation}" for order, operation in shop.steps]
        if len(set(names)) < len(names):  # Names with slashes in them can collide.
            names = [f"{number}:{name}" for number, name in enumerate(names)]
        tools = (op.tools for op in shop.operations)
        return list(map(LoadingOperation, names, shop.loads, tools))

    @cached_property
    def _listed(self) -> dict[str, Tool]:
        return {tool.name: tool for tool in self.shop.instance.tools if tool.slots > 1}

    def _problem(self, demand: Demand) -> LoadingProblem:
        operations = tuple([self._operations[op] for op in demand.operations])
        listed = self._listed
        tools = {name: listed[name] for op in operations for name in op.tools if name in listed}
        return LoadingProblem.unchecked(
            magazine=demand.magazine,
            operations=operations,
            tools=tuple(tools.values()),
            workloads=demand.workloads,
            tool_sets=demand.tool_sets,
        )


def _targets(demand: Demand, grouping: Grouping) -> list[float]:
    mean = (demand.workload or demand.machines) / demand.machines
    return [mean * max(workload, _LEAST_TARGET) for workload in grouping.workloads]

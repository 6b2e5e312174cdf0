"""Conduct a study in stages: the plans, the optimum of their periods, then the loading problems."""

import itertools
import math
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from formulations.budget import Progress
from formulations.instance import Instance, Tool
from formulations.loading import LoadingOperation, LoadingProblem
from formulations.plan import OPTIMAL_GAP
from hybrid.loading.names import HEURISTICS
from reports.study.design import Design, ForeignPlan, Loader, Variant, loader_name, variants
from reports.study.foreign import foreign_runs, refuse_extra_skips
from reports.study.heuristics import Heuristic
from reports.study.results import Study, read_study
from reports.study.runner import Runner
from reports.study.store import MANIFEST, Store
from reports.study.tasks import CollectTask, LoadTask, PlanTask, Task

PROBLEMS_PER_INSTANCE = 8
PROBLEMS_IN_ALL = 80
TRIAL = 3  # A user's heuristic that hangs on each of the first loading problems is not given the rest.


def conduct(
    instances: Iterable[Instance],
    design: Design,
    folder: str | os.PathLike[str],
    *,
    plans: Sequence[ForeignPlan] = (),
    jobs: int = 1,
    scheduler: str | None = None,
    retry_failed: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Study:
    """Perform the runs that the folder does not hold yet, storing each as it finishes."""
    studied = variants(instances, design.sweep)
    foreign = list(foreign_runs(plans, studied, design))
    store = Store(folder)
    if (store.folder / MANIFEST).exists():
        store.read_manifest()  # Refuses a file that is somebody else's.
    with closing(Runner(store, jobs, scheduler, retry_failed, progress or (lambda _: None))) as runner:
        stages = _Stages(studied, design, runner)
        stages.solve_plans(foreign)
        if design.split and "exact" in design.methods:
            stages.solve_periods()
        stages.solve_loadings(stages.collect_loadings())
        store.write_manifest(stages.manifest | {"complete": True})
    return read_study(folder)


def one_period(instance: Instance, orders: Iterable[str]) -> Instance:
    """These orders alone, all marked as started, so that every plan has them in one period."""
    wanted = set(orders)
    kept = tuple(replace(order, started=True) for order in instance.orders if order.name in wanted)
    names = {order.part for order in kept}
    parts = tuple(part for part in instance.parts if part.name in names)
    used = {tool for part in parts for op in part.operations for tool in op.tools}
    return replace(
        instance, orders=kept, parts=parts, tools=tuple(t for t in instance.tools if t.name in used)
    )


class _Stages:
    """Each stage adds its runs to the manifest before performing them, so a killed study can be read."""

    def __init__(self, studied: list[Variant], design: Design, runner: Runner) -> None:
        self.instances = {variant.name: variant.instance for variant in studied}
        self.design, self.runner = design, runner
        self.manifest: dict[str, Any] = {
            "complete": False,
            "settings": design.to_dict(),
            "instances": [_describe(variant) for variant in studied],
            "runs": [],
            "collections": [],
            "problems": [],
        }

    def _run(self, stage: str, tasks: Sequence[Task]) -> None:
        self.runner.prepare(tasks)  # A study that cannot start leaves the last one's manifest as it was.
        self.runner.store.write_manifest(self.manifest)
        self.runner.run(stage, tasks)

    def solve_plans(self, foreign: list[dict[str, Any]]) -> None:
        design, tasks = self.design, []
        for name, (priorities, method, loader, seed) in itertools.product(self.instances, design.runs()):
            options: dict[str, Any] = {"method": method, "priorities": priorities, "seed": seed}
            options |= {key: getattr(design, key) for key in ("time_limit", "stopping", "skip_unloadable")}
            task = PlanTask(
                instance=self.instances[name], loader=loader, patience=design.patience(loader), **options
            )
            labels = {
                "instance": name,
                "method": method,
                "loader": loader_name(loader),
                "priorities": priorities,
            }
            self.manifest["runs"].append(labels | {"seed": seed, "key": task.key})
            tasks.append(task)
        # The longest runs go first, so that no worker is left alone with one at the end.
        self._run("plans", sorted(tasks, key=lambda t: (t.method != "exact", -len(t.instance.orders))))
        ours = [self.runner.record(entry["key"]) | entry for entry in self.manifest["runs"]]
        skipped = {run["instance"]: set(run["skipped"]) for run in ours if "skipped" in run}
        for entry in foreign:
            if entry["instance"] in skipped:
                refuse_extra_skips(entry, skipped[entry["instance"]])
        self.manifest["runs"] += foreign

    def solve_periods(self) -> None:
        """Group and load each plan's own periods optimally. That tells selection's loss from loading's."""
        runs = [self.runner.record(entry.get("key", "")) | entry for entry in self.manifest["runs"]]
        bounds: dict[tuple[str, str], float] = defaultdict(float)
        for run in runs:
            case = run["instance"], run["priorities"]
            bounds[case] = max(bounds[case], run.get("lower_bound", 0))
        tasks: list[Task] = []
        for entry, run in zip(self.manifest["runs"], runs, strict=True):
            if (run.get("makespan") or 0) * (1 - OPTIMAL_GAP) > bounds[run["instance"], run["priorities"]]:
                own = [self._period_task(run["instance"], period["orders"]) for period in run["periods"]]
                entry["period_keys"] = [task.key for task in own]
                tasks += own
        self._run("periods, for the gap split", tasks)

    def _period_task(self, name: str, orders: list[str]) -> PlanTask:
        instance, limit = self.instances[name], self.design.time_limit
        return PlanTask(
            instance=one_period(instance, orders),
            # On Method 1's crammed periods, exact's work limit would cost far more than the study itself.
            method="hybrid" if limit is None else "exact",
            loader="heuristic",
            # One plan's periods share one time limit.
            time_limit=None if limit is None else limit * len(orders) / len(instance.orders),
            patience=self.design.patience("heuristic"),
            keep_plan=False,
        )

    def collect_loadings(self) -> list[tuple[str, str]]:
        """The instance and the file of each sampled loading problem, as evenly over instances as may be."""
        design, wanted = self.design, self.design.loading_problems
        if wanted is None:
            wanted = min(PROBLEMS_IN_ALL, PROBLEMS_PER_INSTANCE * len(self.instances))
        if wanted == 0:
            return []
        options: dict[str, Any] = {"time_limit": design.time_limit, "stopping": design.stopping}
        options |= {
            "count": math.ceil(wanted / len(self.instances)),
            "patience": 2 * design.patience("heuristic"),
        }
        tasks = {
            name: CollectTask(
                instance=instance, method="method2", loader="heuristic", seed=design.seeds[0], **options
            )
            for name, instance in self.instances.items()
        }
        self.manifest["collections"] = [task.key for task in tasks.values()]
        self._run("collecting loading problems", list(tasks.values()))
        records = {name: self.runner.record(task.key) for name, task in tasks.items()}
        # Problems that leave no choice are used only by a study that met no others.
        records = {name: record for name, record in records.items() if record.get("met")} or records
        columns = ([(name, file) for file in record.get("files", ())] for name, record in records.items())
        owners: dict[str, str] = {}
        for name, file in filter(None, itertools.chain(*itertools.zip_longest(*columns))):
            owners.setdefault(file, name)
        return [(name, file) for file, name in owners.items()][:wanted]

    def solve_loadings(self, sample: list[tuple[str, str]]) -> None:
        design = self.design
        loaders = list(dict.fromkeys([*HEURISTICS, "heuristic", *design.loaders, *design.exact_loaders]))
        columns: dict[Loader, list[tuple[Task, dict[str, Any]]]] = {loader: [] for loader in loaders}
        for name, file in sample:
            problem = _problem(self.runner.store.read(file))
            entries = []
            for loader in loaders:
                task = self._load_task(problem, loader)
                entries.append({"loader": loader_name(loader), "key": task.key})
                columns[loader].append((task, entries[-1]))
            labels = {"problem": Path(file).stem, "instance": name}
            self.manifest["problems"].append(labels | _measure(problem) | {"runs": entries})
        own = [column for loader, column in columns.items() if isinstance(loader, Heuristic)]
        self._run("trying your heuristics", [task for column in own for task, _ in column[:TRIAL]])
        for column in own:
            if all(self.runner.record(task.key)["status"] == "hung" for task, _ in column[:TRIAL]):
                for _, entry in column[TRIAL:]:
                    del entry["key"]
                    entry.update(
                        status="abandoned", message=f"not run: it hung on the first {TRIAL} problems"
                    )
        self._run("loading problems", [t for column in columns.values() for t, e in column if "key" in e])

    def _load_task(self, problem: LoadingProblem, loader: Loader) -> LoadTask:
        design = self.design
        timed = design.time_limit is not None
        return LoadTask(
            problem=problem,
            loader=loader,
            seed=design.seeds[0],
            seconds=design.loading_limit if timed else None,
            effort=None if timed else design.loading_limit,
            patience=design.patience(loader) + design.loading_limit,
        )


def _describe(variant: Variant) -> dict[str, Any]:
    instance = variant.instance
    sizes = {
        "machines": instance.machines,
        "types": len(instance.machine_types),
        "orders": len(instance.orders),
    }
    return {
        "name": variant.name,
        "base": variant.base,
        "swept": variant.swept,
        "setup_time": instance.setup_time,
    } | sizes


def _problem(document: dict[str, Any]) -> LoadingProblem:
    operations = tuple(LoadingOperation(**op) for op in document["operations"])
    tools = tuple(Tool(**tool) for tool in document["tools"])
    return LoadingProblem(document["name"], document["magazine"], document["targets"], operations, tools)


def _measure(problem: LoadingProblem) -> dict[str, Any]:
    slots = problem.slots(tool for op in problem.operations for tool in op.tools)
    groups = len(problem.targets)
    return {
        "operations": len(problem.operations),
        "groups": groups,
        "tightness": slots / (groups * problem.magazine),
    }

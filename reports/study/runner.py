"""Between the store and the workers: perform what is missing, and store each record as it comes."""

from collections.abc import Callable, Iterable, Iterator

from formulations.budget import Progress
from formulations.errors import InputError
from reports.study.cluster import Cluster
from reports.study.design import loader_name
from reports.study.heuristics import Heuristic
from reports.study.pool import Pool
from reports.study.results import FAULTS
from reports.study.store import Store
from reports.study.tasks import MethodTask, Record, Task


class Runner:
    """Performs the tasks that the store lacks. Nothing is started for a study that is already done."""

    def __init__(
        self,
        store: Store,
        jobs: int,
        scheduler: str | None,
        retry_failed: bool,
        progress: Callable[[Progress], None],
    ) -> None:
        self.store, self._progress = store, progress
        self._jobs, self._scheduler = jobs, scheduler
        self._workers: Pool | Cluster | None = None
        self._ready: set[str] = set()
        self._retry = {key for key, r in store.records.items() if retry_failed and r.get("status") in FAULTS}

    def close(self) -> None:
        if self._workers is not None:
            self._workers.close()

    def _map(self, tasks: list[Task]) -> Iterator[tuple[Task, Record]]:
        if self._workers is None:
            self._workers = Cluster(self._scheduler) if self._scheduler else Pool(self._jobs)
        return self._workers.map(tasks)

    def record(self, key: str) -> Record:
        return self.store.records.get(key, {})

    def waiting(self, tasks: Iterable[Task]) -> list[Task]:
        return [task for task in tasks if task.key in self._retry or not self.store.has(task.key)]

    def prepare(self, tasks: Iterable[Task]) -> None:
        """Compile in one worker before the others start, and refuse a loader that cannot be loaded."""
        for task in self.waiting(tasks):
            probe = Task(loader=task.loader, patience=max(60, task.patience))
            if isinstance(task, MethodTask):
                probe = MethodTask(
                    method=task.method,
                    priorities=task.priorities,
                    loader=task.loader,
                    patience=probe.patience,
                )
            if probe.key not in self._ready:
                self._progress(Progress("starting the workers"))
                [(_, record)] = self._map([probe])
                if record["status"] != "ready":
                    raise InputError(f"loader {loader_name(task.loader)!r} cannot start: {record['message']}")
                self._ready.add(probe.key)

    def run(self, stage: str, tasks: Iterable[Task]) -> None:
        distinct = {task.key: task for task in tasks}.values()
        if not (waiting := self.waiting(distinct)):
            return
        self.prepare(waiting)
        # A worker is replaced when it must change from one user's heuristic to another.
        waiting.sort(key=lambda task: task.loader.name if isinstance(task.loader, Heuristic) else "")
        done = len(distinct) - len(waiting)
        self._progress(Progress(stage, done, len(distinct)))
        for task, record in self._map(waiting):
            self.store.put(task.key, record)
            self._retry.discard(task.key)
            self._progress(Progress(stage, done := done + 1, len(distinct)))

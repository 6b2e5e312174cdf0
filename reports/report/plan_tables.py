"""The tables about whole plans."""

import itertools
from collections import defaultdict

from reports.report.gaps import METHOD_NAMES, RUNGS, Comparison, Score, by_unit, mean_gap, unit_gaps
from reports.report.pairs import Duel, duels
from reports.report.split import PART_NAMES, Split
from reports.report.statistics import bootstrap_interval, mean, shifted_geometric_mean
from reports.report.table import NOTHING, Cell, Column, Table, duration, interval, number, out_of, percent
from reports.study.design import PAPER_METHODS
from reports.study.results import Study
from reports.table2 import MEAN_PERIODS, MEANS, SIZES
from reports.wording import counted

TIME_SHIFT = 1.0  # Seconds.
LISTED_PERIODS = 12


def summary(comparison: Comparison) -> Table:
    failures = any(score.failed for scores in comparison.solvers.values() for score in scores)
    to = comparison.yardstick
    gaps = {"optimum": "Optimum", "bound": "Best bound", "best": "Best known", "appendix": "Appendix"}
    columns = [Column("Method", numeric=False), Column("Failed"), Column("Optimal"), Column("Throughput")]
    columns += [Column(heading, "Mean gap (%) to") for heading in gaps.values()]
    columns += [
        Column(h, f"Gap to {gaps[to].lower()} (%)") for h in ["95% interval", "Worst", "With failures"]
    ]
    columns.append(Column("Time (s)"))
    rows = []
    for label, scores in comparison.solvers.items():
        failed = sum(score.failed for score in scores)
        row = [Cell(comparison.marked(label)), out_of(failed, len(scores))]
        row += [
            out_of(sum(score.optimal for score in scores), len(scores)),
            number(mean_throughput(scores), 3),
        ]
        row += [percent(mean_gap(scores, reference)) for reference in gaps]
        row.append(interval(bootstrap_interval(list(unit_gaps(scores, to).values()))))
        row.append(percent(max((gap for s in scores if (gap := s.gap(to)) is not None), default=None)))
        row.append(percent(mean_gap(scores, to, failure=1.0)))
        rows.append([*row, duration(shifted_geometric_mean((s.run.seconds for s in scores), TIME_SHIFT))])
    note = (
        "Gap = 1 − reference / makespan, the share of throughput lost against that reference. The optimum "
        f"is known, to 0.01%, for {comparison.proved} of {counted(len(comparison.references), 'instance')}, "
        "and its column covers only those. The best bound and the best known makespan are the best of any "
        "run. Optimal: within 0.01% of the best bound. Intervals: bootstrap over instances, given five or "
        f"more. Time: geometric mean shifted by {TIME_SHIFT:g} s."
    )
    if failures:
        note += " † Means cover only the plans found; “with failures” counts a failed run as a gap of 100%."
    else:
        del columns[-2]
        rows = [[*row[:-2], row[-1]] for row in rows]
    return Table("summary", "Summary by method", columns, rows, note)


def mean_throughput(scores: list[Score]) -> float | None:
    return mean(by_unit(scores, lambda score: score.run.throughput).values())


def gap_split(comparison: Comparison, splits: dict[str, Split]) -> Table:
    columns = [Column("Method", numeric=False), *(Column(name, "Part of the gap (%)") for name in PART_NAMES)]
    rows = [
        [Cell(comparison.marked(label)), *map(percent, split), percent(sum(split))]
        for label, split in splits.items()
    ]
    note = (
        "For a plan of makespan C, let P be the makespan of the same periods grouped and loaded optimally, "
        "O the optimum and A the appendix bound. Selection = (P − O) / C, grouping and loading = (C − P) / "
        "C and slack = (O − A) / C; they add up to 1 − A / C. Where P or O is not proved, each part is the "
        "least it can be, and the rest is unresolved. Means over the plans found."
    )
    if any(comparison.marked(label) != label for label in splits):
        note += " † Some runs failed."
    return Table(
        "gap-split", "The gap to the appendix bound, split", [*columns, Column("Total (%)")], rows, note
    )


def ladder_gaps(comparison: Comparison) -> dict[str, list[float]]:
    """For each rung, how far it lies below each instance's best plan."""
    gaps = defaultdict(list)
    for rung, name in RUNGS.items():
        for reference in comparison.references.values():
            if reference.best and rung in reference.ladder:
                gaps[name].append(1 - reference.ladder[rung] / reference.best)
    return dict(gaps)


def ladder(comparison: Comparison) -> Table:
    columns = [Column("Bound", numeric=False), Column("Instances")]
    columns += [Column(heading, "Below the best plan (%)") for heading in ("Mean", "Least", "Most")]
    rows = [
        [Cell(name), number(len(gaps)), *(percent(f(gaps)) for f in (mean, min, max))]  # type: ignore[operator]
        for name, gaps in ladder_gaps(comparison).items()
    ]
    note = (
        "1 − bound / best known makespan. Appendix: the paper's bound. Pooling: each type keeps its true "
        "workload. Group count: each type also has as many groups as its tools need. Search: the best that "
        "a search proved."
    )
    return Table("bounds", "The ladder of bounds", columns, rows, note)


def main_solvers(comparison: Comparison) -> list[str]:
    """Each method with its first loader, and each maker of other plans."""
    first: dict[str, str] = {}
    for label, scores in comparison.solvers.items():
        first.setdefault(scores[0].run.method, label)
    return list(first.values())


def plan_duels(comparison: Comparison) -> list[Duel]:
    """The pairs that differ in one thing only: the method, or the loader within a method."""
    main = set(main_solvers(comparison))
    method = {label: scores[0].run.method for label, scores in comparison.solvers.items()}
    pairs = itertools.combinations(comparison.solvers, 2)
    return duels(comparison, ((b, a) for a, b in pairs if {a, b} <= main or method[a] == method[b]))


def table2(study: Study, comparison: Comparison) -> Table:
    """Instance by instance, in the shape of Table 2 of Kim and Yano."""
    infos = [study.instances[name] for name in comparison.references]
    columns = [Column("Instance", numeric=False), Column("Machines"), Column("Types"), Column("Orders")]
    rows = [[Cell(i.name), number(i.machines), number(i.types), number(i.orders)] for i in infos]
    footer = [Cell("Mean"), Cell(""), Cell(""), Cell("")]
    runs = defaultdict(list)
    for label, scores in comparison.solvers.items():
        own = defaultdict(list)
        for score in scores:
            own[score.case].append(score)
            runs[score.case].append(score.run)
        if scores[0].run.method in PAPER_METHODS and label in main_solvers(comparison):
            columns += [Column("Sec.", label), Column("Orders per period", label, numeric=False)]
            for row, info in zip(rows, infos, strict=True):
                row += [duration(mean(s.run.seconds for s in own[info.name])), _period_sizes(own[info.name])]
            footer += [duration(mean(score.run.seconds for score in scores)), Cell("")]
        columns.append(Column("Thr.", label) if columns[-1].group == label else Column(label))
        for row, info in zip(rows, infos, strict=True):
            row.append(_throughput(own[info.name]))
        footer.append(_column_mean(comparison, rows))
    columns += [Column("Optimum"), Column("Appendix")]
    for row, info in zip(rows, infos, strict=True):
        best = max((run.throughput for run in runs[info.name] if run.throughput), default=None)
        row.append(number(best, 3, "*" * (comparison.references[info.name].optimum is None)))
    footer.append(_column_mean(comparison, rows, "*" * (comparison.proved < comparison.solved)))
    for row, info in zip(rows, infos, strict=True):
        row.append(
            number(
                min((run.appendix_bound for run in runs[info.name] if run.appendix_bound), default=None), 3
            )
        )
    footer.append(_column_mean(comparison, rows))
    note = (
        "Overall throughput (Thr.) = total workload / (machines × makespan), in the shape of Table 2 of Kim "
        "and Yano. Appendix: the paper's upper bound."
    )
    if comparison.proved < comparison.solved:
        note += " * The best known, not proved optimal."
    if len(study.settings["seeds"]) > 1:
        note += " Means over seeds; the periods are the first seed's."
    if NOTHING in footer:
        note += " A column with a failed or missing run has no mean."
    return Table("table2", "Throughput by instance", columns, rows, note, footer)


def beside_published(study: Study, comparison: Comparison) -> Table:
    """Our means beside the paper's. It has rows only for a strict study of the paper's 40 sizes."""
    ours = {s[0].run.method: s for s in map(comparison.solvers.__getitem__, main_solvers(comparison))}
    sizes = [(info.machines, info.types, info.orders) for info in study.instances.values()]
    rows = []
    if comparison.kind == "strict" and sorted(sizes) == sorted(SIZES) and comparison.solved == len(SIZES):
        for method in PAPER_METHODS:
            if (scores := ours.get(method)) and not any(score.failed for score in scores):
                throughputs = MEANS[method], mean_throughput(scores)
                periods = MEAN_PERIODS[method], mean(len(score.run.periods) for score in scores)
                row = [Cell(METHOD_NAMES[method]), *(number(value, 3) for value in throughputs)]
                rows.append(row + [number(value, 1) for value in periods])
        bound = mean(
            {
                s.case: s.run.appendix_bound for own in ours.values() for s in own if s.run.appendix_bound
            }.values()
        )
        rows.append(
            [Cell("Appendix bound"), number(MEANS["appendix_bound"], 3), number(bound, 3), NOTHING, NOTHING]
        )
    columns = [
        Column(who, what) for what in ("Mean throughput", "Mean periods") for who in ("Published", "Here")
    ]
    note = (
        "Published: Table 2 of Kim and Yano (1991), whose instances are lost. This study has the same 40 "
        "sizes. Our generator's unstated parameters were fitted to that table, so agreement confirms "
        "nothing."
    )
    return Table(
        "published", "Beside the published results", [Column("Result", numeric=False), *columns], rows, note
    )


def sweep(study: Study, comparison: Comparison) -> Table:
    columns = [Column("Setting", numeric=False), Column("Value")]
    columns += [Column(label, "Mean throughput") for label in comparison.solvers]
    rows = []
    for key, values in study.settings["sweep"].items():
        for value in values:
            row = [Cell(key.replace("_", " ").capitalize()), Cell(str(value), value)]
            for scores in comparison.solvers.values():
                own = [score for score in scores if study.instances[score.case].swept[key] == value]
                row.append(number(mean_throughput(own), 3, "†" * any(score.value is None for score in own)))
            rows.append(row)
    note = "Means over instances, seeds and the other swept settings."
    if any("†" in cell.text for row in rows for cell in row):
        note += " † Some runs have no plan, so this mean covers other instances than its neighbours."
    return Table("sweep", "Throughput by swept value", columns, rows, note)


def _throughput(scores: list[Score]) -> Cell:
    lacking = next((score for score in scores if score.value is None), None)
    return Cell(lacking.run.status) if lacking else number(mean(score.run.throughput for score in scores), 3)


def _period_sizes(scores: list[Score]) -> Cell:
    sizes = [str(len(period.orders)) for score in scores[:1] for period in score.run.periods]
    text = ",".join(sizes) if len(sizes) <= LISTED_PERIODS else f"{len(sizes)} periods"
    return Cell(text, len(sizes)) if sizes else NOTHING


def _column_mean(comparison: Comparison, rows: list[list[Cell]], mark: str = "") -> Cell:
    """The mean of the last column, if it has a value for every instance that may have a plan."""
    references = comparison.references.values()
    values = [
        row[-1].value for row, reference in zip(rows, references, strict=True) if not reference.infeasible
    ]
    return NOTHING if None in values else number(mean(values), 3, mark)

"""What a study found, in sentences. Each says only what its data supports."""

from collections import Counter
from collections.abc import Iterable, Iterator

from reports.report.gaps import REFERENCES, Comparison, Score, compare_loadings, compare_plans, mean_gap
from reports.report.loading_tables import is_exact, limit_text, missed
from reports.report.pairs import SIGNIFICANCE, p_value
from reports.report.plan_tables import plan_duels
from reports.report.split import mean_splits
from reports.report.table import counted
from reports.study.design import is_built_in
from reports.study.results import Study

ASSUMPTION = (
    "Bounds and proofs of optimality for plans assume that a period's duration is convex in the groups' "
    "workloads. This has held in every numerical test, but we know of no proof for groups of several machines. "
    "Makespans and loading results do not depend on it."
)
NAMED = 3  # Instances named in one sentence.


def findings(study: Study) -> list[str]:
    """The findings, the most important first."""
    sentences = []
    for priorities in study.settings["priorities"]:
        comparison = compare_plans(study, priorities)
        lead = "" if study.settings["priorities"] == ["strict"] else f"{priorities.capitalize()} priorities. "
        sentences += [lead + sentence for sentence in _about_plans(study, comparison)]
    return [*sentences, *_about_loadings(study, compare_loadings(study))]


def _about_plans(study: Study, comparison: Comparison) -> Iterator[str]:
    if not comparison.references:
        yield "No run has finished yet."
    if comparison.solved:
        yield _distance(comparison)
    yield from _failures(comparison)
    if hopeless := [name for name, reference in comparison.references.items() if reference.infeasible]:
        yield f"Proved to have no plan, and left out of the means: {_some(hopeless)}."
    if comparison.solved:
        yield from _papers_gap(study, comparison)
        yield from _winner(comparison)


def _distance(comparison: Comparison) -> str:
    proved, total, to = comparison.proved, len(comparison.references), comparison.yardstick
    if total == 1:
        opening = "The optimum of the one instance is proved." if proved else "No optimum is proved."
        return f"{opening} The gap to {REFERENCES[to]} is {_gap_list(comparison, to)}."
    if not proved:
        return f"No optimum is proved. The mean gap to {REFERENCES[to]} is {_gap_list(comparison, to)}."
    if proved == total:
        return f"All {total} optima are proved. The mean gap to the optimum is {_gap_list(comparison, to)}."
    text = (
        f"The optimum is proved for {proved} of {total} instances. "
        f"There, the mean gap to it is {_gap_list(comparison, to)}."
    )
    if proved < comparison.solved:
        text += f" Over all instances, the mean gap to the best bound is {_gap_list(comparison, 'bound')}."
    return text


def _gap_list(comparison: Comparison, to: str) -> str:
    parts = []
    for label, scores in comparison.solvers.items():
        if (gap := mean_gap(scores, to)) is not None:
            caveat = " (failures aside)" if any(score.failed for score in scores) else ""
            parts.append(f"{_share(gap)} for {label}{caveat}")
    return _joined(parts)


def _failures(comparison: Comparison) -> Iterator[str]:
    for label, scores in comparison.solvers.items():
        if failed := [score for score in scores if score.failed]:
            yield f"{label} failed in {len(failed)} of {counted(len(scores), 'run')} ({_statuses(failed)})."


def _papers_gap(study: Study, comparison: Comparison) -> Iterator[str]:
    splits = mean_splits(study, comparison)
    for label, split in splits.items():
        if not all(score.optimal for score in comparison.solvers[label]) and label.startswith("Method"):
            loose = split.unresolved > 5 * comparison.tolerance
            yield (
                f"{label} is {_share(sum(split))} from the appendix bound. Of that, {'at least ' * loose}"
                f"{_points(split.slack)} points are the bound's own slack, {_points(split.selection)} are lost in "
                f"selecting orders and {_points(split.loading)} in grouping and loading"
                + (f"; {_points(split.unresolved)} are unresolved." if loose else ".")
            )
    bounded = [r for r in comparison.references.values() if r.best and r.bound and r.appendix]
    if bounded and not any(label.startswith("Method") for label in splits):
        whole = sum(1 - (r.appendix or 0) / (r.best or 1) for r in bounded) / len(bounded)
        rest = sum(1 - (r.bound or 0) / (r.best or 1) for r in bounded) / len(bounded)
        yield f"The best plans found are {_share(whole)} from the appendix bound and {_share(rest)} from our best."


def _winner(comparison: Comparison) -> Iterator[str]:
    """The best solver against the best of those that it does not tie with throughout."""
    gaps = {label: mean_gap(scores, "best", failure=1.0) for label, scores in comparison.solvers.items()}
    ranked = sorted((label for label in gaps if gaps[label] is not None), key=lambda label: gaps[label] or 0)
    found = {frozenset(duel[:2]): duel for duel in plan_duels(comparison)}
    rivals = [found[pair] for label in ranked[1:] if (pair := frozenset((ranked[0], label))) in found]
    duel = next((duel for duel in rivals if duel.adjusted_p is not None), None)
    if duel is None:
        if rivals:
            yield "The methods tie on every instance."
        return
    wins, ties, losses = duel.result[:3] if duel.first == ranked[0] else duel.result[2::-1]
    rival = duel.second if duel.first == ranked[0] else duel.first
    if wins + ties + losses == 1:
        yield f"{ranked[0]} beats {rival} on the one instance, which is too few for a test."
        return
    p = p_value(duel.adjusted_p).text
    verdict = "significant" if (duel.adjusted_p or 0) < SIGNIFICANCE else "not significant"
    yield (
        f"{ranked[0]} beats {rival} on {counted(wins, 'instance')}, ties on {ties} and loses on {losses}. "
        f"The difference is {verdict} (Wilcoxon with Holm's correction, p {'< ' + p[1:] if '<' in p else '= ' + p})."
    )


def _about_loadings(study: Study, comparison: Comparison) -> Iterator[str]:
    for label, scores in comparison.solvers.items():
        if label == "heuristic" or not is_built_in(label):
            yield _about_heuristic(
                "The built-in loading heuristic" if label == "heuristic" else label, scores, comparison
            )
    reaches = [_reach(label, scores) for label, scores in comparison.solvers.items() if is_exact(label)]
    if reaches:
        yield f"Under {limit_text(study)} a loading problem, {_joined(reaches)}."


def _about_heuristic(name: str, scores: list[Score], comparison: Comparison) -> str:
    feasible = sum(score.reference.best is not None for score in scores)
    proved = sum(score.reference.optimum is not None for score in scores)
    if not feasible:
        text = (
            f"{name} found no loading, like every other loader, in {counted(len(scores), 'sampled problem')}."
        )
    else:
        text = f"{name} finds a loading for {feasible - missed(scores)} of the {feasible} sampled problems known to have one."
    if (gap := mean_gap(scores, "optimum")) is not None:
        text += (
            f" It is optimal on {sum(score.optimal for score in scores)} of the {proved} with a proved optimum, "
            f"and the loadings it finds for those are {_share(gap)} from it on average."
        )
    elif not comparison.proved and (gap := mean_gap(scores, "best")) is not None:
        text += f" No optimum is proved; its mean gap to the best known is {_share(gap)}."
    if faults := [score for score in scores if score.failed and score.run.status != "unknown"]:
        text += f" Faults: {_statuses(faults)}."
    return text


def _reach(label: str, scores: list[Score]) -> str:
    unsettled = [score.run.operations for score in scores if not score.settled]
    if not unsettled:
        return f"{label} settles all {len(scores)} (up to {max(s.run.operations for s in scores)} operations)"
    return f"{label} settles {len(scores) - len(unsettled)} of {len(scores)} (first failing at {min(unsettled)} operations)"


def _statuses(scores: Iterable[Score]) -> str:
    return ", ".join(
        f"{count} {status}" for status, count in Counter(s.run.status for s in scores).most_common()
    )


def _points(share: float) -> str:
    return f"{100 * share:z.{1 if share >= 0.01 else 2}f}"


def _share(share: float) -> str:
    return f"{_points(share)}%"


def _joined(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _some(names: list[str]) -> str:
    return _joined(names[:NAMED] + [f"{len(names) - NAMED} more"] * (len(names) > NAMED))

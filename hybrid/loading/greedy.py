"""LPT and MULTIFIT for unequal bins with tool sharing.

Every variant places one operation at a time, and labels it with the extra slots that it would need on
each group. LPT makes one pass. MULTIFIT caps each group at `limit × target` and bisects on the limit.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from formulations.jit import inner, kernel, popcount
from formulations.loading import LoadingProblem

LPT, MULTIFIT = range(2)
LONGEST, BULKIEST, DENSEST = range(3)
IN_ORDER, BY_REGRET, BY_SCORE = range(3)
LOWEST_RATIO, LOWEST_FILL, FIRST_FIT, BEST_FIT, FEWEST_SLOTS, MOST_SHARED = range(6)

BISECTIONS = 8


class Variant(NamedTuple):
    scheme: int
    order: int  # How operations are sorted: by workload, by slots, or by workload per slot.
    pick: int  # Which goes next. All but IN_ORDER label every waiting operation at every step.
    place: int  # How an operation scores each group that it fits. The lowest score wins.


VARIANTS = {
    "lpt": Variant(LPT, LONGEST, IN_ORDER, LOWEST_RATIO),
    "lpt-slots": Variant(LPT, LONGEST, IN_ORDER, LOWEST_FILL),
    "lpt-regret": Variant(LPT, LONGEST, BY_REGRET, LOWEST_FILL),
    "multifit": Variant(MULTIFIT, LONGEST, IN_ORDER, FIRST_FIT),
    "multifit-best": Variant(MULTIFIT, LONGEST, IN_ORDER, BEST_FIT),
    "multifit-dense": Variant(MULTIFIT, DENSEST, IN_ORDER, FIRST_FIT),
    "multifit-share": Variant(MULTIFIT, LONGEST, IN_ORDER, FEWEST_SLOTS),
    "multifit-slots": Variant(MULTIFIT, BULKIEST, IN_ORDER, FEWEST_SLOTS),
    "multifit-regret": Variant(MULTIFIT, BULKIEST, BY_REGRET, FEWEST_SLOTS),
    "multifit-cluster": Variant(MULTIFIT, BULKIEST, BY_SCORE, MOST_SHARED),
}


class _Data(NamedTuple):
    work: Any
    targets: Any
    masks: Any
    own: Any
    sizes: Any
    magazine: int
    bound: float


class _Pass(NamedTuple):
    groups: Any  # Of each operation, or -1.
    load: Any
    used: Any
    held: Any  # Each group's tools, as a bit set.
    labels: Any  # operations × groups: the extra slots.


@inner
def _extra_slots(data: _Data, state: _Pass, op: int, group: int) -> int:
    slots = data.own[op]
    for word in range(data.masks.shape[1]):
        slots += popcount(data.masks[op, word] & ~state.held[group, word])
    return slots


@inner
def _score(data: _Data, state: _Pass, op: int, group: int, place: int, limit: float) -> float:
    extra = state.labels[op, group]
    load = state.load[group] + data.work[op]
    target = data.targets[group]
    if state.used[group] + extra > data.magazine or load > limit * target:
        return np.inf
    if place == FIRST_FIT:
        return -target
    if place == BEST_FIT:
        return limit * target - load
    ratio = load / (target * data.bound)
    if place == LOWEST_RATIO:
        return ratio
    if place == LOWEST_FILL:
        return ratio + (state.used[group] + 4 * extra) / data.magazine
    tie_break = 0.5 * ratio / (1 + ratio)
    if place == FEWEST_SLOTS:
        return extra + tie_break
    return (extra + tie_break) / (data.sizes[op] + 1)


@inner
def _one_pass(data: _Data, state: _Pass, order: Any, pick: int, place: int, limit: float, flag: Any) -> float:
    """Place every operation. Returns the ratio, or infinity once an operation fits nowhere."""
    count, groups = state.labels.shape
    for group in range(groups):
        state.load[group] = 0.0
        state.used[group] = 0
        for word in range(data.masks.shape[1]):
            state.held[group, word] = 0
    for op in range(count):
        state.groups[op] = -1
    ratio = 0.0
    changed = -1
    for step in range(count):
        if pick != IN_ORDER and flag[0]:
            return np.inf
        chosen, home, urgency = -1, -1, -np.inf
        first, last = (step, step + 1) if pick == IN_ORDER else (0, count)
        for position in range(first, last):
            op = order[position]
            if state.groups[op] >= 0:
                continue
            best, second, best_group = np.inf, np.inf, -1
            for group in range(groups):
                if pick == IN_ORDER or changed < 0 or group == changed:
                    state.labels[op, group] = _extra_slots(data, state, op, group)
                score = _score(data, state, op, group, place, limit)
                if score < best:
                    best, second, best_group = score, best, group
                elif score < second:
                    second = score
            if best_group < 0:
                return np.inf
            need = second - best if pick == BY_REGRET else -best
            if need > urgency:
                chosen, home, urgency = op, best_group, need
        state.groups[chosen] = changed = home
        state.load[home] += data.work[chosen]
        state.used[home] += state.labels[chosen, home]
        for word in range(data.masks.shape[1]):
            state.held[home, word] |= data.masks[chosen, word]
        if state.load[home] > ratio * data.targets[home]:
            ratio = state.load[home] / data.targets[home]
    return ratio


@kernel(
    "f8(f8[::1], f8[::1], u8[:, ::1], i8[::1], i8[::1], i8, f8, i8[:, ::1], i8[:, ::1], u1[::1],"
    " i8[::1], i8[::1], f8[::1], i8[::1], u8[:, ::1], i8[:, ::1])"
)
def _run(
    work: Any, targets: Any, masks: Any, own: Any, sizes: Any, magazine: int, bound: float,
    variants: Any, orders: Any, flag: Any,
    best: Any, groups: Any, load: Any, used: Any, held: Any, labels: Any,
) -> float:  # fmt: skip
    data = _Data(work, targets, masks, own, sizes, magazine, bound)
    state = _Pass(groups, load, used, held, labels)
    loosest = 0.0  # A limit that binds no group.
    for op in range(len(work)):
        loosest += 2 * work[op]
    lowest_target = np.inf
    for group in range(len(targets)):
        if targets[group] < lowest_target:
            lowest_target = targets[group]
    loosest /= lowest_target

    best_ratio = np.inf
    for index in range(len(variants)):
        order, pick, place = orders[variants[index, 1]], variants[index, 2], variants[index, 3]
        low, high, limit = bound, np.inf, loosest
        for _ in range(1 + BISECTIONS if variants[index, 0] == MULTIFIT else 1):
            ratio = _one_pass(data, state, order, pick, place, limit, flag)
            if ratio < best_ratio:
                best_ratio = ratio
                for op in range(len(work)):
                    best[op] = groups[op]
            if flag[0] or best_ratio <= bound * (1 + 1e-12):
                return best_ratio
            if ratio < high:
                high = ratio
            elif high == np.inf:
                break
            else:
                low = limit
            # The harmonic mean is below twice `low`, however poor the first pass was.
            limit = 2 / (1 / low + 1 / high)
    return best_ratio


def best_of(
    problem: LoadingProblem, variants: NDArray[np.int64], bound: float, flag: NDArray[np.uint8]
) -> NDArray[np.int64] | None:
    """Each operation's group in the best loading that these rows of `Variant` find, if they find one."""
    work = problem.workloads
    masks, own = problem.tool_sets
    sizes = own + np.bitwise_count(masks).sum(axis=1, dtype=np.int64)
    count, groups = len(work), len(problem.targets)
    orders = np.array([-work, -sizes, work / (-1 - sizes)]).argsort(kind="stable")
    best = np.empty(count, np.int64)
    ratio = _run(
        work, np.array(problem.targets, np.float64), masks, own, sizes, problem.magazine, bound or 1.0,
        variants, orders, flag,
        best, np.empty(count, np.int64), np.empty(groups), np.empty(groups, np.int64),
        np.empty((groups, masks.shape[1]), np.uint64), np.empty((count, groups), np.int64),
    )  # fmt: skip
    return best if ratio < np.inf else None

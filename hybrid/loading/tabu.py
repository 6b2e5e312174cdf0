"""Tabu search over moves and swaps: it repairs overfull magazines, then lowers the ratio.

Both are one task. A group is violated when its tools overflow the magazine or its workload passes
`limit × target`; the search drives the weighted violation to zero, then sets the limit just below the
ratio reached. A violation that persists gains weight, which leads out of local minima (Morris's breakout).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from formulations.jit import inner, kernel, popcount
from formulations.loading import LoadingProblem

SLOTS, WORKLOAD = range(2)


class _Data(NamedTuple):
    work: Any
    targets: Any
    masks: Any
    own: Any
    magazine: int


class _State(NamedTuple):
    groups: Any  # Of each operation. Its last entry belongs to a blank operation: a swap with it is a move.
    load: Any
    private: Any  # Each group's slots for tools that one operation alone uses.
    held: Any  # Each group's tools, as a bit set,
    shared: Any  # and those that two of its operations use.
    weights: Any  # groups × (SLOTS, WORKLOAD)
    tabu: Any  # operations × groups: the step from which the operation may return.


@inner
def _recount(data: _Data, state: _State, group: int) -> None:
    state.load[group] = 0.0
    state.private[group] = 0
    for word in range(data.masks.shape[1]):
        state.held[group, word] = 0
        state.shared[group, word] = 0
    for op in range(len(state.groups)):
        if state.groups[op] == group:
            state.load[group] += data.work[op]
            state.private[group] += data.own[op]
            for word in range(data.masks.shape[1]):
                state.shared[group, word] |= state.held[group, word] & data.masks[op, word]
                state.held[group, word] |= data.masks[op, word]


@inner
def _slots_after(data: _Data, state: _State, group: int, leaving: int, joining: int) -> int:
    slots = state.private[group] - data.own[leaving] + data.own[joining]
    for word in range(data.masks.shape[1]):
        kept = (state.held[group, word] & ~data.masks[leaving, word]) | state.shared[group, word]
        slots += popcount(kept | data.masks[joining, word])
    return slots


@inner
def _slot_cost(data: _Data, state: _State, group: int, leaving: int, joining: int) -> float:
    over = _slots_after(data, state, group, leaving, joining) - data.magazine
    return state.weights[group, SLOTS] * over if over > 0 else 0.0


@inner
def _workload_cost(data: _Data, state: _State, group: int, change: float, limit: float) -> float:
    over = state.load[group] + change - limit * data.targets[group]
    return state.weights[group, WORKLOAD] * over if over > 0 else 0.0


@inner
def _best_exchange(
    data: _Data, state: _State, costs: Any, limit: float, step: int
) -> tuple[float, int, int, int]:
    """The best change of cost from sending an operation of a violated group away, perhaps for a partner."""
    blank = len(state.groups) - 1
    best = (np.inf, -1, -1, -1)
    for op in range(blank):
        home = state.groups[op]
        if costs[home] == 0:
            continue
        for index in range(blank + len(costs)):
            partner, away = (index, state.groups[index]) if index < blank else (blank, index - blank)
            if away == home or state.tabu[op, away] > step or state.tabu[partner, home] > step:
                continue
            moved = data.work[op] - data.work[partner]
            change = _workload_cost(data, state, home, -moved, limit) - costs[home]
            change += _workload_cost(data, state, away, moved, limit) - costs[away]
            if change < best[0]:
                change += _slot_cost(data, state, away, partner, op)
                if change < best[0]:
                    change += _slot_cost(data, state, home, op, partner)
                    if change < best[0]:
                        best = (change, op, partner, away)
    return best


@kernel(
    "f8(f8[::1], f8[::1], u8[:, ::1], i8[::1], i8, f8, i8, i8, u1[::1],"
    " i8[::1], i8[::1], f8[::1], i8[::1], u8[:, ::1], u8[:, ::1], f8[:, ::1], i8[:, ::1], f8[::1])"
)
def _search(
    work: Any, targets: Any, masks: Any, own: Any, magazine: int, bound: float,
    patience: int, steps: int, flag: Any,
    best: Any, groups: Any, load: Any, private: Any, held: Any, shared: Any, weights: Any, tabu: Any,
    costs: Any,
) -> float:  # fmt: skip
    data = _Data(work, targets, masks, own, magazine)
    state = _State(groups, load, private, held, shared, weights, tabu)
    blank = len(groups) - 1
    total_work, total_slots = 0.0, 1
    for group in range(len(targets)):
        _recount(data, state, group)
    for op in range(blank):
        total_work += work[op]
        if groups[op] < 0:
            fewest = np.inf
            for group in range(len(targets)):
                slots = _slots_after(data, state, group, blank, op)
                if slots < fewest:
                    fewest, groups[op] = slots, group
            _recount(data, state, groups[op])
    for group in range(len(targets)):
        total_slots += _slots_after(data, state, group, blank, blank)
    exchange_rate = total_slots / total_work if total_work > 0 else 1.0  # Slots per unit of workload.

    best_ratio = limit = np.inf
    give_up = 0
    for step in range(steps):
        ratio = 0.0
        for group in range(len(targets)):
            if _slots_after(data, state, group, blank, blank) > magazine:
                ratio = np.inf
            elif load[group] / targets[group] > ratio:
                ratio = load[group] / targets[group]
        if ratio < best_ratio or step == 0:
            best_ratio, limit, give_up = ratio, ratio * (1 - 1e-7), step + patience
            for op in range(blank):
                best[op] = groups[op]
            for group in range(len(targets)):
                weights[group, SLOTS], weights[group, WORKLOAD] = 1.0, exchange_rate
        if step >= give_up or limit <= bound or flag[0]:
            break
        for group in range(len(targets)):
            costs[group] = _slot_cost(data, state, group, blank, blank)
            costs[group] += _workload_cost(data, state, group, 0.0, limit)
        change, op, partner, away = _best_exchange(data, state, costs, limit, step)
        if change >= 0:
            for group in range(len(targets)):
                if _slot_cost(data, state, group, blank, blank) > 0:
                    weights[group, SLOTS] += 1.0
                if load[group] > limit * targets[group]:
                    weights[group, WORKLOAD] += exchange_rate
        if op >= 0:
            home = groups[op]
            groups[op] = away
            tabu[op, home] = step + 3 + step % 5
            if partner != blank:
                groups[partner] = home
                tabu[partner, away] = step + 3 + step % 3
            _recount(data, state, home)
            _recount(data, state, away)
    return best_ratio


def improve(
    problem: LoadingProblem,
    start: NDArray[np.int64] | None,
    bound: float,
    patience: int,
    flag: NDArray[np.uint8],
) -> NDArray[np.int64] | None:
    """A loading at least as good as `start`, if any is found. It gives up after `patience` idle steps."""
    masks, own = problem.tool_sets
    (count, words), groups = masks.shape, len(problem.targets)
    # Large problems get fewer steps, so that a call costs about the same at any size.
    steps = min(10 * patience, 1 + patience * 500_000 // ((count + groups) * (count + 1) * (words + 2)))
    work, padded_own = np.zeros(count + 1), np.zeros(count + 1, np.int64)
    padded_masks = np.zeros((count + 1, words), np.uint64)
    work[:count], padded_own[:count], padded_masks[:count] = problem.workloads, own, masks
    current = np.full(count + 1, -1)
    if start is not None:
        current[:count] = start
    best = np.empty(count, np.int64)
    ratio = _search(
        work, np.array(problem.targets, np.float64), padded_masks, padded_own, problem.magazine, bound,
        patience, steps, flag,
        best, current, np.empty(groups), np.empty(groups, np.int64),
        np.empty((groups, words), np.uint64), np.empty((groups, words), np.uint64),
        np.empty((groups, 2)), np.zeros((count + 1, groups), np.int64), np.empty(groups),
    )  # fmt: skip
    return best if ratio < np.inf else None

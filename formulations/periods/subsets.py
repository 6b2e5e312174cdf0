"""The compiled search through the loadings of one grouping, one group's subset of operations at a time.

It adds to a *front* every loading that could still be part of a period shorter than the cutoff and
that no member of the front dominates. docs/mathematics.md lists the pruning rules with their reasons.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from formulations.jit import inner, kernel, popcount
from formulations.network import Floats, Ints, fill_pace, joint
from formulations.periods.dominance import MIDDLE, beaten, favour

# Entries of `reals` and `counts`, through which the caller and the search share their state.
CUTOFF, SLACK, FLOOR, FAVOURED = 0, 1, 2, 3
MEMBERS, WORK, LIMIT, RECENT = 0, 1, 2, 3
# Columns of a frame: the group being filled, the next operation, the branch, and slots in and out.
_LEVEL, _NEXT, _BRANCH, _OWN_IN, _OWN_OUT, _FIRST, _FREE = range(7)


@inner
def _dominated(pace: Floats, front: Floats, counts: Ints, slack: float) -> bool:
    pallets = len(pace) - 1
    for turn in range(counts[MEMBERS]):
        member = counts[RECENT] + turn  # The member that dominated last will most likely do so again.
        member -= counts[MEMBERS] if member >= counts[MEMBERS] else 0
        if front[member, pallets] <= pace[pallets] * slack:
            n = 2  # With one pallet, every loading takes the whole workload.
            while n < pallets and front[member, n] <= pace[n] * slack:
                n += 1
            if n >= pallets:
                counts[RECENT] = member
                return True
    counts[WORK] += counts[MEMBERS] // 8
    return False


@inner
def _hopeless(state: Any, level: int, least: float, most: float) -> bool:
    """Whether nothing is gained by any workload in least..most for this group. Leaves the bound in `pace`."""
    sizes, suffixes, rest, front, reals, counts, workloads, tails, pace, scratch, box = state
    workloads[level] = least
    left = max(0.0, tails[level, 0] - most)
    for n in range(len(pace)):
        pace[n] = left * suffixes[level + 1, n]
    fill_pace(workloads, sizes, level + 1, pace, scratch)
    counts[WORK] += len(pace) * (level + 2) // 4
    if joint(pace, rest) >= reals[CUTOFF]:
        return True
    if reals[FAVOURED] < np.inf and beaten(pace, box, reals[FLOOR], reals[CUTOFF]):
        return True
    return _dominated(pace, front, counts, reals[SLACK])


@inner
def _narrow(state: Any, window: Floats, level: int) -> None:
    """Shrink the range of workloads worth giving to this group, from both ends."""
    sizes, workloads, tails = state[0], state[6], state[7]
    kept, total = workloads[level], tails[level, 0]
    alike = sizes[level] == sizes[-1]
    even = total / (len(sizes) - level)
    if alike and _hopeless(state, level, even, even):
        window[level, 0] = np.inf
    for side in range(2):
        if window[level, 0] > window[level, 1]:
            break
        edge = min(total, window[level, side])
        far = even if alike else min(total, window[level, 1 - side])
        step = (far - edge) / 2
        for _ in range(9 if alike else 16 if level else 100):
            # Among equal groups every pace worsens away from the even split, so one point speaks for
            # all beyond it. Otherwise the whole interval must be bounded.
            trial = edge + step
            near = trial if alike else edge
            if _hopeless(state, level, min(near, trial), max(near, trial)):
                window[level, side] = edge = trial
                step *= 0.5 if alike else 1.2
                step = step if abs(step) < abs(far - edge) else far - edge
            else:
                step *= 0.5
    workloads[level] = kept


@inner
def _admit(pace: Floats, groups: Ints, label: int, front: Floats, loadings: Ints, counts: Ints) -> None:
    """Put a loading on the front, in place of the members that it dominates."""
    member = 0
    while member < counts[MEMBERS]:
        n = 2
        while n < len(pace) and pace[n] <= front[member, n]:
            n += 1
        if n < len(pace):
            member += 1
            continue
        counts[MEMBERS] -= 1
        for n in range(len(pace)):
            front[member, n] = front[counts[MEMBERS], n]
        for op in range(len(groups) + 1):
            loadings[member, op] = loadings[counts[MEMBERS], op]
    for n in range(len(pace)):
        front[member, n] = pace[n]
    for op in range(len(groups)):
        loadings[member, op] = groups[op]
    loadings[member, len(groups)] = label
    counts[MEMBERS], counts[RECENT] = member + 1, member


@kernel(
    "b1(u8[:, ::1], i8[::1], f8[::1], i8, i8[::1], f8[:, ::1], f8[::1], f8[::1], f8[:, ::1], i8,"
    " f8[:, ::1], i8[:, ::1], f8[::1], i8[::1], u1[::1])"
)
def search_grouping(
    masks: NDArray[np.uint64],
    own: Ints,
    loads: Floats,
    magazine: int,
    sizes: Ints,
    suffixes: Floats,
    rest: Floats,
    real_rest: Floats,
    box: Floats,
    label: int,
    front: Floats,
    loadings: Ints,
    reals: Floats,
    counts: Ints,
    flag: NDArray[np.uint8],
) -> bool:
    """Search two or more groups, largest first and none empty. Returns whether the search finished.

    Row g of `suffixes` is the envelope of groups g onwards. `rest` bounds the other types' pace from
    below. `real_rest` is a pace that they do reach, or empty; with it each loading lowers the cutoff.
    `box` holds every pace of theirs that matters, or is empty; with it one favourite dominates far more.
    """
    count, words = masks.shape
    last = len(sizes) - 1
    depth = (count + 1) * last + 1
    frames = np.empty((depth, 7), np.int64)
    inside = np.empty((depth, words), np.uint64)
    outside = np.empty((depth, words), np.uint64)
    load = np.empty(depth, np.float64)
    todo = np.empty((last + 1, count + 1), np.int64)  # The operations left at each level, then how many.
    groups = np.empty(count, np.int64)
    tails = np.empty((last + 1, count + 1), np.float64)
    window = np.empty((last + 1, 2), np.float64)
    workloads = np.empty(last + 1, np.float64)
    pace = np.empty(len(rest), np.float64)
    scratch = np.empty((2, len(rest)), np.float64)
    state = sizes, suffixes, rest, front, reals, counts, workloads, tails, pace, scratch, box

    for op in range(count):
        groups[op] = 0
    top, opening = -1, 0
    while top >= 0 or opening >= 0:
        if opening >= 0:  # Start on a group, with the operations that the groups before it left.
            level, opening, left = opening, -1, 0
            for op in range(count):
                if groups[op] >= level:
                    todo[level, left] = op
                    left += 1
            todo[level, count] = left
            tails[level, left] = 0.0
            for place in range(left - 1, -1, -1):
                tails[level, place] = tails[level, place + 1] + loads[todo[level, place]]
            if left <= last - level:
                continue
            stale = level
            if level == last:
                if counts[MEMBERS] == len(front):
                    return False
                _admit(pace, groups, label, front, loadings, counts)
                if len(real_rest):
                    reals[CUTOFF] = min(reals[CUTOFF], joint(pace, real_rest))
                if len(box) and joint(pace, box[MIDDLE]) < reals[FAVOURED]:
                    reals[FAVOURED] = joint(pace, box[MIDDLE])
                    favour(pace, reals[SLACK], box)
                stale = 0
            else:
                window[level, 0], window[level, 1] = 0.0, np.inf
                # Of two equal groups, the first has the heavier of their heaviest operations.
                after = frames[top, _FIRST] if level and sizes[level] == sizes[level - 1] else -1
                top += 1
                for column in range(7):
                    frames[top, column] = 0
                frames[top, _LEVEL], frames[top, _FIRST], frames[top, _FREE] = level, -2 - after, magazine
                load[top] = 0.0
                for word in range(words):
                    inside[top, word] = outside[top, word] = 0
            for active in range(stale, min(level + 1, last)):
                _narrow(state, window, active)
            continue

        level, place, branch = frames[top, _LEVEL], frames[top, _NEXT], frames[top, _BRANCH]
        frames[top, _BRANCH] += 1
        left, wanted = todo[level, count], window[level, 0] - load[top]
        if branch == 2 or load[top] > window[level, 1] or tails[level, place] < wanted:
            top -= 1
            continue
        first = frames[top, _FIRST]  # Negative while the group is empty.
        if place == left:
            frames[top, _BRANCH] = 2
            if first >= 0 and not _hopeless(state, level, load[top], load[top]):
                opening = level + 1
            continue
        if branch == 0:
            counts[WORK] += 1
            if counts[WORK] > counts[LIMIT] or flag[0]:
                return False
            for later in range(place, left):  # Can the operations that still fit reach the window?
                if wanted <= 0:
                    break
                op = todo[level, later]
                added = own[op]
                for word in range(words):
                    added += popcount(masks[op, word] & ~inside[top, word])
                if added <= frames[top, _FREE]:
                    wanted -= loads[op]
            if wanted > 0:
                top -= 1
                continue

        op, child = todo[level, place], top + 1
        for column in range(7):
            frames[child, column] = frames[top, column]
        frames[child, _NEXT], frames[child, _BRANCH] = place + 1, 0
        if branch == 0:
            slots = frames[child, _OWN_IN] = frames[top, _OWN_IN] + own[op]
            for word in range(words):
                inside[child, word] = inside[top, word] | masks[op, word]
                outside[child, word] = outside[top, word]
                slots += popcount(inside[child, word])
            if slots <= magazine and (first >= 0 or op > -2 - first):
                frames[child, _FIRST], frames[child, _FREE] = first if first >= 0 else op, magazine - slots
                groups[op], load[child], top = level, load[top] + loads[op], child
        elif place > 0 or sizes[level] != sizes[last]:  # If all groups left are equal, this takes the first.
            slots = frames[child, _OWN_OUT] = frames[top, _OWN_OUT] + own[op]
            for word in range(words):
                inside[child, word] = inside[top, word]
                outside[child, word] = outside[top, word] | masks[op, word]
                slots += popcount(outside[child, word])
            if slots <= (last - level) * magazine:
                groups[op], load[child], top = level + 1, load[top], child
    return True

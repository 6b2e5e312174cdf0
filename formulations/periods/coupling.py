"""Choosing one pace for each machine type so that the whole network is fastest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from formulations.budget import Budget
from formulations.jit import kernel
from formulations.network import Floats, durations, merged


class Choice(NamedTuple):
    """The best choice found below the cutoff, if any, and a bound on all choices."""

    picks: list[int] | None
    bound: float
    work: int


def descend(options: Sequence[Floats]) -> tuple[list[int], float]:
    """A good choice and its duration: improve one type at a time until none can."""
    chosen = np.array([paces.min(axis=0) for paces in options])
    picks = [0 if len(paces) == 1 else -1 for paces in options]
    for _ in range(5):
        before = list(picks)
        for t, paces in enumerate(options):
            if len(paces) > 1:
                picks[t] = int(durations(paces, merged(chosen, t)).argmin())
                chosen[t] = paces[picks[t]]
        if picks == before:
            break
    return picks, float(merged(chosen)[-1])


def best_choice(options: Sequence[Floats], cutoff: float, limit: int, budget: Budget) -> Choice:
    """Branch and bound on sets of options, each set bounded by its envelope."""
    best, work = None, 0
    stack = [(0.0, [np.arange(len(paces)) for paces in options])]
    while stack and (work <= limit and not budget.expired()):
        _, alive = stack.pop()
        bound, passes = _reduce(options, alive, cutoff)
        work += 1000 * (passes + 1) * len(options)
        if bound >= cutoff:
            continue
        picks, duration = descend([paces[rows] for paces, rows in zip(options, alive, strict=True)])
        if duration < cutoff:
            best, cutoff = [int(rows[pick]) for rows, pick in zip(alive, picks, strict=True)], duration
        spreads = [
            np.ptp(p[rows], axis=0).sum() + (len(rows) > 1) for p, rows in zip(options, alive, strict=True)
        ]
        t = int(np.argmax(spreads))
        if len(alive[t]) > 1:
            paces = options[t][alive[t]]
            order = alive[t][np.argsort(paces[:, np.ptp(paces, axis=0).argmax()], kind="stable")]
            stack += [(bound, [*alive[:t], half, *alive[t + 1 :]]) for half in np.array_split(order, 2)]
    return Choice(best, min([cutoff, *(bound for bound, _ in stack)]), work)


def _reduce(options: Sequence[Floats], alive: list[np.ndarray], cutoff: float) -> tuple[float, int]:
    """Drop options until none goes. If a choice beats the cutoff, a best one stays. Returns a bound."""
    fast = np.array([paces[rows].min(axis=0) for paces, rows in zip(options, alive, strict=True)])
    slow = np.array([paces[rows].max(axis=0) for paces, rows in zip(options, alive, strict=True)])
    bound, passes, changed = float(merged(fast)[-1]), 0, True
    while changed and bound < cutoff:
        passes, changed = passes + 1, False
        for t, rows in enumerate(alive):
            if len(rows) == 1:
                continue
            paces, fast_rest = options[t][rows], merged(fast, t)
            times = durations(paces, fast_rest)
            bound = max(bound, float(times.min()))
            if bound >= cutoff:
                break
            keep = times < cutoff
            if cutoff < np.inf:
                scratch = np.empty((len(paces) + 2, paces.shape[1]))
                _eliminate(paces, fast_rest, merged(slow, t), bound, cutoff, keep, scratch)
            if not keep.all():
                alive[t], changed = rows[keep], True
                fast[t], slow[t] = paces[keep].min(axis=0), paces[keep].max(axis=0)
    return bound, passes


@kernel("void(f8[:, ::1], f8[::1], f8[::1], f8, f8, b1[::1], f8[:, ::1])")
def _eliminate(
    paces: Floats, fast: Floats, slow: Floats, low: float, high: float, keep: np.ndarray, weights: Floats
) -> None:
    """Drop each option that the favourite matches or beats for every rest between `fast` and `slow`.

    A network takes longer than U exactly when G(N) - U G(N-1) > 0. That expression is nested in the
    rest's pace like a polynomial in Horner's form, so its least value over the box takes one pass.
    """
    count, pallets = len(paces), len(fast) - 1
    middle, play = weights[count], weights[count + 1]
    if fast[pallets] == 0 or paces[0, pallets] == 0:
        return
    widest = 1.0
    for n in range(1, pallets + 1):
        play[n] = np.sqrt(max(1.0, slow[n] / fast[n]))
        middle[n] = fast[n] * play[n]
        widest *= play[n]
    if widest > 1e30:  # Weights lost to underflow could matter in so wide a box.
        return
    favourite, best_rate = -1, 0.0
    for option in range(count):  # The chance that the middle rest holds n pallets.
        weights[option, 0] = total = 1.0
        for n in range(1, pallets + 1):
            weights[option, n] = weights[option, n - 1] * middle[n] / paces[option, pallets - n + 1]
            total += weights[option, n]
            if total > 1e100:
                total *= 1e-100
                for earlier in range(n + 1):
                    weights[option, earlier] *= 1e-100
        rate = 0.0
        for n in range(pallets + 1):
            weights[option, n] /= total
            rate += weights[option, n] / paces[option, pallets - n] if n < pallets else 0.0
        if keep[option] and rate > best_rate:
            favourite, best_rate = option, rate
    for option in range(count):
        beaten = keep[option] and option != favourite
        for end in range(2):  # The expression is linear in U, so the two ends cover all between.
            limit = high if end else low
            least = weights[option, pallets] - weights[favourite, pallets]
            for n in range(pallets - 1, -1, -1):
                least *= play[n + 1] if least < 0 else 1 / play[n + 1]
                least += weights[option, n] * (1 - limit / paces[option, pallets - n])
                least -= weights[favourite, n] * (1 - limit / paces[favourite, pallets - n])
            beaten = beaten and least >= 0
        if beaten:
            keep[option] = False

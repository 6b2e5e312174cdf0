"""Tell a misspelt key, column or name from one that is merely different."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable

_RELATED = {
    "due": ("duedate", "duetime", "dueat", "dueby", "deadline", "date", "deliverydate"),
    "priority": ("prio", "rank", "sequence"),
    "quantity": ("qty", "amount", "count"),
    "time": ("processingtime", "cycletime", "duration"),
    "workload": ("time", "load"),
    "setup_time": ("setup",),
    "slots": ("size", "pockets"),
    "magazine": ("capacity", "slots"),
}


def squeezed(word: str) -> str:
    """A word without case, spaces and punctuation: `Machine Type` and `machine_type` are the same."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", word[:200]).casefold())


def look_alikes(names: Iterable[str]) -> list[list[str]]:
    """Groups of names that differ only in case, spaces, letter width or a final full stop."""
    groups: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        key = "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
        groups.setdefault(key, []).append(name)
    return [group for group in groups.values() if len(group) > 1]


def mistyped(word: str, choices: Collection[str]) -> str | None:
    """The choice that `word` is a slip away from: one letter added, dropped or changed, or some swapped."""
    letters = squeezed(word)
    for choice in choices:
        known = squeezed(choice)
        if (letters[:1] == known[:1] or len(known) > 5) and _one_slip(letters, known):
            return choice
    return None


def resembled(word: str, choices: Collection[str]) -> str | None:
    """The choice that `word` may stand for: a looser guess than `mistyped`."""
    letters = squeezed(word)
    by_letters = {squeezed(choice): choice for choice in choices}
    related = [choice for choice in choices if letters in _RELATED.get(choice, ())]
    close = [by_letters[match] for match in difflib.get_close_matches(letters, by_letters, n=1, cutoff=0.75)]
    return mistyped(word, choices) or next(iter(related + close), None)


def _one_slip(first: str, second: str) -> bool:
    if len(first) == len(second):
        changed = sum(a != b for a, b in zip(first, second, strict=True))
        return changed <= 1 or sorted(first) == sorted(second)
    short, long = sorted((first, second), key=len)
    return any(long[:index] + long[index + 1 :] == short for index in range(len(long)))

"""Tell a misspelt key or column from one that is merely extra."""

import difflib
import re
from collections.abc import Iterable

_SYNONYMS = {
    "due": ("duedate", "duetime", "dueat", "dueby", "dueon", "deadline", "deliverydate"),
    "priority": ("prio", "rank"),
    "quantity": ("qty", "amount"),
    "time": ("processingtime", "cycletime", "unittime", "duration"),
    "setup_time": ("setup",),
    "slots": ("size", "pockets"),
    "magazine": ("capacity", "magazinesize", "magazinecapacity", "magazineslots"),
    "tools": ("toollist", "toolset", "tooling"),
}


def squeezed(word: str) -> str:
    """A word without case, spaces and punctuation: `Machine Type` and `machine_type` are the same."""
    return re.sub(r"[\W_]+", "", word.casefold())


def is_synonym(word: str, known: str) -> bool:
    return squeezed(word) in (squeezed(known), *_SYNONYMS.get(known, ()))


def meant(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` probably stands for, if any."""
    by_letters = {squeezed(choice): choice for choice in choices}
    letters = squeezed(word[:100])
    for known, choice in by_letters.items():
        if is_synonym(letters, choice) or sorted(letters) == sorted(known):
            return choice
    close = difflib.get_close_matches(letters, by_letters, n=1, cutoff=0.75)
    return by_letters[close[0]] if close else None

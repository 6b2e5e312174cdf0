"""Check that JSON values have the right shape, collecting every fault. The model checks their meaning."""

import json
import logging
import math
from collections.abc import Callable
from typing import Any, TypeVar

from fmsplan.files.json_text import Repeating
from fmsplan.files.limits import MAX_FAULTS, MAX_VALUES
from fmsplan.files.spelling import meant
from formulations.errors import Fault, InputError, Place

T = TypeVar("T")

_MARKERS = {"a plan": "periods", "a loading problem": "targets", "an instance": "machine_types"}


class Node:
    """A JSON value and its place. Asked for the wrong shape, it notes a fault and gives a stand-in."""

    def __init__(self, value: Any, place: Place, document: "Document") -> None:
        self.value, self.place, self.document = value, place, document

    def __getitem__(self, key: str) -> "Node":
        value = self.value.get(key) if isinstance(self.value, dict) else None
        return Node(value, (*self.place, key), self.document)

    def fault(self, cause: str) -> None:
        self.document.fault(self.place, cause)

    def refuse(self, wanted: str) -> None:
        found = {dict: "an object", Repeating: "an object", list: "a list"}.get(type(self.value))
        shown = found or json.dumps(self.value, ensure_ascii=False, default=str)
        self.fault(f"must be {wanted}, not {shown if len(shown) <= 60 else shown[:57] + '...'}")

    def keys(self, required: str, optional: str = "") -> None:
        """Check that this is an object with these keys, given as words."""
        if not isinstance(self.value, dict):
            return self.refuse("an object")
        known = [*required.split(), *optional.split()]
        absent = [key for key in known if key not in self.value]
        for key in getattr(self.value, "repeated", ()):
            self[key].fault("is given twice")
        for key in self.value:
            if key not in known and (intended := self.document.unknown_key(self[key], known, absent)):
                self.document.broken.add((*self.place, intended))
        for key in required.split():
            if key in absent:
                self[key].fault("is missing")

    def each(self, read: Callable[["Node"], T], most: int = MAX_VALUES) -> tuple[T, ...]:
        """Read every item of a list."""
        if not isinstance(self.value, list):
            self.refuse("a list")
            return ()
        if len(self.value) > most:
            self.fault(f"{len(self.value):,} entries are above the limit of {most:,}")
            raise InputError(self.document.faults)
        return tuple(read(Node(item, (*self.place, i), self.document)) for i, item in enumerate(self.value))

    def optional(self, read: Callable[["Node"], T], default: Any = None) -> T:
        return default if self.value is None else read(self)

    def text(self) -> str:
        """Text. A whole number passes for a name, as tools often go by number."""
        if isinstance(self.value, str) and (self.value.isascii() or _is_unicode(self.value)):
            return self.value
        if type(self.value) is int:
            return str(self.value)
        if isinstance(self.value, str):
            self.fault("holds half of a Unicode character")
        else:
            self.refuse("text")
        return f"<{self.place}>"

    def texts(self) -> tuple[str, ...]:
        """A list of names, which may be left out."""
        return () if self.value is None else self.each(Node.text)

    def number(self) -> float:
        if isinstance(self.value, bool) or not isinstance(self.value, int | float):
            self.refuse("a number")
        elif isinstance(self.value, float) and not math.isfinite(self.value):
            self.refuse("a finite number")
        else:
            return self.value
        return 1

    def whole(self) -> int:
        if type(self.value) is int or (isinstance(self.value, float) and self.value.is_integer()):
            return int(self.value)
        self.refuse("a whole number")
        return 1

    def flag(self) -> bool:
        if not isinstance(self.value, bool):
            self.refuse("true or false")
        return self.value is True


class Document:
    """The faults of one document. With `extras`, keys that nobody asked for are none of our business."""

    def __init__(self, extras: bool = False) -> None:
        self.extras = extras
        self.faults: list[Fault] = []
        self.broken: set[Place | str] = set()
        self.ignored: dict[str, Place] = {}
        self._guesses: dict[tuple[str, ...], str | None] = {}

    def root(self, value: Any, kind: str, version: int) -> Node:
        """The top of the document, once it is known to be of this kind and of a version that we read."""
        node = Node(value, (), self)
        if not isinstance(value, dict):
            node.refuse(f"{kind}, which is a JSON object")
        elif _MARKERS[kind] not in value and (other := [k for k, key in _MARKERS.items() if key in value]):
            node.fault(f"is {other[0]}, but {kind} is needed")
        elif (given := node["format_version"].optional(Node.whole, version)) > version:
            node["format_version"].fault(f"{given} is newer than {version}, the latest known; update fmsplan")
        elif given < 1:
            node["format_version"].refuse("at least 1")
        if self.faults:
            raise InputError(self.faults)
        return node

    def fault(self, place: Place | str, cause: str) -> None:
        """Note a fault, unless it only follows from one at the same place or above it."""
        if not any(place[:length] in self.broken for length in range(len(place) + 1)):
            self.broken.add(place)
            self.faults.append(Fault(place, cause))
        if len(self.faults) >= MAX_FAULTS:
            raise InputError(self.faults)

    def unknown_key(self, node: Node, known: list[str], absent: list[str]) -> str | None:
        """Refuse a misspelt key and give the key meant. Any other key is ignored, with a warning."""
        key = str(node.place[-1])
        choices = absent if self.extras else known
        if (key, *choices) not in self._guesses and len(self._guesses) < MAX_FAULTS:
            self._guesses[key, *choices] = meant(key, choices)
        if intended := self._guesses.get((key, *choices)):
            node.fault(f"unknown key; did you mean {intended!r}?")
        elif not self.extras and len(self.ignored) < 10:
            self.ignored.setdefault(key, node.place)
        return intended

    def build(self, make: Callable[[], T], source: str = "") -> T:
        """What `make` gives, or an error with the faults of shape and of meaning together."""
        try:
            made = make()
        except InputError as error:
            for fault in error.faults:
                self.fault(fault.place, fault.cause)
        if self.faults:
            raise InputError(self.faults)
        for place in self.ignored.values():
            logging.getLogger("fmsplan").warning("%s: %s", source, Fault(place, "unknown key, ignored"))
        return made


def _is_unicode(text: str) -> bool:
    return not any("\ud800" <= letter <= "\udfff" for letter in text)

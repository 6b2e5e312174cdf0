"""Dates as people type them: 2026-03-04, 4.3.2026, 3/4/26, 4 Mar 2026, each with or without a time."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time

from fmsplan.files.faults import shown

_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_TIME = re.compile(r"(?:,? |t)(\d{1,2}):(\d\d)(?::(\d\d))? ?([ap]m)?$")
_DATE = re.compile(r"(\w+?)(?:st|nd|rd|th)?[-/., 年]+(\w+?)(?:st|nd|rd|th)?[-/., 月]+(\d+)[.日]?")


def readings(text: str) -> dict[str, date]:
    """The date that a text stands for under each order of day, month and year that makes one of it.

    Where the spelling fixes the order, the key is "fixed".
    """
    if len(text) > 60:
        return {}
    if re.match(r"\d{4}-\d\d-\d\d", text):
        with suppress(ValueError):
            return {"fixed": (date if len(text) == 10 else datetime).fromisoformat(text)}
    text = _WEEKDAY.sub("", " ".join(unicodedata.normalize("NFKC", text).lower().split()))
    clock = _TIME.search(text)
    if not (match := _DATE.fullmatch(text[: clock.start()] if clock else text)):
        return {}
    first, second, third = match.groups()
    orders = {"dmy": (third, second, first), "mdy": (third, first, second), "ymd": (first, second, third)}
    if first.isdecimal() and len(first) == 4:
        orders = {"fixed": orders["ymd"]}
    elif not (first + second).isdecimal():
        orders = {"fixed": orders["dmy" if first.isdecimal() else "mdy"]}
    dates = {}
    for order, (year, month, day) in orders.items():
        with suppress(ValueError, OverflowError):
            value = date(_year(year), _month(month), int(day))
            dates[order] = datetime.combine(value, _time(*clock.groups())) if clock else value
    return dates


def _year(word: str) -> int:
    if len(word) not in (2, 4):
        raise ValueError(word)
    return int(word) + (0 if len(word) == 4 else 2000 if int(word) < 69 else 1900)


def _month(word: str) -> int:
    named = [number for number, name in enumerate(_MONTHS.split(), 1) if name.startswith(word)]
    return named[0] if named and len(word) >= 3 else int(word)


def _time(hour: str, minute: str, second: str | None, half: str | None) -> time:
    hours = int(hour) % 12 + 12 * (half == "pm") if half and int(hour) <= 12 else int(hour)
    return time(hours, int(minute), int(second or 0))


class DateReader:
    """Reads the dates of one column. Those that are clear settle the ones, like 03/04/2026, that are not."""

    def __init__(self, texts: Iterable[str], order: str | None) -> None:
        self.orders = [order] if order else ["dmy", "mdy"]
        for text in () if order else set(texts):
            if possible := readings(text).keys() & {"dmy", "mdy"}:
                # With dots, the day comes first in every country, unless the date itself forbids it.
                dotted = "dmy" in possible and re.match(r"\d+\. ?\d+\.", text)
                self.orders = [each for each in self.orders if each in ({"dmy"} if dotted else possible)]

    def read(self, text: str) -> date:
        """The date, or a `ValueError` with the cause."""
        dates = readings(text)
        if "fixed" in dates:
            return dates["fixed"]
        if not dates:
            raise ValueError(f"must be a number or a date such as 2026-03-04, not {shown(text)}")
        fitting = {dates[order] for order in self.orders if order in dates}
        if len(fitting) == 1:
            return fitting.pop()
        choices = ", ".join(
            f"{dates[o]} with --date-order {o}" for o in dates if o != "ymd" or len(dates) == 1
        )
        if fitting:
            raise ValueError(f"{shown(text)} is ambiguous: {choices}")
        if self.orders:
            raise ValueError(f"{shown(text)} does not fit the order {self.orders[0]}; it is {choices}")
        raise ValueError(f"the column has both day-first and month-first dates; {shown(text)} is {choices}")

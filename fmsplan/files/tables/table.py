"""The rows below a header, and their cells as names, numbers, dates and flags."""

import math
import re
from collections.abc import Callable
from datetime import date, time, timedelta
from functools import cached_property
from typing import Any, TypeVar

from fmsplan.files.faults import Findings, shown
from fmsplan.files.options import ReadOptions
from fmsplan.files.tables import numbers
from fmsplan.files.tables.dates import DateReader
from fmsplan.files.tables.header import find_header, match_columns
from fmsplan.files.tables.layout import NAME_COLUMNS, Layout
from fmsplan.files.tables.names import ERROR_VALUE, TOTAL, read_name
from fmsplan.files.tables.sheet import UNCALCULATED, Row, Sheet

T = TypeVar("T")

_FLAGS = dict.fromkeys(("true", "yes", "y", "x", "1", "1.0", "started", "wahr", "ja", "vrai", "oui"), True)
_FLAGS |= dict.fromkeys(("false", "no", "n", "-", "0", "0.0", "falsch", "nein", "nee", "faux", "non"), False)


class Table:
    """A sheet read by a layout. Asked for a bad cell, it notes a fault and gives a stand-in."""

    def __init__(self, sheet: Sheet, layout: Layout, options: ReadOptions, findings: Findings) -> None:
        self.sheet, self.options, self.findings = sheet, options, findings
        self.header = find_header(sheet, layout)
        self.columns: dict[str, int] = {}
        self.rows: list[Row] = []
        if self.header:
            self.columns = match_columns(sheet, self.header, layout, findings)
            below = [row for row in sheet.rows if row.number > self.header.number]
            self.rows = [row for row in below if row.cells != self.header.cells or not layout.required]
            self._drop_units()
            self._drop_total()
        elif sheet.rows:
            findings.fault(sheet.label, f"has no header row with the columns {', '.join(layout.columns)}")
        self.complete = self.columns.keys() >= set(layout.required)
        if layout.most_rows and len(self.rows) > layout.most_rows:
            findings.fault(
                sheet.label, f"{len(self.rows):,} rows are above the limit of {layout.most_rows:,}"
            )
            findings.raise_any()
        texts = (text for column in self.columns if column not in NAME_COLUMNS for text in self.texts(column))
        self._numbers = numbers.NumberReader(texts, options.decimal, sheet.separator)

    def _drop_units(self) -> None:
        if len(self.rows) > 1 and not self.sheet.turned:
            first = self.rows[0]
            names = (self.cell(first, column) for column in NAME_COLUMNS)
            nameless = all(name is None or re.fullmatch(r"-|[(\[].*", str(name)) for name in names)
            if nameless and not any(re.search(r"\d", str(value)) for value in first.cells.values()):
                self.findings.warn(self.sheet.place(first.number), "ignored as a row of units")
                self.rows.pop(0)

    def _drop_total(self) -> None:
        if len(self.rows) > 1:
            last = self.rows[-1]
            labels = [value for value in last.cells.values() if TOTAL.fullmatch(str(value))]
            if labels and all(self.cell(last, column) in (None, *labels) for column in NAME_COLUMNS):
                self.findings.warn(self.sheet.place(last.number), "ignored as a row of totals")
                self.rows.pop()

    def cell(self, row: Row, column: str) -> Any:
        return row.cells.get(self.columns.get(column, -1))

    def texts(self, column: str) -> list[str]:
        return [value for row in self.rows if isinstance(value := self.cell(row, column), str)]

    def unit(self, column: str) -> str | None:
        """What a heading gives in brackets."""
        heading = self.cell(self.header, column) if self.header else None
        match = re.search(r"[(\[]\s*([^\W\d]+)", heading or "")
        return match[1] if match else None

    def place(self, row: Row, column: str) -> str:
        return self.sheet.place(row.number, self.columns.get(column), column)

    def read(
        self, row: Row, column: str, convert: Callable[[Any], T], default: Any, required: bool = False
    ) -> T:
        """A converted cell. `default` serves for a blank cell and stands in for a bad one."""
        value = self.cell(row, column)
        try:
            if value == UNCALCULATED:
                raise ValueError(
                    "holds a formula without its result; open and save the workbook in a spreadsheet"
                )
            if isinstance(value, str) and ERROR_VALUE.fullmatch(value):
                raise ValueError(f"holds the spreadsheet error {value}")
            if value is not None:
                return convert(value)
            if required and column in self.columns:
                raise ValueError("is empty")
        except ValueError as error:
            self.findings.fault(self.place(row, column), str(error))
        return default

    def name(self, row: Row, column: str) -> str:
        return self.read(row, column, lambda cell: read_name(as_text(cell)), f"<{row.number}>", required=True)

    def number(self, row: Row, column: str, required: bool = True) -> Any:
        return self.read(row, column, self._number, 1 if required else None, required)

    def whole(self, row: Row, column: str, required: bool = True) -> int:
        return self.read(row, column, self._whole, 1, required)

    def due(self, row: Row) -> float | date | None:
        return self.read(row, "due", self._due, None)

    def flag(self, row: Row, column: str) -> bool:
        return self.read(row, column, _flag, False)

    def _number(self, cell: Any, whole: bool = False) -> float:
        if isinstance(cell, str):
            return self._numbers.read(cell, whole)
        if isinstance(cell, date | time | timedelta):
            raise ValueError(f"must be a plain number, but the cell is formatted as a date or time: {cell}")
        if isinstance(cell, bool) or (isinstance(cell, float) and not math.isfinite(cell)):
            raise ValueError(f"must be a number, not {cell}")
        return cell

    def _whole(self, cell: Any) -> int:
        if (value := self._number(cell, whole=True)) % 1:
            hint = "; give --decimal if it means thousands" if re.search(r"[.,]\d{3}$", str(cell)) else ""
            raise ValueError(f"must be a whole number, not {shown(cell)}{hint}")
        return int(value)

    @cached_property
    def _dates(self) -> DateReader:
        return DateReader(self.texts("due"), self.options.date_order)

    def _due(self, cell: Any) -> float | date:
        if isinstance(cell, str) and not numbers.readings(cell):
            return self._dates.read(cell)
        return cell if isinstance(cell, date) else self._number(cell)


def as_text(cell: Any) -> str:
    """A cell where a name belongs. A spreadsheet may have made a number of it, or a date."""
    if isinstance(cell, date | time | timedelta):
        raise ValueError(
            f"must be a name, but the spreadsheet made it {cell}; format it as text and retype it"
        )
    if isinstance(cell, bool):
        return str(cell).upper()
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def _flag(cell: Any) -> bool:
    if (word := str(cell).casefold()) not in _FLAGS:
        raise ValueError(f"must be yes, no or empty, not {shown(cell)}")
    return _FLAGS[word]

"""An instance from its sheets, with every fault named by sheet, row and column."""

import re
from dataclasses import dataclass, field
from itertools import starmap
from typing import Any

from fmsplan.files.faults import Findings, shown
from fmsplan.files.options import ReadOptions
from fmsplan.files.shape import version_fault
from fmsplan.files.tables import numbers
from fmsplan.files.tables.header import TITLE_ROWS
from fmsplan.files.tables.layout import LAYOUTS, SETTINGS
from fmsplan.files.tables.names import read_name
from fmsplan.files.tables.sheet import Row, Sheet
from fmsplan.files.tables.table import Table, as_text
from fmsplan.files.tables.tool_lists import ToolListReader
from formulations import limits
from formulations.errors import InputError
from formulations.instance import FORMAT_VERSION, Instance, MachineType, Operation, Order, Part, Tool

# For each list of the JSON form: its table, and the column of its `name`.
_LISTS = {
    "machine_types": ("machines", "machine_type"),
    "parts": ("operations", "operation"),
    "orders": ("orders", "order"),
    "tools": ("tools", "tool"),
}
_REFERS_TO = {"part": "operations", "machine_type": "machines"}


@dataclass
class _Step:
    """An operation as gathered so far, and the first of its rows."""

    row: Row
    machine_type: str
    time: float
    tool_rows: list[Row] = field(default_factory=list)


def instance_from_sheets(
    sheets: dict[str, Sheet], name: str, options: ReadOptions, findings: Findings
) -> Instance:
    """`name` serves if the settings give none."""
    tables = _tables(sheets, options, findings)
    settings = {"name": name} | _settings(tables["settings"], options)
    _compare_units(tables["operations"], tables["settings"])
    table = tables["machines"]
    kinds = tuple(
        MachineType(
            table.name(row, "machine_type"), table.whole(row, "machines"), table.whole(row, "magazine")
        )
        for row in table.rows
    )
    table = tables["tools"]
    tools = tuple(Tool(table.name(row, "tool"), table.whole(row, "slots")) for row in table.rows)
    steps = _steps(tables["operations"])
    parts = _parts(tables["operations"], steps, {tool.name for tool in tools})
    orders = tuple(_order(tables["orders"], row) for row in tables["orders"].rows)
    try:
        instance = Instance(machine_types=kinds, parts=parts, orders=orders, tools=tools, **settings)
    except InputError as error:
        rows = [[step.row for step in part.values()] for part in steps.values()]
        for fault in error.faults:
            if place := _place(fault.place, tables, rows):
                findings.fault(place, fault.cause)
        raise InputError(findings.faults or error.faults) from None
    findings.raise_any()
    return instance


def _tables(sheets: dict[str, Sheet], options: ReadOptions, findings: Findings) -> dict[str, Table]:
    tables = {}
    for name, layout in LAYOUTS.items():
        sheet = sheets.get(name, Sheet(f"table {name!r}", []))
        if not sheet.rows and name not in ("settings", "tools"):
            state = "is empty" if name in sheets else "is missing"
            findings.fault(sheet.label, f"{state}; it needs the columns {', '.join(layout.required)}")
        if layout is SETTINGS and _runs_down(sheet):
            sheet = sheet.transposed()
        tables[name] = Table(sheet, layout, options, findings)
    return tables


def _runs_down(settings: Sheet) -> bool:
    """Whether each value stands beside its name, rather than below it."""
    return any(
        SETTINGS.column_of(value) in ("pallets", "setup_time") and numbers.readings(str(cells.get(index + 1)))
        for _, cells in settings.rows[:TITLE_ROWS]
        for index, value in cells.items()
    )


def _settings(table: Table, options: ReadOptions) -> dict[str, Any]:
    row = table.rows[0] if table.rows else Row(0, {})
    if not table.sheet.turned and len(table.rows) > 1:
        table.findings.fault(table.sheet.place(table.rows[1].number), "the settings take one row only")
    if cause := version_fault(table.whole(row, "format_version", required=False), FORMAT_VERSION):
        table.findings.fault(table.place(row, "format_version"), cause)
    settings: dict[str, Any] = dict(options.settings)
    for key, read in (("pallets", table.whole), ("setup_time", table.number)):
        if key not in settings:
            if table.cell(row, key) is None:
                place = (
                    table.place(row, key)
                    if table.rows and key in table.columns
                    else f"{table.sheet.label}, {key}"
                )
                table.findings.fault(place, f"is missing; add it or give --{key.replace('_', '-')}")
            settings[key] = read(row, key) if table.rows else 1
    if name := table.read(row, "name", lambda cell: read_name(as_text(cell)), None):
        settings["name"] = name
    return settings


def _compare_units(operations: Table, settings: Table) -> None:
    ours, theirs = operations.unit("time"), settings.unit("setup_time")
    if (
        ours
        and theirs
        and ours[0].lower() != theirs[0].lower()
        and "setup_time" not in settings.options.settings
    ):
        cause = f"setup_time is in {shown(theirs)} and the operations' time in {shown(ours)}; use one unit"
        settings.findings.fault(settings.sheet.label, cause)


def _steps(table: Table) -> dict[str, dict[str, _Step]]:
    """Each part's operations. Further rows of one, and rows of nothing but tools, add to its tools."""
    parts: dict[str, dict[str, _Step]] = {}
    step, count = None, 0
    for row in table.rows:
        filled = {column for column in table.columns if table.cell(row, column) is not None}
        if step is None or filled != {"tools"}:
            steps = parts.setdefault(table.name(row, "part"), {})
            name = table.name(row, "operation")
            if name in steps:
                _compare_rows(table, row, name, steps[name], filled)
            else:
                steps[name] = _Step(row, table.name(row, "machine_type"), table.number(row, "time"))
                count += 1
            step = steps[name]
        step.tool_rows.append(row)
        if count > limits.MAX_OPERATIONS:
            table.findings.fault(
                table.sheet.label, f"operations are above the limit of {limits.MAX_OPERATIONS:,}"
            )
            table.findings.raise_any()
    return parts


def _compare_rows(table: Table, row: Row, name: str, step: _Step, filled: set[str]) -> None:
    for column, read in (("machine_type", table.name), ("time", table.number)):
        first = getattr(step, column)
        sound = table.place(step.row, column) not in table.findings.broken
        if column in filled and read(row, column) != first and sound:
            cause = f"operation {shown(name)} is defined twice, and row {step.row.number} says {shown(first)}"
            table.findings.fault(table.place(row, column), cause)
    if "time" in filled and all(re.search("[,;] ", str(table.cell(r, "tools"))) for r in (step.row, row)):
        notice = f"operation {shown(name)} is also in row {step.row.number}; it counts once, with both lists"
        table.findings.warn(table.sheet.place(row.number), notice)


def _parts(table: Table, parts: dict[str, dict[str, _Step]], listed: set[str]) -> tuple[Part, ...]:
    one_per_row = any(len(step.tool_rows) > 1 for steps in parts.values() for step in steps.values())
    lists = ToolListReader(table.texts("tools"), listed, one_per_row, table.options.tool_separator)

    def operation(name: str, step: _Step) -> Operation:
        cells = (
            table.read(row, "tools", lambda cell: lists.read(as_text(cell)), []) for row in step.tool_rows
        )
        return Operation(name, step.machine_type, step.time, tuple(tool for cell in cells for tool in cell))

    made = tuple(Part(name, tuple(starmap(operation, steps.items()))) for name, steps in parts.items())
    if doubt := lists.doubt():
        table.findings.warn(table.sheet.label, doubt)
    return made


def _order(table: Table, row: Row) -> Order:
    return Order(
        table.name(row, "order"),
        table.name(row, "part"),
        table.whole(row, "quantity"),
        table.number(row, "priority", required=False),
        table.due(row),
        table.flag(row, "started"),
    )


def _place(path: Any, tables: dict[str, Table], operation_rows: list[list[Row]]) -> str | None:
    """The cell behind a path into the JSON form. None if the fault only follows from a missing column."""
    if path[0] not in _LISTS:
        return tables["settings"].place(tables["settings"].rows[0], path[0])
    name, name_column = _LISTS[path[0]]
    table = tables[name]
    if len(path) == 1:
        return table.sheet.label if table.complete or not table.findings.faults else None
    if name != "operations":
        row, key = table.rows[path[1]], path[2]
    elif len(path) < 5:
        return table.place(operation_rows[path[1]][0], "part")
    else:
        row, key = operation_rows[path[1]][path[3]], path[4]
    column = name_column if key == "name" else key
    target = tables[_REFERS_TO.get(key, name)]
    return table.place(row, column) if column in table.columns and target.complete and target.rows else None

"""The shop plan as a workbook: one tidy table a sheet, with numbers as numbers, to filter and print."""

import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from formulations.errors import InputError
from reports.cells import MAX_CELL_TEXT, put
from reports.rounding import down, gap_text, places_for
from reports.shop.schedule import Schedule
from reports.shop.tooling import in_order
from reports.wording import ASSUMPTION, FINISH_NOTE, TOOLING_NOTE, instance_summary, run_summary

Row = Sequence[object]

_MOST_ROWS = 1_048_576  # Excel's limit.
_WIDEST = 70
_WRAPPED = Alignment(wrap_text=True, vertical="top")


def workbook(schedule: Schedule) -> bytes:
    """The contents of plan.xlsx."""
    places = places_for(schedule.plan.makespan)
    time = "#,##0" + ("." + "0" * places if places else "")
    formats = {"throughput": "0.0000", "fill": "0%"}
    formats |= dict.fromkeys(
        ("setup start", "start", "finish", "duration", "lateness", "workload", "target"), time
    )
    book = Workbook()
    book.remove(book.active)
    for rows in (_summary, _periods, _orders, _groups, _operations, _setups, _tool_changes, _magazines):
        title = rows.__name__.replace("_", " ").strip().capitalize()
        _fill(book.create_sheet(title), rows(schedule), formats)
    for (cell,) in book["Summary"].iter_rows(min_row=2, min_col=2):
        cell.alignment = Alignment(horizontal="left", vertical="top", wrap_text=True)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _summary(schedule: Schedule) -> Iterator[Row]:
    plan = schedule.plan
    yield "item", "value"
    yield "instance", plan.instance
    yield "system", instance_summary(schedule.instance)
    yield "status", plan.status
    yield "makespan", plan.makespan
    # A spreadsheet shows a number rounded to the nearest, which could overstate a bound or close a gap.
    yield "lower bound", float(down(plan.lower_bound, places_for(plan.lower_bound, 9)).replace(",", ""))
    yield "gap", gap_text(plan.gap)
    yield "throughput", plan.throughput
    yield "periods", len(plan.periods)
    yield "tools to load", sum(timed.loads for timed in schedule.periods)
    for status in ("late", "skipped", "deferred"):
        if count := sum(order.status == status for order in schedule.orders):
            yield f"orders {status}", count
    yield "method", run_summary(plan)
    yield from (("note", note) for note in (FINISH_NOTE, TOOLING_NOTE, ASSUMPTION))


def _periods(schedule: Schedule) -> Iterator[Row]:
    yield "period", "setup start", "start", "finish", "duration", "throughput", "unload", "load", "orders"
    for timed in schedule.periods:
        period = timed.period
        times = timed.setup_start, timed.start, timed.finish, period.duration
        yield timed.number, *times, period.throughput, timed.unloads, timed.loads, _listed(period.orders)


def _orders(schedule: Schedule) -> Iterator[Row]:
    yield "order", "part", "quantity", "period", "finish", "due", "lateness", "status"
    for row in schedule.orders:
        order = row.order
        yield (
            order.name,
            order.part,
            order.quantity,
            row.period,
            row.finish,
            order.due,
            row.lateness,
            row.status,
        )


def _groups(schedule: Schedule) -> Iterator[Row]:
    yield "period", "machines", "operations", "workload", "target", "slots", "magazine", "fill"
    for timed in schedule.periods:
        for index, group in enumerate(timed.period.groups):
            magazine = schedule.magazines[group.machine_type]
            work = len(group.operations), group.workload, group.target
            yield timed.number, timed.machines_of(index), *work, group.slots, magazine, group.slots / magazine


def _operations(schedule: Schedule) -> Iterator[Row]:
    yield "period", "order", "operation", "machines"
    for timed in schedule.periods:
        for index, group in enumerate(timed.period.groups):
            machines = timed.machines_of(index)
            yield from ((timed.number, *step, machines) for step in group.operations)


def _setups(schedule: Schedule) -> Iterator[Row]:
    yield "period", "machine", "unload", "load"
    for timed in schedule.periods:
        for change in timed.changeovers:
            yield timed.number, change.machine, _listed(change.unload), _listed(change.load)


def _tool_changes(schedule: Schedule) -> Iterator[Row]:
    yield "period", "machine", "action", "tool", "slots"
    for timed in schedule.periods:
        for change in timed.changeovers:
            for action, tools in (("unload", change.unload), ("load", change.load)):
                for tool in tools:
                    yield timed.number, change.machine, action, tool, schedule.instance.slots(tool)


def _magazines(schedule: Schedule) -> Iterator[Row]:
    yield "period", "machine", "tool", "slots"
    for timed in schedule.periods:
        for change in timed.changeovers:
            for tool in in_order(change.keep + change.load):
                yield timed.number, change.machine, tool, schedule.instance.slots(tool)


def _listed(names: Sequence[str]) -> str | None:
    """Names in one cell, for reading. Other sheets have them one a row."""
    text = ", ".join(names)
    return f"{len(names):,}, too many for one cell" if len(text) > MAX_CELL_TEXT else text or None


def _fill(sheet: Any, rows: Iterable[Row], formats: dict[str, str]) -> None:
    header, *body = rows
    if len(body) >= _MOST_ROWS:
        raise InputError(
            f"sheet {sheet.title!r} would have more rows than a workbook holds; write .html instead"
        )
    for column, name in enumerate(map(str, header), 1):
        title = put(sheet, 1, column, name)
        title.font, title.fill = Font(bold=True, color="FFFFFF"), PatternFill("solid", fgColor="1F4E79")
        values = [row[column - 1] for row in body]
        widest = max(len(name) + 2, max(map(_width, values), default=0))
        sheet.column_dimensions[get_column_letter(column)].width = min(widest, _WIDEST) + 2
        for number, value in enumerate(values, 2):
            cell = put(sheet, number, column, value)
            if name in formats and isinstance(value, int | float):
                cell.number_format = formats[name]
            elif widest > _WIDEST:
                cell.alignment = _WRAPPED
            elif name == "status" and value == "late":
                cell.font = Font(bold=True, color="B42318")
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = sheet.dimensions
    sheet.print_title_rows = "1:1"
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToHeight = 0


def _width(value: object) -> int:
    if isinstance(value, date):
        return 19 if isinstance(value, datetime) else 10
    return len(f"{value:,.2f}" if isinstance(value, float) else str(value))

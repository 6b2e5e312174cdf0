"""Find a table's header among the rows of a sheet, and its columns among the headings."""

from collections.abc import Iterable

from fmsplan.files.faults import Findings, shown
from fmsplan.files.spelling import mistyped, resembled, squeezed
from fmsplan.files.tables.layout import Layout, heading_letters
from fmsplan.files.tables.sheet import Row, Sheet, column_letters

TITLE_ROWS = 50  # The most rows of text above a header.


def recognised(headings: Iterable[object], layout: Layout) -> set[str]:
    """The columns that these headings name."""
    return {column for heading in headings if (column := layout.column_of(heading))}


def find_header(sheet: Sheet, layout: Layout) -> Row | None:
    """The first row that names every required column, or else the one that names the most."""
    best, most = None, 0
    for row in sheet.rows[: TITLE_ROWS + 1]:
        columns = recognised(row.cells.values(), layout)
        if layout.required and columns.issuperset(layout.required):
            return row
        if len(columns) > most:
            best, most = row, len(columns)
    return best


def match_columns(sheet: Sheet, header: Row, layout: Layout, findings: Findings) -> dict[str, int]:
    """Each column's index. A misspelt one is a fault, but is still read, to find the other faults."""
    columns = _named_columns(sheet, header, layout, findings)
    others = {index: str(text) for index, text in header.cells.items() if index not in columns.values()}
    for guess, among in ((mistyped, layout.columns), (resembled, layout.required)):
        for index, heading in list(others.items()):
            if meant := guess(heading_letters(heading), [c for c in among if c not in columns]):
                cause = f"unknown column {shown(heading)}; did you mean {meant!r}?"
                findings.fault(sheet.place(header.number, index), cause)
                columns[meant] = index
                del others[index]
    if missing := [column for column in layout.required if column not in columns]:
        cause = f"the header has no column {' and no column '.join(map(repr, missing))}"
        findings.fault(sheet.place(header.number), cause)
    _mention_unread(sheet, header, layout, columns, findings)
    return columns


def _named_columns(sheet: Sheet, header: Row, layout: Layout, findings: Findings) -> dict[str, int]:
    """A column's own name outranks its aliases: `part name` beside `part` is an extra column."""
    columns = {}
    named = {index: layout.column_of(heading) for index, heading in header.cells.items()}
    for column in layout.columns:
        claims = [index for index in named if named[index] == column]
        claims = [i for i in claims if heading_letters(header.cells[i]) == squeezed(column)] or claims
        if claims:
            columns[column] = claims[0]
        for index in claims[1:]:
            first, second = shown(header.cells[claims[0]]), shown(header.cells[index])
            cause = f"{first} and {second} both name the column {column!r}; rename or remove one"
            findings.fault(sheet.place(header.number, index), cause)
    return columns


def _mention_unread(
    sheet: Sheet, header: Row, layout: Layout, columns: dict[str, int], findings: Findings
) -> None:
    """No value is passed over in silence. One that seems to have spilt from the cell before is a fault."""
    last, used = max(header.cells), set(columns.values())
    unread: set[int] = set()
    for number, cells in sheet.rows:
        for index in sorted(cells.keys() - used) if number > header.number else ():
            spilt = index - 1 == columns.get("tools") or (index > last and sheet.separator is not None)
            if spilt and index not in header.cells and not sheet.turned:
                fix = f"put quotes around a value that holds {sheet.separator!r}" if sheet.separator else ""
                cause = f"{shown(cells[index])} is under no heading; {fix or 'list the tools in one cell'}"
                findings.fault(sheet.place(number, index), cause)
                break
            unread.add(index)
    absent = [column for column in layout.columns if column not in columns]
    names = []
    for index in sorted(unread)[:20]:
        heading = header.cells.get(index)
        meant = resembled(str(heading), absent) or mistyped(str(heading), layout.columns)
        if heading is None and not sheet.turned:
            names.append(f"column {column_letters(index)}, which has no heading")
        elif heading is not None and not (sheet.turned and index == min(header.cells) and not meant):
            names.append(shown(heading) + (f" (did you mean {meant!r}?)" if meant else ""))
    if names:
        findings.warn(sheet.label, f"ignored: {', '.join(names)}")

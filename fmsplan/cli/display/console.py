"""The building blocks of terminal output. They hold in narrow terminals and in any encoding."""

import sys
from collections.abc import Callable, Iterable

from rich.console import Console, ConsoleOptions, RenderableType, RenderResult
from rich.measure import Measurement
from rich.table import Column, Table
from rich.text import Text

from fmsplan.cli.streams import printable

_WIDEST = 120  # Longer lines are hard to follow.


def _console(stderr: bool) -> Console:
    # Without markup and emoji codes, a name such as "[bold]" or ":gear:" stays as it is.
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def error_console() -> Console:
    return _console(stderr=True)


def width() -> int:
    """The columns that `show` will use."""
    return max(20, min(_console(stderr=False).width, _WIDEST))


def show(*blocks: RenderableType) -> None:
    """Print on standard output. The writing is ours, so that a broken pipe reaches `main` as it is."""
    console = _console(stderr=False)
    console.width = width()
    with console.capture() as captured:
        for block in blocks:
            console.print(block, overflow="fold")
    sys.stdout.writelines(f"{line.rstrip(' ')}\n" for line in captured.get().removesuffix("\n").split("\n"))


def plain(text: str, style: str = "") -> Text:
    """A user's text, on one line and without control characters."""
    return Text(printable(text).replace("\n", "\\n").replace("\t", " "), style)


def table(*headers: str) -> Table:
    """A table without rules. A header that ends in `>` aligns its column to the right."""
    columns = [
        Column(header.removesuffix(">"), justify="right" if header.endswith(">") else "left", overflow="fold")
        for header in headers
    ]
    return Table(*columns, box=None, header_style="dim", pad_edge=False)


def facts(rows: Iterable[tuple[RenderableType, RenderableType]]) -> Table:
    """Labels with their values beside them."""
    grid = Table.grid(Column(style="dim", overflow="fold"), Column(overflow="fold"), padding=(0, 2))
    for row in rows:
        grid.add_row(*row)
    return grid


def first_that_fits(*layouts: Callable[[], RenderableType], room: int) -> RenderableType:
    """The first layout that needs no folding, which would break a number in two; failing that, the last."""
    console = _console(stderr=False)
    for layout in layouts[:-1]:
        block = layout()
        if console.measure(block, options=console.options.update_width(10 * room)).maximum <= room:
            return block
    return layouts[-1]()


class Meter:
    """A bar filled to `share`. It is full only at 1, and empty only at 0."""

    def __init__(self, share: float, cells: int, style: str = "cyan") -> None:
        self.cells, self.style = cells, style
        self.filled = cells if share >= 1 else min(cells - 1, max(round(share * cells), int(share > 0)))

    def __rich_measure__(self, console: Console, options: ConsoleOptions) -> Measurement:
        return Measurement(self.cells, self.cells)

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        full, empty = "#." if options.ascii_only else "■·"
        bar = Text.assemble((full * self.filled, self.style), (empty * (self.cells - self.filled), "dim"))
        bar.truncate(options.max_width, overflow="crop")
        yield bar


def meter_cells() -> int:
    """The length of a meter that leaves room for the figures: none in a narrow terminal."""
    return 20 if width() >= 100 else 10 if width() >= 72 else 0

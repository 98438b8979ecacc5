"""A table fitted to a terminal's width. A number is never broken across lines."""

from rich import box
from rich.cells import cell_len
from rich.table import Table
from rich.text import Text

from bidadj.report.text.parts import Listing
from bidadj.words import printable

GAP = 2  # between columns
WIDEST_WORD = 24  # longer than any number; a longer name or path may be broken


def fitted_tables(listing: Listing, width: int) -> list[Table]:
    """One table, or several with the same labels if the columns do not fit side by side."""
    columns = [
        [*map(printable, cells)] for cells in zip(listing.headings, *listing.rows, strict=True)
    ]
    labels = list(range(listing.labels))
    groups = [labels.copy()]
    for position in range(listing.labels, len(columns)):
        needed = _total([_least_width(columns[each]) for each in [*groups[-1], position]])
        if needed > width and groups[-1] != labels:
            groups.append(labels.copy())
        groups[-1].append(position)
    return [_table([columns[each] for each in group], listing.labels, width) for group in groups]


def _table(columns: list[list[str]], labels: int, width: int) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, GAP - 1, 0, 0), pad_edge=False)
    for position, (cells, room) in enumerate(zip(columns, _widths(columns, width), strict=True)):
        table.add_column(
            Text(cells[0]),
            justify="left" if position < labels else "right",
            overflow="fold",
            width=room,
        )
    for row in zip(*(cells[1:] for cells in columns), strict=True):
        table.add_row(*map(Text, row))
    return table


def _widths(columns: list[list[str]], width: int) -> list[int]:
    """Spare room goes first to keeping the rows on one line, and then the wordiest headings."""
    widths = [_least_width(cells) for cells in columns]

    def widen(position: int, texts: list[str]) -> None:
        lacking = max(map(cell_len, texts), default=0) - widths[position]
        widths[position] += max(0, min(lacking, width - _total(widths)))

    for position, cells in enumerate(columns):
        widen(position, cells[1:])
    for position, cells in sorted(enumerate(columns), key=lambda each: -len(each[1][0].split())):
        widen(position, cells[:1])
    return widths


def _least_width(cells: list[str]) -> int:
    longest = max((cell_len(word) for cell in cells for word in cell.split()), default=1)
    return min(longest, WIDEST_WORD)


def _total(widths: list[int]) -> int:
    return sum(widths) + GAP * (len(widths) - 1)

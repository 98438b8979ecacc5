"""Several files with the same columns, as one table."""

from collections.abc import Sequence
from itertools import accumulate

import pyarrow as pa

from bidadj.errors import InputError
from bidadj.formats.files import File
from bidadj.formats.table.cells import plain
from bidadj.formats.table.column import CODED_TEXT, Column
from bidadj.formats.table.reading import FileReading
from bidadj.formats.table.table import Table
from bidadj.words import counted, named, shortened


def name_of_all(files: Sequence[File]) -> str:
    more = f" and {counted(len(files) - 1, 'more file')}" if len(files) > 1 else ""
    return files[0].name + more


def require_no_copy(files: Sequence[File]) -> None:
    names: dict[bytes, str] = {}
    for file in files if len(files) > 1 else ():
        if file.content in names:
            raise InputError(
                f"{file.name} is the same as {names[file.content]}, so its rows would count "
                "twice. Leave one out."
            )
        names[file.content] = file.name


def one_after_another(tables: list[Table], reading: FileReading) -> Table:
    """Join tables that were each read alone. The columns may come in any order."""
    first = tables[0]
    in_order = [_in_the_order_of(first, each) for each in tables]
    for table in tables:
        reading.notes += [] if reading.notes else table.reading.notes
        reading.remarks += [it for it in table.reading.remarks if it not in reading.remarks]
    columns = [_joined(parts) for parts in zip(*in_order, strict=True)]
    parts, starts = (each.without_cells() for each in tables), accumulate(map(len, tables[:-1]))
    return Table(
        reading, first.line, columns, list, first.usual_mark, None, (*parts,), (0, *starts)
    )


def _in_the_order_of(first: Table, other: Table) -> list[Column]:
    wanted, own = ([*map(plain, each.headings)] for each in (first, other))
    if other.usual_mark != first.usual_mark:
        raise InputError(
            f"{other.reading.name} is not separated as {first.reading.name} is, or is another "
            "kind of file, so their numbers could be read differently. Save both in one way."
        )
    if own == wanted:
        return other.columns
    if sorted(own) == sorted(set(wanted)):
        return [other.columns[own.index(heading)] for heading in wanted]
    lacking = [shortened(it) for it in first.headings if plain(it) not in own]
    extra = [shortened(it) for it in other.headings if plain(it) not in wanted]
    how = [f"lacks the {named('column', lacking)}"] if lacking else []
    how += [f"has the {named('column', extra)}"] if extra else []
    raise InputError(
        f"{other.place}: unlike {first.reading.name}, it {' and '.join(how) or 'repeats a heading'}"
        ". Give every file the same columns."
    )


def _joined(parts: Sequence[Column]) -> Column:
    chunks = [chunk for each in parts for chunk in each.values.chunks]
    typed = parts[0].typed
    if any(each.typed != typed for each in parts):
        typed = {cell for each in parts for cell in _typed_cells(each)}
    return Column(parts[0].heading, pa.chunked_array(chunks, CODED_TEXT), typed)


def _typed_cells(column: Column) -> set[str]:
    if not isinstance(column.typed, bool):
        return column.typed
    chunks = column.values.chunks if column.typed else []
    return {cell for chunk in chunks for cell in chunk.dictionary.to_pylist()}

"""A table whose columns have meanings from a fixed list, such as generators or offers."""

import re
from collections.abc import Collection, Mapping

from bidadj.errors import InputError
from bidadj.formats.files import File
from bidadj.formats.table.cells import plain
from bidadj.formats.table.headings import keys_for, named_columns, require_all_named
from bidadj.formats.table.limits import MOST_ROWS
from bidadj.formats.table.opening import open_table
from bidadj.formats.table.reading import IGNORED, FileReading
from bidadj.formats.table.table import Table
from bidadj.formats.table_keys import TableSpec
from bidadj.words import listed, shortened, suggestion

IGNORE = "ignore"
A_UNIT = re.compile(r"\s*(\[.*\]|\(.*\))$")  # as in price (EUR/MWh)


def open_headed(
    file: File,
    spec: TableSpec,
    reading: FileReading,
    words: Mapping[str, str],
    most_rows: int = MOST_ROWS,
    several: Collection[str] = (),
    only_if_mapped: Collection[str] = (),
) -> tuple[Table, dict[int, str]]:
    """Return the table, and the meaning of each column that has one.

    `words` has the meanings, by all the headings for them. No heading has a meaning that is
    `only_if_mapped` of itself. The scenario may give one of `several` to more than one column.
    """
    known, under = {plain(word): each for word, each in words.items()}, f"{reading.key}.columns"
    own_words, known = known, known | {each: each for each in only_if_mapped}
    choices, keys = [*dict.fromkeys(known.values())], [*spec.columns, *spec.where]

    def own_meaning(heading: str) -> str | None:
        return own_words.get(plain(A_UNIT.sub("", heading)))

    usual = listed(dict.fromkeys(own_words.values()), 16, "or")
    mend = f"Head its columns {usual}, or say what they mean under {under}"
    table = open_table(
        file, spec, reading, lambda each: own_meaning(each) or keys_for(each, keys), mend, most_rows
    )
    headings, mapped = table.headings, {}
    named = named_columns(headings, spec.columns, under)
    require_all_named(table.place, headings, set(spec.columns) - set(named.values()), under)
    for at, key in named.items():
        if plain(word := spec.columns[key]) not in (*known, IGNORE):
            raise InputError(
                f"{under}: {shortened(key)} means {shortened(word)}, which is not known here. "
                + suggestion(word, [*choices, IGNORE])
            )
        mapped[at] = known.get(plain(word), IGNORED)
    own = {
        at: meaning
        for at, heading in enumerate(headings)
        if (meaning := own_meaning(heading)) and meaning not in mapped.values()
    }
    meanings = dict(sorted((own | mapped).items()))
    for meaning in choices:
        alike = [shortened(headings[at]) for at, each in meanings.items() if each == meaning]
        may_be_several = meaning in several and (meaning == "time" or meaning in mapped.values())
        if len(alike) > 1 and not may_be_several:
            mend = f"Map all but one to {IGNORE} under {under}"
            mend = mend if len(set(alike)) == len(alike) else "Rename all but one"
            raise InputError(f"{table.place}: {listed(alike)} each mean {meaning}. {mend}.")
    return table.only(table.is_filled), meanings

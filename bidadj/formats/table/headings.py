"""Finding a table's row of headings, and the columns that a scenario names."""

import re
from collections.abc import Callable, Collection, Iterable
from itertools import islice
from typing import NamedTuple

from bidadj.errors import InputError
from bidadj.formats.table.cells import Row, plain
from bidadj.words import listed, shortened, suggestion

MOST_TITLE_ROWS = 20
ANY_NUMBER = "*"
A_NUMBER = re.compile(r"[-+\d.,]+( ?MW)?")
IsKnown = Callable[[str], object]  # says whether a reader knows a heading


class HeadingRow(NamedTuple):
    """`words` counts the known headings that are not numbers, and `known` all of them."""

    words: int = 0
    known: int = 0
    line: int = 0
    headings: tuple[str, ...] = ()


def find_headings(rows: Iterable[Row], is_known: IsKnown) -> HeadingRow:
    """Return the first row, under any title, that has the most known words.

    A number may head a bus's column, or be a load that happens to equal a bus's name. So numbers
    count only in the first row that is so wide, and not under other numbers.
    """
    best, widest = HeadingRow(), 0
    for line, cells in islice((row for row in rows if any(row[1])), MOST_TITLE_ROWS):
        headings = tuple(" ".join(str(cell).split()) for cell in cells)
        known = [each for each in headings if is_known(each)]
        words = sum(not A_NUMBER.fullmatch(each) for each in known)
        follows_a_title = len(cells) > widest and best.words == best.known < len(known)
        is_clean = all(each in known for each in headings if A_NUMBER.fullmatch(each))
        if words > best.words or (follows_a_title and (is_clean or not best.known)):
            best = HeadingRow(words, len(known), line, headings)
        if not headings[0].startswith("# "):  # a comment says nothing of the table's width
            widest = max(widest, len(cells))
    return best


def keys_for(heading: str, keys: Iterable[str]) -> list[str]:
    """Return the keys that are this heading; or else those that are its first words.

    A * in a key stands for any number, such as a band's.
    """
    text = plain(heading)
    return [key for key in keys if plain(key) == text] or [
        key for key in keys if not key.isdecimal() and re.match(rf"{_pattern(key)}(?!\w)", text)
    ]


def _pattern(key: str) -> str:
    return r"(\d+|\*)".join(map(re.escape, plain(key).split(ANY_NUMBER)))


def named_columns(headings: list[str], keys: Collection[str], under: str) -> dict[int, str]:
    """Return the key that names each of some columns. `under` is where the keys are written."""
    places: dict[str, list[int]] = {}
    for at, heading in enumerate(headings):
        for key in keys_for(heading, keys):
            places.setdefault(key, []).append(at)
    found: dict[int, str] = {}
    for key, begun in places.items():
        meant = [at for at in begun if re.fullmatch(_pattern(key), plain(headings[at]))] or begun
        if len(meant) > 1 and ANY_NUMBER not in key:
            choices = listed((shortened(headings[each]) for each in meant), last="or")
            raise InputError(f"{under}: {shortened(key)} could be {choices}. Write more of it.")
        for at in meant:
            if at in found:
                raise InputError(f"{under} names {shortened(headings[at])} twice. Keep one.")
            found[at] = key
    return dict(sorted(found.items()))


def require_all_named(
    place: str, headings: list[str], missing: Collection[str], under: str
) -> None:
    if missing:
        key = min(missing)
        mend = suggestion(key, map(shortened, filter(None, headings)))
        raise InputError(f"{place}: no column is headed {shortened(key)}, as {under} says. {mend}")

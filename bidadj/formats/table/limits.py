"""How large a table may be, and which kind of file holds it."""

from bidadj.errors import InputError
from bidadj.formats.files import MEGABYTE, File

MOST_MEGABYTES = 256  # of a file, and of the text in one that is packed
MOST_UNPACKED = 4 * MOST_MEGABYTES * MEGABYTE
MOST_ROWS = 10_000_000
MOST_CELLS = 100_000_000
SUFFIXES = {b"PK\3\4": ".xlsx", b"PAR1": ".parquet"}  # by a file's first bytes


def suffix_of(file: File) -> str:
    return SUFFIXES.get(file.content[:4], ".csv")


def require_within(file_name: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"{file_name} has over {limit:,} {what}, the limit. Cut it down.")


def require_little_text(file_name: str, characters: int) -> None:
    """A packed file can repeat a long text any number of times."""
    if characters > MOST_MEGABYTES * MEGABYTE:
        raise InputError(
            f"{file_name} holds over {MOST_MEGABYTES} MB of text once unpacked, the limit. "
            "Leave out its long labels, or cut it down."
        )

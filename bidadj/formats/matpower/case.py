"""A case file of either kind as its fields, with the cases that it loads."""

from collections.abc import Callable
from dataclasses import dataclass

from bidadj.errors import InputError
from bidadj.formats.files import File
from bidadj.formats.matpower.binary import read_mat
from bidadj.formats.matpower.script import Fields, Script

MOST_MEGABYTES = 256
MOST_LOADS = 20  # of other cases, in all
FindCase = Callable[[str], File | None]


@dataclass(frozen=True, eq=False)
class CaseData:
    name: str
    fields: Fields
    row_lines: dict[str, list[int]]  # for a table that is written out, each row's line
    loaded: dict[str, File]  # by the names that asked for them


def read_case_data(file: File, find: FindCase) -> CaseData:
    loaded: dict[str, File] = {}
    loads = 0

    def read(chain: list[File]) -> CaseData:
        def load(name: str) -> Fields | None:
            nonlocal loads
            if (other := find(name)) is None:
                return None
            if other in chain:
                raise InputError("it loads itself. Rename one of the files.")
            if (loads := loads + 1) > MOST_LOADS:
                raise InputError(f"more than {MOST_LOADS} cases are loaded. Merge some of them.")
            loaded[name] = other
            return read([*chain, other]).fields

        latest = chain[-1]
        if latest.name.lower().endswith(".mat"):
            return CaseData(latest.name, read_mat(latest), {}, loaded)
        script = Script(latest, load)
        return CaseData(latest.name, script.fields, script.row_lines, loaded)

    return read([file])

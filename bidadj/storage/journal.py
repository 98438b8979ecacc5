"""A sweep's record of finished runs, from which it resumes."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bidadj.errors import InputError
from bidadj.storage.folder import MANIFEST, Folder, partial
from bidadj.storage.stored import JOURNAL
from bidadj.summary.documents import to_document
from bidadj.summary.sweep import Row


class Journal:
    """One line that identifies the sweep, then a line for each run in the order they finished.

    A run that was played again has a second line, which counts.
    """

    def __init__(self, folder: Folder, identity: str) -> None:
        self._folder, self._path = folder, folder.path / JOURNAL
        self.rows: dict[int, Row] = {}
        lines = self._path.read_bytes().splitlines(keepends=True) if self._path.is_file() else []
        self._heading = _heading(identity)
        self.is_ours = lines[:1] == [self._heading]
        self._intact = len(self._heading)
        for line in lines[1:] if self.is_ours else ():
            try:
                row = json.loads(line[: line.index(b"\n")])
                self.rows[row["run"]] = row
            except (ValueError, KeyError, TypeError):
                break  # a kill cut this line short; its run is simply played again
            self._intact += len(line)

    def begin(self) -> None:
        if not self.is_ours:
            self._folder.write(JOURNAL, self._heading)
        with self._path.open("r+b") as stream:
            stream.truncate(self._intact)

    def record(self, rows: list[Row]) -> None:
        with self._folder.writing(), self._path.open("ab") as stream:
            stream.write(b"".join(json.dumps(to_document(row)).encode() + b"\n" for row in rows))
        self.rows |= {row["run"]: row for row in rows}


def _heading(identity: str) -> bytes:
    return json.dumps({"sweep": identity}).encode() + b"\n"


def holds_sweep(path: Path, identity: str) -> bool:
    if not (path / JOURNAL).is_file():
        return False
    with (path / JOURNAL).open("rb") as stream:
        return stream.readline() == _heading(identity)


@contextmanager
def open_journal(
    folder: Folder,
    identity: str,
    names: list[str],
    force: bool,
    require_more_room: Callable[[], None],
) -> Iterator[Journal]:
    """Lock the folder, which must be new or hold this same sweep. `force` starts afresh."""
    with folder.locked():
        journal = Journal(folder, identity)
        in_use = set(folder.contents()) - {MANIFEST, partial(JOURNAL)}
        if in_use and not journal.is_ours and not force:
            what = "a different sweep" if (folder.path / JOURNAL).exists() else "other files"
            raise InputError(
                f"{folder.path} holds {what}. Choose another --out, "
                "or add --force to replace the results in it."
            )
        folder.require_room([JOURNAL, *names], force=True)
        require_more_room()
        if force:
            folder.clear()
            journal = Journal(folder, identity)
        journal.begin()
        yield journal

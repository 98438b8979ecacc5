"""A record of finished work, from which a sweep or a study resumes."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bidadj.errors import InputError
from bidadj.folders.folder import MANIFEST, SUMMARY, Folder, partial
from bidadj.folders.replacing import UNFINISHED, place_of_work


class Journal:
    """One line that identifies the work, and then a line of JSON for each finished part of it."""

    def __init__(self, name: str, noun: str, identity: str) -> None:
        """`name` is that of its file, and `noun` says what the work is."""
        self.name, self._noun = name, noun
        self._heading = json.dumps({noun: identity}).encode() + b"\n"

    def is_in(self, path: Path) -> bool:
        if not (path / self.name).is_file():
            return False
        with (path / self.name).open("rb") as stream:
            return stream.readline() == self._heading

    def place_of_work(self, path: Path, force: bool) -> Path:
        """Return where this work goes on for a result in this folder. `force` starts it afresh."""
        if not force and self.is_in(path / UNFINISHED):
            return path / UNFINISHED
        return place_of_work(path, force)

    @contextmanager
    def opened(
        self, folder: Folder, names: list[str], force: bool, check: Callable[[], None]
    ) -> Iterator[None]:
        """Lock the folder, which must be new or hold this same work. `check` may still refuse."""
        with folder.locked():
            in_use = set(folder.contents()) - {MANIFEST, partial(self.name)}
            if in_use and not force and not self.is_in(folder.path):
                what = "is not empty: it holds other files"
                if SUMMARY in in_use:
                    what = "is not empty: it holds an earlier result"
                if self.name in in_use:
                    what = f"holds a different {self._noun}"
                raise InputError(
                    f"{folder.path} {what}. Choose another --out, "
                    "or add --force to replace the results in it."
                )
            folder.require_room([self.name, *names], force=True)
            check()
            if force:
                folder.clear()
            yield

    def entries(self, folder: Folder, key: str) -> Iterator[tuple[int, Any]]:
        """Yield each entry with its number under this key. Of two for a number, the last counts.

        A line that a kill cut short is taken off the file, and its work is simply done again.
        """
        if not self.is_in(folder.path):
            return
        with (folder.path / self.name).open("r+b") as stream:
            intact = len(stream.readline())
            for line in stream:
                try:
                    entry = json.loads(line[: line.index(b"\n")])
                    number = entry[key]
                except (ValueError, KeyError, TypeError):
                    break
                intact += len(line)
                yield number, entry
            stream.truncate(intact)

    def record(self, folder: Folder, entries: Iterable[bytes]) -> None:
        if not (folder.path / self.name).is_file():
            folder.write(self.name, self._heading)
        with folder.writing(), (folder.path / self.name).open("ab") as stream:
            stream.write(b"".join(entry + b"\n" for entry in entries))

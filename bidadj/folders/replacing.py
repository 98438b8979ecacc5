"""Replacing a result only once the new one is whole.

Until then the new one is written in a subfolder, where it can be read or resumed if it is cut
short. Moving it up takes no room on the disk.
"""

import contextlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from bidadj.folders.folder import COMPARISON, MANIFEST, SUMMARY, Folder, holds_result

UNFINISHED = "unfinished"
ITS_MANIFEST = f"{UNFINISHED}/{MANIFEST}"


class Workplace:
    """`path` is where the new result is: first where it is written, and then where it is put."""

    def __init__(self, path: Path, old: Folder | None = None) -> None:
        self.path, self._old = path, old

    def finish(self) -> None:
        """Put the new result, which is now whole, in place of any old one."""
        if (old := self._old) is None:
            return
        new = Folder(self.path)
        names = sorted(new.every_own_file(), key=lambda name: name == SUMMARY)
        old.require_room(new.own_files(), force=True)
        old.clear(sparing=[ITS_MANIFEST])
        for name in (MANIFEST, *names):
            (old.path / name).parent.mkdir(parents=True, exist_ok=True)
            (new.path / name).replace(old.path / name)
        old.remove_empty_folders(f"{UNFINISHED}/{name}" for name in (MANIFEST, *names))
        self.path, self._old = old.path, None


def place_of_work(path: Path, force: bool) -> Path:
    """Return where a result that is meant for this folder is written afresh."""
    has_whole_result = any((path / each).is_file() for each in (SUMMARY, COMPARISON))
    return path / UNFINISHED if force and has_whole_result else path


@contextlib.contextmanager
def workplace(path: Path, work: Path, names: Iterable[str]) -> Iterator[Workplace]:
    """Set aside the place of `work` for a result with these files. The writer must lock it."""
    if work == path:
        yield Workplace(path)
        return
    with (old := Folder(path)).locked():
        old.require_room([*names, ITS_MANIFEST], force=True)
        old.claim(ITS_MANIFEST)
        try:
            yield Workplace(work, old)
        finally:
            if not holds_result(work):
                Folder(work).clear()
                old.remove_empty_folders([ITS_MANIFEST])
            old.release_unused_names()

"""A result folder. It lists the files that bidadj wrote, so that no other is ever replaced.

The list may name the list of a subfolder, which then belongs to it too.
"""

import contextlib
import itertools
import os
import re
import time
from collections.abc import Container, Iterable, Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from bidadj.errors import DiskFullError, InputError, naming_full_disk

RESULTS = Path("results")
MANIFEST = ".bidadj-files"
LOCK = ".bidadj-lock"
SUMMARY, CHECKPOINT, COMPARISON = "summary.json", "checkpoint.json", "comparison.json"
JOURNAL, PERIODS_JOURNAL = "journal.jsonl", "periods.jsonl"  # of a sweep, and of a study


def slug(name: str) -> str:
    """Turn a user's name into one harmless part of a path."""
    return re.sub(r"[^\w-]+", "_", name).strip("_-")[:48] or "run"


def partial(name: str) -> str:
    """Return what a file is called until it is whole."""
    return name + ".partial"


def holds_result(path: Path) -> bool:
    """Say whether this folder has a result, or a part of one that can be read or resumed."""
    return any((path / each).is_file() for each in (SUMMARY, CHECKPOINT, JOURNAL, PERIODS_JOURNAL))


def write_whole(path: Path, chunks: Iterable[bytes]) -> None:
    """Write one file outside any result folder. An old one stays until the new one is whole."""
    path = path.resolve()
    draft = path.with_name(partial(f".{path.name}.{os.getpid()}"))
    try:
        with naming_full_disk(path, "Free some space there"):
            path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("xb") as stream:
                stream.writelines(chunks)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._claimed: set[str] = set()

    @classmethod
    def new(cls, name: str, parent: Path = RESULTS) -> "Folder":
        """Make an empty folder that no other run has, even one that starts in the same second."""
        stem = f"{slug(name)}-{time.strftime('%Y%m%d-%H%M%S')}"
        cls(parent).create()
        for suffix in itertools.chain([""], (f"-{number}" for number in itertools.count(2))):
            with cls(parent).writing(), contextlib.suppress(FileExistsError):
                (path := parent / (stem + suffix)).mkdir()
                return cls(path)
        raise AssertionError

    def writing(self) -> contextlib.AbstractContextManager[None]:
        return naming_full_disk(self.path, "Free some space there, or choose another --out")

    def create(self) -> None:
        if self.path.is_file():
            raise InputError(f"{self.path} is a file. Choose a folder for --out.")
        with self._writable():
            self.path.mkdir(parents=True, exist_ok=True)

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Every writer holds this lock. The system frees it if the writer is killed."""
        self.create()
        lock = FileLock(self.path / LOCK)
        with self._writable():
            lock.acquire(blocking=False)
        try:
            yield
        finally:
            with contextlib.suppress(OSError):  # Windows keeps it until it is released
                (self.path / LOCK).unlink()
            lock.release()

    @contextlib.contextmanager
    def _writable(self) -> Iterator[None]:
        try:
            with self.writing():
                yield
        except Timeout:
            raise InputError(
                f"another bidadj is still running in {self.path}. Wait for it to finish, "
                "or use another folder."
            ) from None
        except DiskFullError:
            raise
        except OSError as error:
            raise InputError(
                f"{self.path} cannot be written as a folder ({error.strerror}). Use another."
            ) from None

    def contents(self) -> list[str]:
        """Return the names in it, but for the lock."""
        return [each.name for each in self.path.iterdir() if each.name != LOCK]

    def own_files(self) -> list[str]:
        manifest = self.path / MANIFEST
        names = manifest.read_text("utf-8", "replace").splitlines() if manifest.is_file() else []
        root = self.path.resolve()
        return [
            name
            for name in dict.fromkeys(names)
            if name and "\0" not in name and (root / name).parent.resolve().is_relative_to(root)
        ]

    def _own_subfolders(self) -> list["Folder"]:
        lists = [Path(name) for name in self.own_files() if Path(name).name == MANIFEST]
        folders = [self.path / each.parent for each in lists]
        return [Folder(each) for each in folders if each.resolve() != self.path.resolve()]

    def every_own_file(self) -> list[str]:
        """Return the names of the files that bidadj wrote and are there, in any subfolder too."""
        names = [name for name in self.own_files() if os.path.lexists(self.path / name)]
        for subfolder in self._own_subfolders():
            within = subfolder.path.relative_to(self.path)
            names += [(within / name).as_posix() for name in subfolder.every_own_file()]
        return names

    def require_room(self, names: Iterable[str], force: bool) -> None:
        """Refuse a folder that is in use, or where one of these names is a file of the user's."""
        if not force and self.contents():
            raise InputError(
                f"{self.path} is not empty. Choose another --out, "
                "or add --force to replace the results in it."
            )
        own = set(self.own_files())
        for name in names:
            taken = [each for each in (name, partial(name)) if os.path.lexists(self.path / each)]
            in_the_way = [Path(each) for each in taken if each not in own] + [
                parent
                for parent in Path(name).parents[:-1]
                if (self.path / parent).is_file() or (self.path / parent).is_symlink()
            ]
            if in_the_way:
                raise InputError(
                    f"{self.path / in_the_way[0]} was not written by bidadj, so it stays. "
                    "Move it, or choose another --out."
                )

    def clear(self, sparing: Container[str] = ()) -> None:
        """Delete the files that bidadj wrote, the summary first, and any subfolder left empty."""
        names = [name for name in self.own_files() if name not in sparing]
        self.remove([SUMMARY] if SUMMARY in names else [])
        for subfolder in self._own_subfolders():
            if (subfolder.path.relative_to(self.path) / MANIFEST).as_posix() not in sparing:
                subfolder.clear()
        self.remove(names)
        self.release_unused_names()
        self.remove_empty_folders(names)

    def remove_empty_folders(self, names: Iterable[str]) -> None:
        """Remove the subfolders of these files, where nothing is left in them."""
        parents = {parent for name in names for parent in Path(name).parents[:-1]}
        for parent in sorted(parents, reverse=True):
            with contextlib.suppress(OSError):
                (self.path / parent).rmdir()

    def remove(self, names: Iterable[str]) -> None:
        for name in names:
            with contextlib.suppress(FileNotFoundError, NotADirectoryError):
                (self.path / name).unlink()

    def release_unused_names(self) -> None:
        """Give the user back the names that were claimed for a while, or in vain."""
        kept = [name for name in self.own_files() if os.path.lexists(self.path / name)]
        with contextlib.suppress(OSError):
            if kept:
                self._replace(MANIFEST, ["".join(f"{name}\n" for name in kept).encode()])
            else:
                self.remove([MANIFEST])
        self._claimed = set(kept)

    def claim(self, *names: str) -> None:
        """Record files as ours, before they are written."""
        if new := [name for name in names if name not in self._claimed]:
            with self.writing(), (self.path / MANIFEST).open("a", encoding="utf-8") as manifest:
                manifest.writelines(f"{name}\n" for name in new)
            self._claimed.update(new)

    def reserve(self, name: str, size: int) -> None:
        """Hold disk space for a later `write`, which must succeed even if the disk fills."""
        self.claim(name, partial(name))
        with self.writing():
            (self.path / partial(name)).write_bytes(b" " * size)

    def write(self, name: str, content: bytes | Iterable[bytes]) -> None:
        """Write a file so that a reader sees the whole of it or none."""
        self.claim(name, partial(name))
        with self.writing():
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            self._replace(name, [content] if isinstance(content, bytes) else content)

    def _replace(self, name: str, chunks: Iterable[bytes]) -> None:
        path = self.path / partial(name)
        is_reserved = path.is_file() and not path.is_symlink()
        if not is_reserved:
            path.unlink(missing_ok=True)
        try:
            with path.open("r+b" if is_reserved else "xb") as stream:
                stream.writelines(chunks)
                stream.truncate()
        except OSError:
            path.unlink(missing_ok=True)
            raise
        path.replace(self.path / name)

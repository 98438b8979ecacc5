"""A result folder. It lists the files that bidadj wrote, so that no other is ever replaced.

The list may name the list of a subfolder, which then belongs to it too.
"""

import contextlib
import itertools
import os
import re
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from bidadj.errors import DiskFullError, InputError, naming_full_disk

RESULTS = Path("results")
MANIFEST = ".bidadj-files"
LOCK = ".bidadj-lock"
SUMMARY = "summary.json"


def slug(name: str) -> str:
    """A user's name as one harmless part of a path."""
    return re.sub(r"[^\w-]+", "_", name).strip("_-")[:48] or "run"


def partial(name: str) -> str:
    """What a file is called until it is whole."""
    return name + ".partial"


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._claimed: set[str] = set()

    @classmethod
    def new(cls, name: str, parent: Path = RESULTS) -> "Folder":
        """An empty folder that no other run has, even one that starts in the same second."""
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
        """The names in it, but for the lock."""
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

    def own_bytes(self) -> int:
        """What `clear` would free."""
        paths = [self.path / name for name in self.own_files()]
        return sum(path.lstat().st_size for path in paths if os.path.lexists(path))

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

    def clear(self) -> None:
        """Delete the files that bidadj wrote, the summary first, and any subfolder left empty."""
        names = sorted(self.own_files(), key=lambda name: name != SUMMARY)
        for subfolder in self._own_subfolders():
            subfolder.clear()
        self.remove([*names, MANIFEST])
        self._claimed.clear()
        parents = {parent for name in names for parent in Path(name).parents[:-1]}
        for parent in sorted(parents, reverse=True):
            with contextlib.suppress(OSError):
                (self.path / parent).rmdir()

    def remove(self, names: Iterable[str]) -> None:
        for name in names:
            with contextlib.suppress(FileNotFoundError, NotADirectoryError):
                (self.path / name).unlink()

    def release_unused_names(self) -> None:
        """Names that were claimed for a while, or in vain, are the user's again."""
        kept = [name for name in self.own_files() if os.path.lexists(self.path / name)]
        with contextlib.suppress(OSError):
            self._replace(MANIFEST, ["".join(f"{name}\n" for name in kept).encode()])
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
        """Atomically: a reader sees the whole file or none."""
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

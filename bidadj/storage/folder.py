"""A result folder. It lists the files that bidadj wrote, so that no other is ever replaced."""

import contextlib
import itertools
import os
import re
import time
from collections.abc import Iterable
from pathlib import Path

from bidadj.errors import InputError

RESULTS = Path("results")
MANIFEST = ".bidadj-files"
SUMMARY = "summary.json"


def slug(name: str) -> str:
    """A user's name as one harmless part of a path."""
    return re.sub(r"[^\w-]+", "_", name).strip("_-")[:48] or "run"


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path

    @classmethod
    def new(cls, name: str, parent: Path = RESULTS) -> "Folder":
        """An empty folder that no other run has, even one that starts in the same second."""
        stem = f"{slug(name)}-{time.strftime('%Y%m%d-%H%M%S')}"
        cls(parent).create()
        for number in itertools.count(1):
            with contextlib.suppress(FileExistsError):
                (path := parent / (stem + f"-{number}" * (number > 1))).mkdir()
                return cls(path)
        raise AssertionError

    def create(self) -> None:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{self.path} cannot be made a folder ({error.strerror}). Choose another --out."
            ) from None

    def own_files(self) -> list[str]:
        manifest = self.path / MANIFEST
        names = manifest.read_text("utf-8", "replace").splitlines() if manifest.is_file() else []
        root = self.path.resolve()
        return [
            name for name in names if name and (root / name).parent.resolve().is_relative_to(root)
        ]

    def require_room(self, names: Iterable[str], force: bool) -> None:
        """Refuse a folder that is in use, or where one of these names is a file of the user's."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file. Choose a folder for --out.")
        if not force and self.path.is_dir() and any(self.path.iterdir()):
            raise InputError(
                f"{self.path} is not empty. Choose another --out, "
                "or add --force to replace the results in it."
            )
        own = set(self.own_files())
        for name in names:
            if os.path.lexists(self.path / name) and name not in own:
                raise InputError(
                    f"{self.path / name} was not written by bidadj, so it stays. Move it, "
                    "or choose another --out."
                )

    def clear(self) -> None:
        """Delete the files that bidadj wrote, the summary first, and any subfolder left empty."""
        names = sorted(self.own_files(), key=lambda name: name != SUMMARY)
        for name in [*names, MANIFEST]:
            (self.path / name).unlink(missing_ok=True)
        for parent in sorted(
            {parent for name in names for parent in Path(name).parents[:-1]}, reverse=True
        ):
            with contextlib.suppress(OSError):
                (self.path / parent).rmdir()

    def claim(self, name: str) -> Path:
        """Record a file as ours, and return its path."""
        with (self.path / MANIFEST).open("a", encoding="utf-8") as manifest:
            manifest.write(name + "\n")
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        return self.path / name

    def reserve(self, name: str, size: int) -> None:
        """Hold disk space for a later `write`, which must succeed even if the disk fills."""
        self.claim(name)
        self.claim(_partial(name)).write_bytes(b" " * size)

    def write(self, name: str, content: bytes) -> None:
        """Atomically: a reader sees the whole file or none."""
        partial = self.path / _partial(name)
        is_reserved = partial.is_file() and not partial.is_symlink()
        if not is_reserved:
            self.claim(_partial(name)).unlink(missing_ok=True)
            self.claim(name)
        with partial.open("r+b" if is_reserved else "xb") as stream:
            stream.write(content)
            stream.truncate()
        partial.replace(self.path / name)


def _partial(name: str) -> str:
    return name + ".partial"

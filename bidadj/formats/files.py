"""Reading a user's file, whatever saved it."""

import codecs
import glob
import io
import os
from dataclasses import dataclass
from pathlib import Path

from bidadj.errors import InputError
from bidadj.words import suggestion

MEGABYTE = 1 << 20
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class File:
    """A file's content, which travels with a scenario to results and to workers."""

    name: str
    content: bytes

    def text(self, fallback: str | None = None) -> str:
        """Decode by byte-order mark, else as UTF-8, else as `fallback`. Lines end in LF."""
        content, _ = self.as_utf8(fallback)
        return io.TextIOWrapper(io.BytesIO(content), "utf-8-sig").read()

    def as_utf8(self, fallback: str | None = None) -> tuple[bytes, bool]:
        """Return the content as UTF-8, and whether the `fallback` was needed to decode it."""
        content = self.content
        encoding = next((name for mark, name in MARKS if content.startswith(mark)), "utf-8")
        if encoding == "utf-8" and content[:2].count(0) == 1:
            encoding = "utf-16-le" if content[0] else "utf-16-be"
        try:
            if encoding != "utf-8":
                return content.decode(encoding).encode(), False
            if not content.isascii():
                content.decode()
            return content, False
        except UnicodeDecodeError as error:
            if fallback is None or encoding != "utf-8":
                line = content.count(b"\n", 0, error.start) + 1
                raise InputError(
                    f"{self.name}, line {line}: this is not UTF-8 text. Save the file as UTF-8."
                ) from None
        text = content.removeprefix(codecs.BOM_UTF8).decode(fallback, "replace")
        return text.encode(errors="replace"), True


def read_file(path: Path, megabytes: int) -> File:
    most, content = megabytes * MEGABYTE, b""
    try:
        with path.open("rb") as stream:
            if (size := os.fstat(stream.fileno()).st_size) <= most:
                content = stream.read((size or most) + 1)  # a pipe has no size
    except FileNotFoundError:
        beside = [str(other) for other in path.parent.glob("*") if other.is_file()]
        mend = suggestion(str(path), beside)
        mend = mend if mend.startswith("Did") else "Check the path."
        raise InputError(f"{path} does not exist. {mend}") from None
    except IsADirectoryError:
        saved = path / "scenario.yaml"
        mend = f"Did you mean {saved}?" if saved.is_file() else "Name a file in it."
        raise InputError(f"{path} is a folder. {mend}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}.") from None
    if max(size, len(content)) > most:
        raise InputError(f"{path} is larger than {megabytes:,} MB, the limit for such a file.")
    return File(str(path), content)


def is_a_pattern(name: str) -> bool:
    """Say whether a name has a *, which stands for any letters."""
    return "*" in name


def listing_of(pattern: str, folder: Path, where: str) -> File:
    """Return a file that has a line for each name which fits the pattern, in order."""
    only_stars = "*".join(map(glob.escape, pattern.split("*")))
    found = glob.glob(only_stars, root_dir=folder)  # noqa: PTH207
    if not (names := sorted(name for name in found if (folder / name).is_file())):
        raise InputError(f"{where}: no file fits {folder / pattern}. Check the path.")
    return File(pattern, "\n".join(names).encode(errors="replace"))

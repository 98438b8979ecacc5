"""Compiled code, kept on disk for later runs.

`checked_cache` subclasses a private class of numba's. Without that class it gives None, and numba's
own cache is used. That one takes half a second longer to load, and trusts its index.
"""

import hashlib
import logging
import os
import pickle
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import cloudpickle
import numba

COMPILED_PACKAGES = ("jit", "model", "clearing", "auction", "game", "analysis/meters")
CHECKSUM_BYTES = hashlib.sha256().digest_size
MISSING_HOOK = (ImportError, AttributeError, TypeError)  # how a change in numba's insides shows


@cache
def cache_folder() -> Path | None:
    """A writable folder named after all the compiled source, or None if there is none.

    numba checks only a function's own file, and would keep stale code after a callee changed.
    """
    package = Path(__file__).parent.parent
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for name in COMPILED_PACKAGES:
        for path in sorted((package / name).rglob("*.py")):
            digest.update(path.read_bytes())
    roots = numba.config.CACHE_DIR, os.environ.get("XDG_CACHE_HOME"), "~/.cache"
    for root in filter(None, roots):
        try:
            folder = Path(root).expanduser() / "bidadj" / digest.hexdigest()[:16]
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except (OSError, RuntimeError):
            continue
        return folder
    return None


@contextmanager
def in_our_folder() -> Iterator[None]:
    """A cache that numba makes meanwhile lies in `cache_folder`, and never in the installation."""
    folder, previous = cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")
    try:
        yield
    finally:
        numba.config.CACHE_DIR = previous


class CheckedFiles:
    """Keeps each signature's machine code in a file of its own, with its key and a checksum.

    numba's own index can name a file that holds another signature's code, after a full disk or
    when two processes compile at once. Here there is no index, and a file says what it is for.
    """

    def __init__(self, folder: Path, function_name: str) -> None:
        self._folder, self._function_name = folder, function_name

    def load(self, key: Any) -> Any:
        """Return None unless the file is whole, and holds the code for just this key."""
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        checksum, entry = content[:CHECKSUM_BYTES], content[CHECKSUM_BYTES:]
        if hashlib.sha256(entry).digest() != checksum:
            return None
        stored_key, code = pickle.loads(entry)
        return code if stored_key == key else None

    def save(self, key: Any, code: Any) -> None:
        entry = cloudpickle.dumps((key, code))
        unfinished = self._folder / f"{uuid.uuid4().hex}.partial"
        try:
            unfinished.write_bytes(hashlib.sha256(entry).digest() + entry)
            unfinished.replace(self._path(key))
        except OSError as error:
            _say_not_kept(error.strerror or str(error))
        finally:
            unfinished.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        digest = hashlib.sha256(repr(key).encode()).hexdigest()
        return self._folder / f"{self._function_name}.{digest[:16]}.nbc"


def file_name(function: Callable[..., Any]) -> str:
    return f"{function.__module__}.{function.__name__}"


def is_kept(function: Callable[..., Any]) -> bool:
    """Whether an earlier run has left code for this function."""
    folder = cache_folder()
    return folder is not None and any(folder.glob(f"{file_name(function)}.*.nbc"))


def checked_cache(function: Callable[..., Any]) -> Any:
    """A cache for a numba dispatcher or C callback, which uses `CheckedFiles`; or None."""
    if (folder := cache_folder()) is None:
        return None
    try:
        with in_our_folder():
            return _cache_class()(function, CheckedFiles(folder, file_name(function)))
    except MISSING_HOOK:
        return None


@cache
def _cache_class() -> Any:
    from numba.core.caching import FunctionCache

    class CheckedCache(FunctionCache):  # type: ignore[misc]
        # numba's own method first imports all its compiler, which loading does not need.
        load_overload = FunctionCache._load_overload

        def __init__(self, function: Callable[..., Any], files: CheckedFiles) -> None:
            super().__init__(function)
            self._cache_file = files

    return CheckedCache


@cache
def _say_not_kept(why: str) -> None:
    logging.getLogger("bidadj").info(
        "The compiled code cannot be kept in %s (%s), so the next run compiles again. "
        "Set NUMBA_CACHE_DIR to another folder.",
        cache_folder(),
        why,
    )

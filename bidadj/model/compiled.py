"""Compilation with numba, cached on disk for later runs."""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def _cache_folder() -> Path | None:
    """A writable folder named after all the compiled source, or None if there is none.

    numba checks only a function's own file, and would keep stale code after a callee changed.
    """
    package = Path(__file__).parent.parent
    sources = (path.read_bytes() for path in sorted(package.glob("*/*.py")))
    constants = (package / "model" / "tolerances.py").read_bytes()
    digest = hashlib.sha256(constants + b"".join(text for text in sources if b"@compiled" in text))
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


def compiled(function: Function) -> Function:
    """Compile a function that allocates nothing, and so needs no reference counting."""
    folder, previous = _cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")
    try:
        options = {"nogil": True, "error_model": "numpy", "_nrt": False, "forceinline": True}
        return numba.njit(cache=bool(folder), **options)(function)
    finally:
        numba.config.CACHE_DIR = previous


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the pause the first time that one of our functions compiles."""

    announced = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("bidadj.") and not self.announced:
            self.announced = True
            later = "later runs skip this" if _cache_folder() else "set NUMBA_CACHE_DIR to keep it"
            logging.getLogger("bidadj").info("Compiling the fast loop (%s).", later)

    def on_end(self, ended: Any) -> None:
        """Nothing is said when compilation ends."""


event.register("numba:compile", _Announcer())

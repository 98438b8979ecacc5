"""Compilation with numba, cached on disk for later runs."""

import contextlib
import hashlib
import logging
import os
import pickle
import tempfile
import uuid
from collections.abc import Callable
from functools import cache, singledispatch
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numba
from numba.core import caching, codegen, compiler, event, serialize
from numba.extending import overload

if TYPE_CHECKING:
    from functools import _SingleDispatchCallable

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")
COMPILED_PACKAGES = ("model", "clearing", "settlement", "game", "analysis")
CHECKSUM_BYTES = hashlib.sha256().digest_size
# No compiled function allocates, so none needs reference counting.
OPTIONS = {"error_model": "numpy", "_nrt": False, "forceinline": True, "no_cfunc_wrapper": True}


@cache
def _cache_folder() -> Path | None:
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


def compiled_for_own_arrays(function: Function) -> Function:
    """`compiled`, for a caller whose arguments' types follow from the first two's classes.

    Telling the types of large tuples takes numba longer than a small market's iteration.
    """
    dispatcher: Any = compiled(function)
    if numba.config.DISABLE_JIT:
        return function
    entry_points: dict[tuple[type, type], Callable[..., Any]] = {}

    def call(*arguments: Any) -> Any:
        if (kind := (type(arguments[0]), type(arguments[1]))) not in entry_points:
            entry_points[kind] = dispatcher.compile(tuple(map(numba.typeof, arguments)))
        return entry_points[kind](*arguments)

    return cast(Function, call)


class _CheckedFiles:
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
        entry = serialize.dumps((key, code))
        unfinished = self._folder / f"{uuid.uuid4().hex}.partial"
        try:
            unfinished.write_bytes(hashlib.sha256(entry).digest() + entry)
            unfinished.replace(self._path(key))
        finally:
            unfinished.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        digest = hashlib.sha256(repr(key).encode()).hexdigest()
        return self._folder / f"{self._function_name}.{digest[:16]}.nbc"


class _ForgivingCache(caching.FunctionCache):  # type: ignore[misc]
    """What cannot be loaded is compiled again, and what cannot be saved is not."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(Path(self.cache_path), self._impl.filename_base)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's own method first imports all its compiler, which loading does not need.
        return self._load_overload(signature, context)

    def save_overload(self, signature: Any, code: Any) -> None:
        try:
            super().save_overload(signature, code)
        except OSError as error:
            _say_not_kept(error.strerror or str(error))


@cache
def _say_not_kept(why: str) -> None:
    logging.getLogger("bidadj").info(
        "The compiled code cannot be kept in %s (%s), so the next run compiles again. "
        "Set NUMBA_CACHE_DIR to another folder.",
        _cache_folder(),
        why,
    )


class _StepLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        """A step is optimised inside its last caller, and need not be at each level on the way."""


class _StepCompiler(compiler.Compiler):  # type: ignore[misc]
    def __init__(self, typing_context: Any, context: Any, _: Any, *more: Any) -> None:
        super().__init__(typing_context, context, _StepLibrary(context.codegen(), "step"), *more)


STEP_OPTIONS = OPTIONS | {"pipeline_class": _StepCompiler}


def step(function: Function) -> Function:
    """A function that is compiled into its compiled callers, and that Python runs as written."""
    overload(function, jit_options=STEP_OPTIONS, strict=False)(lambda *_: function)
    return function


def step_in_any_order(function: Function) -> Function:
    """A step whose sums may be reordered, so that the processor adds several terms at once."""
    options = STEP_OPTIONS | {"fastmath": {"reassoc"}}
    overload(function, jit_options=options, strict=False)(lambda *_: function)
    return function


def step_by_state(generic: Callable[..., Result]) -> "_SingleDispatchCallable[Result]":
    """A step whose first argument, a NamedTuple, chooses among those given to `register`.

    It is `functools.singledispatch`, where compiled code makes the choice as it compiles.
    """
    dispatcher = singledispatch(generic)

    def choose(state: Any, *_: Any) -> Callable[..., Any]:
        return dispatcher.dispatch(state.instance_class)

    overload(dispatcher, jit_options=STEP_OPTIONS, strict=False)(choose)
    return dispatcher


def compiled(function: Function) -> Function:
    """A function that Python calls, and that is kept on disk once compiled."""
    folder, previous = _cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")
    try:
        dispatcher = numba.njit(**OPTIONS, nogil=True)(function)
        if folder and not numba.config.DISABLE_JIT:
            with contextlib.suppress(RuntimeError):  # numba finds no folder that it can write
                dispatcher._cache = _ForgivingCache(function)
        return dispatcher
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

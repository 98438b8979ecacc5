"""Running SCIP so that Python still hears Ctrl-C, and the terminal stays clean."""

import contextlib
import ctypes
import threading
from collections.abc import Iterator

from pyscipopt import Model, scip

INTERRUPT_SECONDS = 0.01


def optimise(model: Model) -> None:
    """Solve the model. If SCIP meets numerical trouble, the model's status says that it stopped."""
    done, failures = threading.Event(), list[Exception]()

    def work() -> None:
        try:
            model.optimizeNogil()
        except Exception as error:  # it is raised again in the caller's thread
            failures.append(error)
        finally:
            done.set()

    with _without_error_lines():
        threading.Thread(target=work, daemon=True).start()
        try:
            done.wait()
        finally:
            while not done.wait(INTERRUPT_SECONDS):
                model.interruptSolve()
    if failures and not _is_numerical_trouble(failures[0]):
        raise failures[0]


def _is_numerical_trouble(error: Exception) -> bool:
    """PySCIPOpt has no class for the solver's own failures, but begins their messages alike."""
    return type(error) is Exception and str(error).startswith("SCIP:")


@contextlib.contextmanager
def _without_error_lines() -> Iterator[None]:
    """SCIP prints ERROR lines even about trouble that it recovers from, past `hideOutput`.

    PySCIPOpt does not wrap the switch for them. Windows does not find it this way, and prints them.
    """
    library = ctypes.CDLL(scip.__file__)
    if not hasattr(library, "SCIPmessageSetErrorPrinting"):
        yield
        return
    library.SCIPmessageSetErrorPrinting(None, None)
    try:
        yield
    finally:
        library.SCIPmessageSetErrorPrintingDefault()

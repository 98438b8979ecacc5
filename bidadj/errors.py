"""The errors that bidadj reports, each with its exit status."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager


class BidadjError(Exception):
    """A failure whose message is written for the user."""

    exit_status = 1


class InputError(BidadjError):
    """A file, key or option is wrong. The message has a line for each mistake."""

    exit_status = 2


class InfeasibleError(BidadjError):
    """No dispatch meets the load within the limits."""

    exit_status = 3


class SolverError(BidadjError):
    """No solver reached an accurate answer, though the market may be feasible."""

    exit_status = 3


class DiskFullError(BidadjError, OSError):
    """A disk has no room. The message says which."""


DISK_FULL = "the disk is full"
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def naming_full_disk(place: object, mend: str) -> Iterator[None]:
    """The system's own error does not say which disk a failed write was to."""
    try:
        yield
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        why = os.strerror(error.errno).lower()
        raise DiskFullError(f"{DISK_FULL} at {place} ({why}). {mend}.") from None

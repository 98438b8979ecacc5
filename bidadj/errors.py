"""The errors that bidadj reports, each with its exit status."""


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

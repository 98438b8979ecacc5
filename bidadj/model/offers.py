"""An offer asks bid + slope · x for the xth unit, from its generator's minimum up to a capacity.

A format says which of those three numbers a generator chooses.
"""

from bidadj.model.arrays import Matrix, Vector

Offers = Matrix  # with a row for each of the three numbers, and a column for each offer
BID, SLOPE, CAPACITY = range(3)
NUMBERS = ("bid", "slope", "capacity")
PLURALS = ("bids", "slopes", "capacities")


def changed(offers: Offers, number: int, n: int | list[int], value: float | Vector) -> Offers:
    """A copy in which one number of offer n, or of several, has this value."""
    copy = offers.copy()
    copy[number, n] = value
    return copy

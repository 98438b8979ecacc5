"""What stores and ramps add to a summary."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class StoreTotals:
    """What a store did over all the periods. Its energies are those at the grid."""

    profit: float
    """At the prices of its bus."""
    charged: float
    discharged: float
    spilt: float
    initial: float
    final: float
    does_both: int
    """In how many periods it charges and discharges at once."""
    both_ways: float
    """The energy that it both takes and gives in those periods. It counts in each of the two."""


@dataclass(frozen=True, kw_only=True)
class PlayedWindow:
    """The linked periods that a run plays together. Its other figures are sums over them."""

    periods: int
    hours: float
    buses: list[str]
    generators: int
    run_by_the_iso: list[str]
    """Each store in each period. They make no bids."""
    stores: dict[str, StoreTotals]
    """At the closing dispatch, if there is one."""

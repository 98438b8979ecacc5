"""What an engine is: offers in; an allocation out, and prices when asked."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from bidadj.clearing.engines.clearing import (
    BY_RAISED_BIDS,
    CLEAR,
    FIND_IMPACTS,
    PRICE,
    Clearing,
    Impacts,
)
from bidadj.jit.compiling import EntryPoint
from bidadj.jit.pinning import Pinned
from bidadj.model.arrays import Vector
from bidadj.model.offers import BID, Offers
from bidadj.model.system import System


class Engine(ABC):
    """Solves the ISO's problem, again and again. It is built from a System, so it sees no cost."""

    name: ClassVar[str]
    takes_slopes: ClassVar[bool] = False
    # A compiled engine has an entry point, which carries out a clearing's tasks on its state.
    entry_point: ClassVar[EntryPoint | None] = None
    pinned: Pinned[Any] | None = None
    handed_over = 0  # clearings that it has left to a general solver

    def __init__(self, system: System) -> None:
        self.system = system

    @abstractmethod
    def clear(self, offers: Offers, loads: Vector | None = None) -> Vector:
        """Return an allocation that minimises Σ (bid · x + slope · x² / 2), within the capacities.

        The loads are the system's, or these.

        Raises InfeasibleError if the loads cannot be met; the engine stays usable.
        """

    def clear_bids(self, bids: Vector, loads: Vector | None = None) -> Vector:
        return self.clear(self.system.offers(bids), loads)

    @abstractmethod
    def prices(self) -> Vector:
        """Return each bus's price at the last clearing, by the rule in `optimum/prices.py`."""

    def find_impacts(self, impacts: Impacts) -> None:
        """Find the price impacts at the last clearing, once it is priced. It needs slopes."""
        raise NotImplementedError

    def carry_out(self, clearing: Clearing, tasks: int) -> None:
        """Do a clearing's tasks by whatever means they need."""
        if tasks & CLEAR:
            offers = clearing.offers.copy()
            if tasks & BY_RAISED_BIDS:
                offers[BID] = clearing.raised_bids
            are_own = (clearing.loads == self.system.loads).all()
            clearing.allocation[:] = self.clear(offers, None if are_own else clearing.loads.copy())
        if tasks & PRICE:
            clearing.prices[:] = self.prices()
        if tasks & FIND_IMPACTS:
            self.find_impacts(clearing.impacts)

"""What an engine is: offers in; an allocation out, and prices when asked."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar

from bidadj.model.arrays import Vector
from bidadj.model.compiled import step_by_state
from bidadj.model.market import System
from bidadj.model.offers import Offers

if TYPE_CHECKING:
    from bidadj.clearing.price_impacts import Impacts


class Engine(ABC):
    """Solves the ISO's problem, again and again. It is built from a System, so it sees no cost."""

    name: ClassVar[str]
    # If compiled code can do its usual clearing: a NamedTuple of arrays, for the steps below.
    state: Any = None
    handed_over = 0  # clearings that it has left to HiGHS

    def __init__(self, system: System) -> None:
        self.system = system

    @abstractmethod
    def clear(self, offers: Offers, loads: Vector | None = None) -> Vector:
        """An allocation that minimises Σ (bid · x + slope · x² / 2), within the capacities.

        The loads are the system's, or these.

        Raises InfeasibleError if the loads cannot be met; the engine stays usable.
        """

    def clear_bids(self, bids: Vector, loads: Vector | None = None) -> Vector:
        return self.clear(self.system.offers(bids), loads)

    @abstractmethod
    def prices(self) -> Vector:
        """Each bus's price (LMP) at the last clearing, by the rule in `prices.py`."""

    def find_impacts(self, impacts: "Impacts") -> None:
        """At the last clearing, once it is priced. Only engines that take slopes can."""
        raise NotImplementedError


@step_by_state
def set_loads(state: Any, loads: Vector) -> None:
    raise NotImplementedError


@step_by_state
def set_shapes(state: Any, offers: Offers) -> None:
    """Take the offers' slopes and capacities."""
    raise NotImplementedError


@step_by_state
def try_to_clear(state: Any, bids: Vector, allocation: Vector) -> bool:
    """Fill `allocation`; or return False, to leave these bids to the engine's own `clear`."""
    raise NotImplementedError


@step_by_state
def try_to_price(state: Any, prices: Vector) -> bool:
    """Fill `prices` for the last clearing; or return False, to leave them to the engine."""
    raise NotImplementedError


@step_by_state
def find_impacts(state: Any, impacts: "Impacts") -> None:
    """At the last clearing."""
    raise NotImplementedError

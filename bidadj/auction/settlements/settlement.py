"""What a settlement declares. Nothing else may depend on its name."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, Flag, auto
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bidadj.auction.sale import Sale


class Needs(Flag):
    """What the auction must find for a settlement, beyond the network's allocation."""

    NOTHING = 0
    NODAL_PRICES = auto()
    ZONAL_SALE = auto()  # a clearing with each zone as one bus, and its prices
    SAVINGS = auto()  # a clearing without each firm


class ExactResponse(Enum):
    """The ways of being paid for which `responses` can prove a best response."""

    AS_BID = auto()
    AT_NODAL_PRICES = auto()
    WITH_REDISPATCH = auto()  # for a single unit
    TRUE_COSTS = auto()  # each firm's payoff is the welfare, less what it cannot change


@dataclass(frozen=True)
class Settlement:
    name: str
    in_words: str
    needs: Needs
    pay: Callable[["Sale"], float]
    """A step that fills `sale.paid`, and returns what fixed loads and demand curves pay."""
    accounts: tuple[str, ...] = ()
    """The accounts that it adds to the ledger. `pay` writes them in `sale.own_accounts`."""
    exact_response: ExactResponse | None = None
    """With none, a best response comes from a search, and is marked so."""
    reads_zones: bool = False
    """Whether its zonal sale has the scenario's zones, and not one zone for all the buses."""

    @property
    def pays_as_bid(self) -> bool:
        return self.needs is Needs.NOTHING

    @property
    def pays_nodal_prices(self) -> bool:
        return self.exact_response is ExactResponse.AT_NODAL_PRICES

    @property
    def has_a_market_price(self) -> bool:
        """Whether firms at one bus face one price, against which a contract can be settled."""
        return not self.pays_as_bid and Needs.SAVINGS not in self.needs

    @property
    def clears_again(self) -> bool:
        """Whether the optimum alone does not say what it would pay."""
        return bool(self.needs & (Needs.ZONAL_SALE | Needs.SAVINGS))

"""The money of one outcome, as the record that users see."""

from typing import Any

from bidadj.analysis.accounts import Reckoning, by_firm, competitive_ledger, price_of
from bidadj.auction.ledger import Ledger
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Vector, by_name
from bidadj.scenario.firms import Firms
from bidadj.studies.equilibria.record import Money


def money_in(
    stretch: Stretch, firms: Firms, ledger: Ledger, prices: Vector | None
) -> dict[str, Any]:
    """Return the fields of `Money`."""
    market = stretch.market
    accounts = Reckoning(market, ledger, competitive_ledger(stretch))
    profits, outputs = (
        by_firm(market, ledger.payoff),
        by_firm(market, market.system.without_dust(ledger.output)),
    )
    return {
        "mean_price": price_of(market, accounts["consumer_payment"], accounts["served"]),
        "consumer_payment": accounts["consumer_payment"],
        "welfare_loss": accounts["welfare_loss"],
        "profits": {firm: profits[firm] for firm in firms},
        "served": accounts["served"],
        "outputs": {firm: outputs[firm] for firm in firms},
        "prices": {} if prices is None else by_name(market.network.buses, prices),
    }


def competitive_money(stretch: Stretch, firms: Firms) -> Money:
    return Money(**money_in(stretch, firms, competitive_ledger(stretch), stretch.optimum.prices))


def truthful_units(stretch: Stretch, firms: Firms) -> list[str]:
    """Name the units in service that belong to none of these firms."""
    units = stretch.market.units
    owners = (units.firms[owner] for owner in units.owners)
    rows = zip(units.names, owners, units.online, strict=True)
    return [name for name, owner, is_on in rows if is_on and owner not in firms]

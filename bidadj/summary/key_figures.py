"""A result as one flat record of figures, which a row of a sweep and a comparison both show."""

from typing import Any

from bidadj.summary.metrics import ACCOUNTS, USUAL_ACCOUNTS
from bidadj.summary.run import Accounts
from bidadj.summary.welfare import Change, Welfare

Figures = dict[str, Any]
WELFARE = "welfare"  # in a row of a grid: its record, from which the changes are worked out
MOST_NAMED = 100  # firms or buses that get a figure each


def of_the_accounts(accounts: Accounts) -> Figures:
    """Return the usual accounts, and those that this market's design gives rise to."""
    figures = {name: getattr(accounts, name) for name in USUAL_ACCOUNTS}
    figures |= each_named("zone_price.{}", accounts.zone_prices)
    if accounts.zone_prices or accounts.redispatch_volume > 0:  # then even 0 is worth showing
        figures["redispatch_cost"] = accounts.redispatch_cost
        figures["redispatch_volume"] = accounts.redispatch_volume
    if accounts.emissions:
        figures["carbon_revenue"] = accounts.carbon_revenue
    if accounts.mitigated:
        figures["mitigated"] = max(accounts.mitigated.values())
    for name, metric in ACCOUNTS.items():
        if metric.shown == "if_any" and abs(getattr(accounts, name)) > 0:
            figures[name] = getattr(accounts, name)
    return figures


def each_named(pattern: str, values: dict[str, float]) -> Figures:
    """Give each of the first firms or buses a figure, whose key follows the pattern."""
    return {pattern.format(name): each for name, each in list(values.items())[:MOST_NAMED]}


def with_change(welfare: Welfare, change: Change) -> Figures:
    """Return what a comparison adds to a result's figures. All of it is summed over the periods."""
    figures: Figures = {"emissions": welfare.emissions}
    if welfare.emissions:
        figures["carbon_revenue"] = welfare.carbon_revenue
    return figures | change.figures

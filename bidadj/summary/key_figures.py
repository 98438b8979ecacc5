"""Each study's result as one flat record, which a row of a sweep and a comparison both show."""

import math
from collections.abc import Callable, Container
from typing import Any, Literal

from bidadj.summary.equilibria import EquilibriaSummary
from bidadj.summary.market_power import PowerSummary
from bidadj.summary.metrics import ACCOUNTS, USUAL_ACCOUNTS
from bidadj.summary.opf import OpfSummary
from bidadj.summary.run import Accounts

StudyName = Literal["run", "opf", "market-power", "find-equilibrium"]
Figures = dict[str, Any]
MOST_NAMED = 100  # firms or buses that get a figure each
# The figures that are no numbers, each with its type.
TYPES = dict.fromkeys(("congested", "most_gain_firm", "dearest_firm", "worst_at", "kind"), "string")
TYPES |= dict.fromkeys(
    ("exact", "at_cap", "equilibria", "under_cost", "stretches", "infeasible"), "int64"
)


def of_an_optimum(summary: OpfSummary) -> Figures:
    """Of iteration 1; and if the market moves, some of all its stretches."""
    accounts, figures = summary.accounts, Figures()
    if overall := summary.overall:
        figures |= {"total_cost": overall.cost, "overall_mean_price": overall.mean_price}
        figures |= {"overall_peak_price": overall.peak_price}
        if overall.infeasible:  # a sum over fewer stretches would look like a saving
            figures = dict.fromkeys(figures, math.nan)
        figures |= {"stretches": overall.stretches, "infeasible": overall.infeasible}
    figures |= {"cost": summary.cost, "competitive_price": accounts.competitive.mean_price}
    figures |= {"competitive_rent": accounts.competitive.congestion_rent}
    figures |= of_the_accounts(accounts)
    del figures["welfare_loss"]  # the optimum has none
    figures["congested"] = ", ".join(summary.congested)
    return figures | _named("{}.profit", accounts.firms) | _named("price.{}", summary.prices)


def of_the_accounts(accounts: Accounts) -> Figures:
    """Return the usual accounts, and those that this market's design gives rise to."""
    figures = {name: getattr(accounts, name) for name in USUAL_ACCOUNTS}
    figures |= _named("zone_price.{}", accounts.zone_prices)
    if accounts.zone_prices or accounts.redispatch_volume > 0:  # then even 0 is worth showing
        figures["redispatch_cost"] = accounts.redispatch_cost
        figures["redispatch_volume"] = accounts.redispatch_volume
    if accounts.mitigated:
        figures["mitigated"] = max(accounts.mitigated.values())
    for name, metric in ACCOUNTS.items():
        if metric.shown == "if_any" and abs(getattr(accounts, name)) > 0:
            figures[name] = getattr(accounts, name)
    return figures


def of_market_power(summary: PowerSummary) -> Figures:
    """If the market moves, gains and payments are totals over its stretches."""
    ranking, figures = summary.ranking, Figures()
    for firm, most in list(ranking.items())[:1]:
        figures |= {"most_gain": most.gain, "most_gain_firm": firm if most.gain else None}
        # The firm that gains most need not be the one that costs consumers most.
        dearest = max(ranking, key=lambda name: ranking[name].payment_change)
        change = ranking[dearest].payment_change
        figures |= {"most_payment_change": change, "dearest_firm": dearest if change > 0 else None}
        figures |= {"at_cap": int(bool(most.at_cap or ranking[dearest].at_cap))}
        if summary.totals:
            figures |= {"worst_at": summary.totals[firm].worst_at if most.gain else None}
            figures |= {"stretches": len(summary.stretches)}
    figures |= {"hhi": summary.hhi, "cap": summary.cap}
    figures["exact"] = int(all(each.exact for each in ranking.values()))
    for key in ("gain", "payment_change"):
        figures |= _named(
            f"{{}}.{key}", {firm: getattr(each, key) for firm, each in ranking.items()}
        )
    return figures


def of_equilibria(summary: EquilibriaSummary) -> Figures:
    """Of the cheapest in which no idle unit bids under its cost, with the dearest's payment."""
    plays = summary.plausible
    figures: Figures = {"equilibria": len(summary.equilibria)}
    figures["under_cost"] = len(summary.equilibria) - len(plays)  # so many are left out
    if plays:
        first = plays[0]
        figures["kind"] = " and ".join(sorted({each.kind for each in plays}, reverse=True))
        figures |= {"consumer_payment": first.consumer_payment, "mean_price": first.mean_price}
        figures |= {"most_consumer_payment": plays[-1].consumer_payment}
        figures |= {"welfare_loss": first.welfare_loss, "at_cap": int(first.at_cap)}
        figures |= {"exact": int(all(each.exact for each in plays))}
        figures |= _named("{}.profit", first.profits)
    if summary.at_true_costs:
        figures["truthful_payment"] = summary.at_true_costs.consumer_payment
    return figures | {"competitive_price": summary.competitive.mean_price}


def _named(pattern: str, values: dict[str, float]) -> Figures:
    return {pattern.format(name): each for name, each in list(values.items())[:MOST_NAMED]}


KEY_FIGURES: dict[type, Callable[[Any], Figures]] = {
    OpfSummary: of_an_optimum,
    PowerSummary: of_market_power,
    EquilibriaSummary: of_equilibria,
}
# By study: the metrics that lead, of which a result may lack some.
LEADING: dict[str, tuple[str, ...]] = {
    "opf": ("cost", "competitive_price", "competitive_rent"),
    "opf over time": ("total_cost", "overall_mean_price", "overall_peak_price"),
    "market-power": ("most_payment_change", "most_gain", "hhi"),
    "find-equilibrium": (
        "consumer_payment",
        "most_consumer_payment",
        "truthful_payment",
        "mean_price",
        "welfare_loss",
    ),
}


def leading(study: str, names: Container[str]) -> tuple[str, ...]:
    """`names` are the figures that there are."""
    return LEADING["opf over time" if "total_cost" in names else study]

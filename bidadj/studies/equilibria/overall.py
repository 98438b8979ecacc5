"""The periods of a search for equilibria, each in brief, and their sums."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

from bidadj.auction.sale import mean_price
from bidadj.model.tolerances import ROUNDING
from bidadj.studies.equilibria.record import Answered, InBrief, Money, MoneyOverTime
from bidadj.summary.heading import InPeriod


def in_brief(row: Answered) -> InBrief:
    when = {field.name: getattr(row, field.name) for field in fields(InPeriod)}
    if not row.found or not (plays := row.found.compared):
        return InBrief(**when)
    found, play = row.found, plays[0]
    firm = play.most_tempted if play.gains else None
    return InBrief(
        **when,
        kind=found.kind_of(play),
        mean_price=play.mean_price,
        consumer_payment=play.consumer_payment,
        least_consumer_payment=found.payments[0],
        most_consumer_payment=found.payments[1],
        welfare_loss=play.welfare_loss,
        competitive_price=found.competitive.mean_price,
        competitive_payment=found.competitive.consumer_payment,
        exact=all(each.exact for each in plays),
        at_cap=any(each.at_cap for each in plays),
        is_under_cost=bool(play.under_cost),
        is_nash=play.is_nash,
        most_gain=play.gains[firm] if firm else math.nan,
        most_gain_firm=firm if firm and play.gains[firm] else None,
        most_gain_profit=play.profits[firm] if firm else math.nan,
    )


class _MoneySum:
    """Sums of hourly money over periods. A bus's price is its mean over the hours that have one."""

    def __init__(self) -> None:
        self._payment = self._welfare_loss = self._served = 0.0
        self._profits: dict[str, float] = {}
        self._outputs: dict[str, float] = {}
        self._price_sums: dict[str, float] = {}
        self._priced_hours: dict[str, float] = {}

    def add(self, money: Money, hours: float) -> None:
        self._payment += hours * money.consumer_payment
        self._welfare_loss += hours * money.welfare_loss
        self._served += hours * money.served
        prices = {bus: price for bus, price in money.prices.items() if math.isfinite(price)}
        _accrue(self._profits, money.profits, hours)
        _accrue(self._outputs, money.outputs, hours)
        _accrue(self._price_sums, prices, hours)
        _accrue(self._priced_hours, dict.fromkeys(prices, 1.0), hours)

    def fields(self) -> dict[str, Any]:
        money_dust, energy_dust = ROUNDING * abs(self._payment), ROUNDING * abs(self._served)
        return {
            "consumer_payment": self._payment,
            "welfare_loss": self._welfare_loss,
            "served": self._served,
            "mean_price": mean_price(self._payment, self._served),
            "profits": _without_dust(self._profits, money_dust),
            "outputs": _without_dust(self._outputs, energy_dust),
            "prices": {bus: it / self._priced_hours[bus] for bus, it in self._price_sums.items()},
        }


def _without_dust(sums: dict[str, float], dust: float) -> dict[str, float]:
    """What a store buys and sells may cancel, but for rounding."""
    return {name: each if abs(each) > dust else 0.0 for name, each in sums.items()}


def _accrue(sums: dict[str, float], hourly: dict[str, float], hours: float) -> None:
    for name, amount in hourly.items():
        sums[name] = sums.get(name, 0.0) + hours * amount


def overall_of(rows: Iterable[Answered], briefs: list[InBrief]) -> MoneyOverTime | None:
    strategic, competitive = _MoneySum(), _MoneySum()
    for row in rows:
        if row.found and row.found.compared:
            strategic.add(row.found.compared[0], row.hours)
            competitive.add(row.found.competitive, row.hours)
    if not (answered := [each for each in briefs if each.kind]):
        return None
    return MoneyOverTime(
        **strategic.fields(),
        stretches=len(answered),
        hours=sum(each.hours for each in answered),
        kinds=dict(Counter(str(each.kind) for each in answered).most_common()),
        least_consumer_payment=sum(each.hours * each.least_consumer_payment for each in answered),
        most_consumer_payment=sum(each.hours * each.most_consumer_payment for each in answered),
        competitive=Money(**competitive.fields()),
    )

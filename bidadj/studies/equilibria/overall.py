"""The periods of a search for equilibria, each in brief, and their sums."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

from bidadj.auction.sale import mean_price
from bidadj.studies.equilibria.record import Answered, InBrief, Money, Overall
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
    def __init__(self) -> None:
        self._totals = Counter[str]()
        self._by_name = {key: Counter[str]() for key in ("profits", "outputs", "prices")}
        self._priced_hours = Counter[str]()

    def add(self, money: Money, hours: Any) -> None:
        for key in ("consumer_payment", "welfare_loss", "served"):
            self._totals[key] += hours * getattr(money, key)
        for key, sums in self._by_name.items():
            known = {
                name: each for name, each in getattr(money, key).items() if math.isfinite(each)
            }
            sums.update({name: hours * each for name, each in known.items()})
            if key == "prices":
                self._priced_hours.update(dict.fromkeys(known, hours))

    def fields(self) -> dict[str, Any]:
        totals, by_name = self._totals, {key: dict(each) for key, each in self._by_name.items()}
        prices = {bus: each / self._priced_hours[bus] for bus, each in by_name["prices"].items()}
        price = mean_price(totals["consumer_payment"], totals["served"])
        return {**totals, **by_name, "prices": prices, "mean_price": price}


def overall_of(rows: Iterable[Answered], briefs: list[InBrief]) -> Overall | None:
    strategic, competitive = _MoneySum(), _MoneySum()
    for row in rows:
        if row.found and row.found.compared:
            strategic.add(row.found.compared[0], row.hours)
            competitive.add(row.found.competitive, row.hours)
    if not (answered := [each for each in briefs if each.kind]):
        return None
    return Overall(
        **strategic.fields(),
        stretches=len(answered),
        hours=sum(each.hours for each in answered),
        kinds=dict(Counter(str(each.kind) for each in answered).most_common()),
        least_consumer_payment=sum(each.hours * each.least_consumer_payment for each in answered),
        most_consumer_payment=sum(each.hours * each.most_consumer_payment for each in answered),
        competitive=Money(**competitive.fields()),
    )

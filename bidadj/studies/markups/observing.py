"""What one period's offers did to prices, to welfare, and to each firm."""

from dataclasses import dataclass

import numpy as np

from bidadj.analysis.surpluses import as_surpluses, outputs_in, profits_in, totals_in, welfare_in
from bidadj.model.arrays import Indices, Matrix, Vector, by_name
from bidadj.model.tolerances import CERTIFICATE, ROUNDING, SAME_PRICE
from bidadj.studies.markups.clearings import Clearings, Reply, overpayment
from bidadj.studies.markups.exchange import Exchange
from bidadj.studies.markups.record import OBSERVED, RESPONSES, MarkupPeriod
from bidadj.studies.markups.whole_market import WholeMarket
from bidadj.studies.periods import Accounted, Period


@dataclass(frozen=True, eq=False)
class Observer:
    examined: Indices  # the firms whose responses are wanted
    seconds: float  # for each that needs a solver
    is_an_exchange: bool

    def clearings_of(self, period: Period) -> Clearings:
        if self.is_an_exchange and (exchange := Exchange(period)).is_cleared:
            return exchange
        return WholeMarket(period)

    def observe(self, period: Period) -> Accounted:
        cleared = self.clearings_of(period)
        offered, competitive, buses = cleared.offered, cleared.competitive, period.timeline.buses
        margins, gaps = _margins_and_gaps(cleared)
        surpluses = _at_true_costs(cleared, margins)
        turnover = abs(offered.brief.consumer_payment) + abs(competitive.brief.consumer_payment)
        dust = ROUNDING * (turnover + float(np.abs(offered.profits).sum()))

        def tidy(money: float) -> float:
            return money if abs(money) > dust else 0.0

        has_buses = len(buses) > 1
        row = MarkupPeriod(
            price=offered.brief.mean_price,
            competitive_price=competitive.brief.mean_price,
            consumer_payment=offered.brief.consumer_payment,
            competitive_payment=competitive.brief.consumer_payment,
            overpayment=tidy(overpayment(offered, competitive)),
            welfare_loss=tidy(welfare_in(competitive.surpluses) - welfare_in(surpluses)),
            served=offered.brief.served,
            competitive_served=competitive.brief.served,
            output_gap=float(gaps.sum()),
            has_open_prices=offered.brief.has_open_prices or competitive.brief.has_open_prices,
            prices=by_name(buses, offered.prices) if has_buses else {},
            competitive_prices=by_name(buses, competitive.prices) if has_buses else {},
        )
        profits = offered.profits + cleared.by_firm(margins)
        sold = cleared.by_firm(outputs_in(surpluses) * ~cleared.units.is_buyer)
        by_firm = np.array([sold, profits, competitive.profits, cleared.by_firm(gaps)])
        if self.examined.size:
            by_firm = np.vstack([by_firm, self._responses(cleared, profits, dust)])
        return Accounted(row, surpluses, by_firm.ravel() + 0.0)

    def _responses(self, cleared: Clearings, profits: Vector, dust: float) -> Matrix:
        """A firm may always offer its costs, or what it did. So its best is no less than those."""
        own = profits[self.examined]
        reply = Reply(0 * own, own, own, 0 * own, np.ones(len(own)))
        if cleared.offered.brief.served or cleared.competitive.brief.served:
            reply = cleared.replies(self.examined, self.seconds)
        near = dust if cleared.has_one_price else dust * CERTIFICATE / ROUNDING  # as SCIP rounds
        truthful = np.where(np.abs(reply.truthful_profit - own) <= dust, own, reply.truthful_profit)
        known = np.maximum(own, truthful)
        reply = reply._replace(
            added_payment=np.where(np.abs(reply.added_payment) > dust, reply.added_payment, 0.0),
            truthful_profit=truthful,
            at_cap=reply.at_cap * (reply.best_profit >= known - near),
            best_profit=np.where(reply.best_profit > known + near, reply.best_profit, known),
        )
        responses = np.full((len(RESPONSES), len(profits)), np.nan)
        responses[:, self.examined] = reply
        return responses


def by_figure(details: Vector, firms: int) -> dict[str, Vector]:
    """Name the figures that `observe` kept of each firm. Any that it did not find are NaN."""
    found = dict(zip((*OBSERVED, *RESPONSES), details.reshape(-1, firms), strict=False))
    return dict.fromkeys(RESPONSES, np.full(firms, np.nan)) | found


def _margins_and_gaps(cleared: Clearings) -> tuple[Vector, Vector]:
    """Return, by unit, how far what it sold was offered above its cost; and its output gap."""
    (sells, whose), units = cleared.sells, cleared.units
    assert sells.cost is not None
    sold = sells.filled(whose, outputs_in(cleared.offered.surpluses)[whose])
    asked = sells.price if sells.rise is None else sells.price + sells.cut_to(sold).rises / 2
    prices = cleared.offered.prices[units.buses[whose]]
    near = SAME_PRICE * (np.abs(prices) + np.abs(sells.cost).sum() / max(len(whose), 1))
    is_held_back = (sells.cost < prices - near) & (sells.price + sells.rises > prices + near)
    margins, gaps = sold * (asked - sells.cost), (sells.quantity - sold) * is_held_back
    return (
        np.bincount(whose, margins, len(units)).astype(float),
        np.bincount(whose, gaps, len(units)).astype(float),
    )


def _at_true_costs(cleared: Clearings, margins: Vector) -> Vector:
    """Return who got what, given that the sellers' costs were not what they asked."""
    surpluses, costs = cleared.offered.surpluses, cleared.timeline.book_costs
    assert costs is not None
    totals, outputs = totals_in(surpluses), outputs_in(surpluses)
    totals["emissions"] = float(costs.emissions @ outputs)
    totals["carbon_revenue"] = cleared.carbon_price * totals["emissions"]
    return as_surpluses(totals, profits_in(surpluses) + margins, outputs)

"""Market power over linked periods: each firm's best schedule in a window, and its totals."""

import math
from dataclasses import replace
from typing import NamedTuple

from bidadj.analysis.accounts import Reckoning, competitive_ledger, difference
from bidadj.analysis.surpluses import surpluses_of
from bidadj.auction.ledger import Ledger
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Indices, by_name
from bidadj.model.tolerances import CERTIFICATE
from bidadj.responses.linked.best import BestSchedule, best_schedule
from bidadj.responses.linked.firm_window import FirmInWindow
from bidadj.scenario.timeline.timeline import Timeline
from bidadj.studies.periods import Accounted, Period
from bidadj.studies.power.concentration import structure
from bidadj.studies.power.question import Question
from bidadj.studies.power.record import (
    Examined,
    FirmPower,
    FirmTotals,
    Move,
    Structure,
    UnitsPlay,
    dearest_of,
)


class _Settled(NamedTuple):
    stretch: Stretch
    ledger: Ledger


def examine_window(question: Question, first: Period) -> list[Accounted]:
    baseline, stretches = first.window
    cap, hours = question.cap_in(stretches), baseline.horizon.hours[: len(stretches)]
    usual = [_Settled(each, competitive_ledger(each)) for each in stretches]
    structures = [structure(each, question.firms, question.wanted) for each in stretches]
    settled, moves, most_to_add = {}, dict[str, list[Move]](), {}
    for firm in question.wanted:
        units = question.firms[firm]
        seconds = question.seconds_for(any(firm in each.pivotal for each in structures))
        best = best_schedule(FirmInWindow(baseline, units, cap), seconds)
        settled[firm], most_to_add[firm] = _settled(best, usual), best.most_to_add
        at_limit = best.outcome.at_limit.tolist() if best.outcome else [False] * len(usual)
        moves[firm] = [
            _move(units, *each, exact=not best.most_to_add)
            for each in zip(settled[firm], usual, at_limit, strict=True)
        ]
        first.progress(len(moves) * len(stretches), len(question.wanted))

    in_all = {
        firm: replace(
            own[0],
            gain=float(hours @ [each.gain for each in own]),
            payment_change=float(hours @ [each.payment_change for each in own]),
        )
        for firm, own in moves.items()
    }
    names = stretches[0].market.units.names
    dearest = dearest_of(in_all, {firm: [names[n] for n in question.firms[firm]] for firm in moves})
    rows = []
    for at, (stretch, ledger) in enumerate(settled[dearest]):
        in_brief = replace(
            structures[at],
            cap=cap,
            consumer_payment=usual[at].ledger["consumer_payment"],
            moves={firm: own[at] for firm, own in moves.items()},
        )
        row = Examined(structure=in_brief, most_to_add={} if at else most_to_add)
        rows.append(Accounted(row, surpluses_of(stretch.market, ledger)))
    return rows


def _settled(best: BestSchedule, usual: list[_Settled]) -> list[_Settled]:
    if best.outcome is None:
        return usual
    pairs = zip(usual, best.outcome.optima, strict=True)
    played = [replace(each.stretch, optimum=optimum) for each, optimum in pairs]
    return [_Settled(each, competitive_ledger(each)) for each in played]


def _move(units: Indices, own: _Settled, usual: _Settled, at_cap: bool, exact: bool) -> Move:
    played, competitive = _play(units, own), _play(units, usual)
    payment = own.ledger["consumer_payment"]
    return Move(
        gain=difference(played.profit, competitive.profit),
        bids={},
        consumer_payment=payment,
        payment_change=difference(payment, usual.ledger["consumer_payment"]),
        exact=exact,
        at_cap=at_cap,
        played=played,
        competitive=competitive,
        welfare_loss=Reckoning(own.stretch.market, own.ledger, usual.ledger)["welfare_loss"],
    )


def _play(units: Indices, settled: _Settled) -> UnitsPlay:
    market, optimum = settled.stretch.market, settled.stretch.optimum
    names, outputs = tuple(market.units.names[n] for n in units), optimum.dispatch[units]
    return UnitsPlay(
        outputs=by_name(names, market.system.without_dust(outputs)),
        prices=by_name(names, optimum.prices[market.units.buses[units]]),
        profit=float(settled.ledger.payoff[units].sum()),
    )


def has_linked_rivals(timeline: Timeline, units: Indices) -> bool:
    assert timeline.linking is not None
    return bool(timeline.linking.without(units).linked_units.size)


def with_linked_totals(
    totals: FirmTotals, firm: str, rows: list[Examined], is_estimate: bool
) -> FirmTotals:
    """`rows` are those of the periods that have an answer."""
    usual_profit = payment = welfare_loss = 0.0
    for row in rows:
        assert row.structure is not None
        move = row.structure.moves[firm]
        assert move.competitive is not None
        usual_profit += row.hours * move.competitive.profit
        payment += row.hours * move.consumer_payment
        welfare_loss += row.hours * (move.welfare_loss or 0)

    def unless_dust(money: float) -> float:
        """Sums that cancel over the periods leave the solver's rounding."""
        return money if abs(money) > CERTIFICATE * abs(payment) / len(rows) else 0.0

    best_profit = unless_dust(usual_profit) + totals.gain
    return replace(
        totals,
        exact=totals.exact and not is_estimate,
        is_estimate=is_estimate,
        payment_change=unless_dust(totals.payment_change),
        competitive_profit=unless_dust(usual_profit),
        best_profit=best_profit,
        upper_bound=best_profit + sum(row.most_to_add.get(firm, 0) for row in rows),
        consumer_payment=payment,
        welfare_loss=unless_dust(welfare_loss),
    )


def power_in_all(firm: str, totals: FirmTotals, periods: list[Structure]) -> FirmPower:
    """Give the firm's money and energies over all the periods, and its size in the first."""
    energies: dict[str, float] = {}
    for period in periods:
        played = period.moves[firm].played
        assert played is not None
        for unit, output in played.outputs.items():
            energies[unit] = energies.get(unit, 0.0) + period.hours * output
    linked = ("competitive_profit", "best_profit", "upper_bound", "consumer_payment")
    return FirmPower(
        **{key: getattr(totals, key) for key in (*linked, "exact", "gain", "payment_change")},
        units=list(energies),
        **periods[0].size_of(firm),
        bids={},
        allocation=energies,
        prices={},
        lerner_index=math.nan,
        at_cap=bool(totals.at_cap),
    )

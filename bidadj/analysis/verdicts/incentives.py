"""Did deviating pay? The plain comparison with following the rule, and the paper's verdict."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bidadj.analysis.accounts import difference
from bidadj.analysis.meters.history import second_half
from bidadj.analysis.meters.record import Record
from bidadj.analysis.verdicts.conditions import other_rules
from bidadj.analysis.verdicts.convergence import SHORTEST, measure_run
from bidadj.analysis.verdicts.theory import audit
from bidadj.analysis.verdicts.u_max import best_paid_bids, bracket_u_max
from bidadj.game.rule.guarantee import Guarantee
from bidadj.game.strategies.strategy import Strategy
from bidadj.model.book import Book
from bidadj.model.tolerances import ROUNDING
from bidadj.summary.run import (
    NOT_COVERED,
    Coalition,
    Incentive,
    IncentiveVerdict,
    RadiusSource,
    Regret,
)

NOT_AT_REST = {  # by the verdict on the run in which everyone follows the rule
    "too_short": "the run is too short",
    "converging": "even with no deviants the bids are still on their way",
    "diverged": "even with no deviants the bids diverge",
}


@dataclass(frozen=True)
class Ball:
    """Where the bids stay if everyone follows the rule, or why that is not yet known."""

    radius: float
    source: RadiusSource
    doubt: str | None


def judge(record: Record, conforming: Record, regrets: dict[str, Regret]) -> dict[str, Incentive]:
    """Compare a run with `conforming`: the same seed's run in which everyone follows the rule."""
    game, stretch, last = record.game, record.latest.stretch, record.iterations
    market, book = stretch.market, stretch.market.book
    ball, is_covered = _ball(conforming), not other_rules(market)
    engine = game.engine(market.system) if is_covered else None
    at_equilibrium = record.competitive().payoff
    if is_covered and not game.load_noise:
        at_equilibrium = market.costs.payoff(best_paid_bids(stretch), stretch.optimum.dispatch)
    followers, buses = book.online.copy(), book.bus[: book.bidders]
    for strategy in game.strategies:
        followers[book.indices(strategy.generators)] = False
    unguarded = np.setdiff1d(buses[book.online], buses[followers])
    (payoffs, payment), (usual_payoffs, usual_payment) = record.overall(), conforming.overall()
    if conforming.iterations != last:
        usual_payoffs, usual_payment = np.full_like(payoffs, np.nan), math.nan

    incentives: dict[str, Incentive] = {}
    for strategy in game.strategies:
        late = record.late_means.late(strategy.start)
        if conforming.iterations == last:
            usual = conforming.late_means.late(strategy.start)
        else:  # it diverged, and there is nothing to compare
            unknown = np.full(book.bidders, np.nan)
            ledger = replace(late.ledger, totals={"consumer_payment": math.nan}, payoff=unknown)
            usual = replace(late, ledger=ledger, least_payoff=unknown)
        paid, usually_paid = late.ledger["consumer_payment"], usual.ledger["consumer_payment"]
        doubt = ball.doubt
        if last + 1 - strategy.start < SHORTEST:
            doubt = f"the strategy played for under {SHORTEST} iterations"
        if not is_covered:
            doubt = NOT_COVERED
        for steps in book.grouped_by_unit(book.indices(strategy.generators)):
            n, unit, name = steps[0], book.unit[steps[0]], book.unit_names[steps[0]]
            earned, by_the_rule = (float(each.ledger.payoff[unit]) for each in (late, usual))
            is_whole = len(steps) == 1  # or its steps may have been at their extremes in turn
            lower = upper = math.nan
            if engine:
                lower, upper = bracket_u_max(stretch, engine, int(n), ball.radius)
            verdict, because = _verdict(
                late.least_payoff[n], usual.least_payoff[n], lower, upper, doubt
            )
            incentives[name] = Incentive(
                verdict=verdict,
                undecided_because=because,
                strategy=strategy.kind,
                needs=list(strategy.all_needs()),
                u_max_lower=lower,
                u_max_upper=upper,
                radius=ball.radius,
                radius_source=ball.source,
                late_from=late.first,
                least_payoff=float(late.least_payoff[n]) if is_whole else math.nan,
                greatest_payoff=float(late.greatest_payoff[n]) if is_whole else math.nan,
                mean_payoff=earned,
                equilibrium_payoff=float(at_equilibrium[unit]),
                conforming_payoff=by_the_rule,
                gain=difference(earned, by_the_rule),
                payment=paid,
                conforming_payment=usually_paid,
                payment_change=difference(paid, usually_paid),
                overall_gain=difference(float(payoffs[unit]), float(usual_payoffs[unit])),
                overall_payment_change=difference(payment, usual_payment),
                every_bus_has_follower=not unguarded.size,
                buses_without_follower=[market.network.buses[bus] for bus in unguarded],
                regret=regrets.get(name),
            )
    return incentives


def units_in(strategy: Strategy, book: Book) -> list[str]:
    return book.units_among(book.indices(strategy.generators))


def add_up(members: list[str], incentives: dict[str, Incentive]) -> Coalition:
    own = [incentives[name] for name in members]
    return Coalition(
        members=list(members),
        strategy=own[0].strategy,
        mean_payoff=sum(each.mean_payoff for each in own),
        conforming_payoff=sum(each.conforming_payoff for each in own),
        gain=sum(each.gain for each in own),
        overall_gain=sum(each.overall_gain for each in own),
    )


def _verdict(
    least_payoff: float, least_by_the_rule: float, lower: float, upper: float, doubt: str | None
) -> tuple[IncentiveVerdict, str | None]:
    """Apply the paper's test: did every late payoff exceed u_max? If it cannot say, say why."""
    if doubt:
        return "undecided", doubt
    if math.isinf(upper):
        return "undecided", "its price has no upper limit, so u_max has none"
    rounding = ROUNDING * max(abs(lower), abs(upper))
    if least_payoff <= lower + rounding:
        return "none", None
    if least_payoff <= upper + rounding:
        return "undecided", "its least payoff lies inside the bracket on u_max"
    if least_by_the_rule > upper + rounding:
        return "undecided", "following the rule earns more than u_max too"
    return "incentive", None


def _ball(conforming: Record) -> Ball:
    """The radius in the paper's definition of u_max (with no square root), or a measured one."""
    theory, stretch, last = audit(conforming), conforming.latest.stretch, conforming.iterations
    measured = conforming.distances.greatest(second_half(stretch.start, last), last)
    if theory.r and theory.stepsize_bound and not conforming.game.disturbances:
        radius = theory.r * (1 + Guarantee.of(stretch.market).contraction(theory.stepsize_bound))
        doubt = "even with no deviants the bids are not yet within the theorem's radius"
        return Ball(radius, "theorem", doubt if measured > radius else None)
    return Ball(measured, "measured", NOT_AT_REST.get(str(measure_run(conforming).verdict)))

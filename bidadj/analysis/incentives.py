"""Did deviating pay? The paper's verdict, and the plain comparison with following the rule."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bidadj.analysis.best_response import best_response_between
from bidadj.analysis.history import second_half
from bidadj.analysis.record import Record
from bidadj.analysis.regret import Regret
from bidadj.analysis.theory import audit
from bidadj.clearing.engine import Engine
from bidadj.game.guarantee import Guarantee
from bidadj.model.arrays import Vector
from bidadj.model.market import Market

Verdict = Literal["none", "incentive", "undecided"]
RadiusSource = Literal["theorem", "measured"]


@dataclass(frozen=True)
class Incentive:
    """Payoffs and payments are taken from iteration `late_from` to the end."""

    verdict: Verdict
    strategy: str
    needs: list[str]
    u_max_lower: float
    u_max_upper: float
    radius: float
    radius_source: RadiusSource
    late_from: int
    least_payoff: float
    mean_payoff: float
    equilibrium_payoff: float
    conforming_payoff: float
    gain: float
    payment: float
    conforming_payment: float
    payment_change: float
    every_bus_has_follower: bool
    buses_without_follower: list[str]
    regret: Regret | None


def judge(record: Record, conforming: Record, regrets: dict[str, Regret]) -> dict[str, Incentive]:
    """Compare a run with `conforming`: the same seed's run in which everyone follows the rule."""
    game, stretch, last = record.game, record.latest.stretch, record.iterations
    market, optimum, system = stretch.market, stretch.optimum, stretch.market.system
    # The efficient bids at which generators earn most: one that is full bids its bus's price.
    centre = np.where(np.isfinite(optimum.highest_bids), optimum.highest_bids, optimum.bids).clip(0)
    radius, source = _ball(conforming)
    uppers = np.maximum(
        *(_hoped_for(market, (centre + side).clip(0)) for side in (radius, -radius))
    )
    at_equilibrium = market.costs.payoff(centre, optimum.dispatch)
    followers = market.online & ~np.isin(np.arange(len(centre)), record.deviants)
    unguarded = np.setdiff1d(system.buses[market.online], system.buses[followers])
    engine = game.engine(system)

    incentives: dict[str, Incentive] = {}
    for strategy in game.strategies:
        first = min(last, max(second_half(stretch.start, last), strategy.start))
        least, mean = record.earnings.least(first, last), record.earnings.mean(first, last)
        usual = np.full_like(mean, np.nan)
        if conforming.iterations == last:  # else it diverged, and there is nothing to compare
            usual = conforming.earnings.mean(first, last)
        for name, n in zip(strategy.generators, system.indices(strategy.generators), strict=True):
            column = 1 + len(incentives)
            lower, upper = _reached(market, engine, centre, int(n), radius), float(uppers[n])
            verdict = (
                _verdict(least[column], lower, upper) if strategy.start <= last else "undecided"
            )
            incentives[name] = Incentive(
                verdict=verdict,
                strategy=strategy.kind,
                needs=list(strategy.needs),
                u_max_lower=min(lower, upper),
                u_max_upper=upper,
                radius=radius,
                radius_source=source,
                late_from=first,
                least_payoff=float(least[column]),
                mean_payoff=float(mean[column]),
                equilibrium_payoff=float(at_equilibrium[n]),
                conforming_payoff=float(usual[column]),
                gain=float(mean[column] - usual[column]),
                payment=float(mean[0]),
                conforming_payment=float(usual[0]),
                payment_change=float(mean[0] - usual[0]),
                every_bus_has_follower=not unguarded.size,
                buses_without_follower=[system.network.buses[bus] for bus in unguarded],
                regret=regrets.get(name),
            )
    return incentives


def _verdict(least_payoff: float, lower: float, upper: float) -> Verdict:
    rounding = 1e-9 * max(abs(lower), abs(upper))
    if least_payoff <= lower + rounding:
        return "none"
    return "incentive" if least_payoff > upper + rounding else "undecided"


def _ball(conforming: Record) -> tuple[float, RadiusSource]:
    """The radius in the paper's definition of u_max (with no square root), or a measured one."""
    theory, stretch = audit(conforming), conforming.latest.stretch
    if theory.r and theory.stepsize_bound and not conforming.game.disturbances:
        growth = 1 + Guarantee.of(stretch.market).contraction(theory.stepsize_bound)
        return growth * theory.r, "theorem"
    late = second_half(stretch.start, conforming.iterations), conforming.iterations
    return float(conforming.distances.greatest(*late)[0]), "measured"


def _hoped_for(market: Market, bids: Vector) -> Vector:
    """max over q of b q − f(q): no allocation at these bids pays more."""
    desired = market.costs.best_output(bids, market.system.minimum, market.ceiling)
    return market.costs.payoff(bids, desired)


def _reached(market: Market, engine: Engine, centre: Vector, n: int, radius: float) -> float:
    """A payoff that n does get in the ball, as its rivals raise their bids together."""
    buses, payoffs = market.system.buses, []
    alone = np.arange(len(centre)) == n
    groups = alone, buses == buses[n], np.isclose(centre, centre[n]), market.online | alone
    for group in groups:
        share = radius / math.sqrt(group.sum())
        ends = max(0, centre[n] - share), centre[n] + share
        payoffs.append(
            best_response_between(market, engine, centre + share * group, n, *ends).payoff
        )
    return max(payoffs)

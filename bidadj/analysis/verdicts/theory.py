"""The paper's convergence theorems, audited against a run."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from bidadj.analysis.meters.history import History
from bidadj.analysis.meters.record import Record
from bidadj.analysis.verdicts.conditions import departures, idle_generators, lone_buses
from bidadj.clearing.optimum.optimum import Optimum
from bidadj.game.rule.guarantee import Guarantee
from bidadj.model.arrays import Vector
from bidadj.model.market import Market
from bidadj.model.tolerances import ROUNDING
from bidadj.summary.run import Theory
from bidadj.words import named


def audit(record: Record) -> Theory:
    last = record.latest.stretch
    is_proven = not _market_reasons(last.market, last.optimum)
    return replace(_audit_convergence(record), competitive_is_nash=is_proven)


def _audit_convergence(record: Record) -> Theory:
    opening = record.game.stretches[0]
    if reasons := [*_market_reasons(opening.market, opening.optimum), *_play_reasons(record)]:
        return Theory(reasons=reasons)
    game, initial = record.game, record.distances.at(1)
    guarantee = Guarantee.of(opening.market)
    r = guarantee.r(record.greatest_stepsize)
    if r >= initial:
        return Theory(reasons=[f"the first distance {initial:.4g} is already within r = {r:.4g}"])

    shrink = guarantee.contraction(record.least_stepsize)
    grow = guarantee.contraction(record.greatest_stepsize)
    # The paper allows θ < (1 − shrink)/6, but its rate is below 1 only if 2θ + 4θ² < shrink.
    theta_limit = _theta(shrink)
    noise = record.greatest_noise
    theta = _theta(shrink / 2) if noise else record.greatest_feedback
    if theta >= theta_limit:
        reason = f"the disturbance's θ = {theta:.4g} is not below {theta_limit:.4g}"
        return Theory(reasons=[reason], theta=theta, theta_limit=theta_limit)
    push = 2 * theta + 4 * theta**2
    log_rate = math.log1p(push - shrink) / 2
    theory = Theory(True, [], r, guarantee.stepsize(r), rate=math.exp(log_rate))
    if game.disturbances:
        theory = replace(theory, theta=theta, theta_limit=theta_limit)

    if noise:  # a bounded disturbance: the decaying envelope and the radius add up
        radius = max(math.sqrt(grow * r**2 + (2 * noise + r) ** 2), (2 + 1 / theta) * noise)
        held: bool | None = _under_envelope(record.distances, record.iterations, log_rate, radius)
        if held and initial * math.exp(log_rate * (record.iterations - 1)) > radius:
            held = None  # the first distance has not yet decayed, so the radius was not tested
        return replace(theory, radius=radius, disturbance_bound=noise, bound_held=held)

    radius = math.sqrt(1 + grow + push) * r
    entered_at = _first_within(record.distances, r)
    held = _under_envelope(record.distances, entered_at or record.iterations, log_rate, 0)
    if held and entered_at:
        held = record.distances.greatest(entered_at, record.iterations) <= radius * (1 + ROUNDING)
    elif held:
        held = None  # the bids were not yet due within r
    stopping_bound = None
    if game.stop_bid_change is not None and not game.disturbances:
        stopping_bound = max(radius, game.stop_bid_change / -math.expm1(log_rate))
    steps = math.log(r / initial) / log_rate
    return replace(
        theory,
        radius=radius,
        latest_entry=2 + math.floor(steps) if steps < 2**53 else None,
        entered_at=entered_at,
        stopping_bound=stopping_bound,
        bound_held=held,
    )


def _theta(push: float) -> float:
    """Return the θ with 2θ + 4θ² = push."""
    return push / (1 + math.sqrt(1 + 4 * push))


@lru_cache(maxsize=16)
def _market_reasons(market: Market, optimum: Optimum) -> tuple[str, ...]:
    reasons = departures(market)
    if lone := lone_buses(market):
        reasons.append(f"only one generator at {named('bus', lone)}")
    if idle := idle_generators(market, optimum):
        reasons.append(f"{named('generator', idle)} idle at the optimum")
    return tuple(reasons)


def _play_reasons(record: Record) -> list[str]:
    game, reasons = record.game, []
    market = game.stretches[0].market
    if game.moves:
        reasons.append("the market changes during the run")
    if game.strategies:
        deviants = (name for strategy in game.strategies for name in strategy.generators)
        reasons.append(f"{named('generator', deviants)} not following the rule")
    if under := market.book.names_where(
        record.least_bids < market.costs.linear[: market.book.bidders]
    ):
        reasons.append(f"a bid below c from {named('generator', under)}")
    if not record.common_stepsize:
        reasons.append("the generators' stepsizes differ")
    elif record.least_stepsize <= 0:
        reasons.append("the stepsize reaches zero")
    if market.units.costs.quadratic[market.units.online].all():
        limit = Guarantee.of(market).stepsize_limit
        if record.common_stepsize and record.greatest_stepsize >= limit:
            reasons.append(
                f"no r exists: the stepsize {record.greatest_stepsize:.4g} is not below "
                f"a_min²/a_max = {limit:.4g}"
            )
    if record.greatest_noise and record.greatest_feedback:
        reasons.append("proportional and bounded disturbances are mixed")
    return reasons


def _first_within(distances: History, r: float) -> int | None:
    for piece in distances.pieces(1, distances.length):
        if piece.least < r:
            return piece.first + int((distances.values(piece.first, piece.last) < r).argmax())
    return None


def _under_envelope(distances: History, last: int, log_rate: float, margin: float) -> bool:
    initial = distances.at(1)

    def envelope(first: int, last: int) -> Vector:
        return (initial * np.exp(log_rate * np.arange(first - 1, last)) + margin) * (1 + ROUNDING)

    for piece in distances.pieces(1, last):
        if piece.greatest <= envelope(piece.last, piece.last)[0]:
            continue
        if (distances.values(piece.first, piece.last) > envelope(piece.first, piece.last)).any():
            return False
    return True

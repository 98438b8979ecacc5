"""Whether the bids came to the competitive ones, how near, and how fast.

The verdict rests on the relative gap, which has no units, and is zero just at efficient bids. Base
load can swamp that, so the bids that set prices must be near as well. Where play seeks a Nash
equilibrium that is not known beforehand, the verdict rests on how the offers move.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bidadj.analysis.meters.history import History, second_half
from bidadj.analysis.meters.movement import STILL, Movement
from bidadj.analysis.meters.record import Record
from bidadj.game.rule.rules import CIRCLING, rule_of
from bidadj.game.stretch import Stretch
from bidadj.model.tolerances import ROUNDING
from bidadj.summary.run import BAND, GAP_LEVELS, NEAR, Convergence, ConvergenceVerdict, Trend

SHORTEST = 16  # iterations; fewer show no trend
TREND_PARTS = 8  # of the last half, each with its mean gap
CLEAR_TREND = 4.0  # standard errors of the slope through those means
LEAST_CHANGE = 1e-3  # of a gap or a distance, for it to count as rising or falling
WIDEST_BAND = 0.25  # of a price: bids that stray further are not near the competitive ones
NEARLY_THERE = 0.05  # of the greatest distance
ARRIVED = 0.1  # of the first distance
STEEP = 4.0  # a fall through the last half; the endless 1/k to 1/k² of own_cost gives about 2 to 3


def measure_run(record: Record, is_nash: bool = False) -> Convergence:
    """An event unsettles the bids, so all but the tail radius is that of the last stretch."""
    stretch, last = record.latest.stretch, record.iterations
    latest = measure_stretch(record, is_nash)
    if stretch.start == 1:
        return latest
    moved = record.gaps.greatest(1, last) > ROUNDING * stretch.gap_scale
    if record.movement:
        moved = record.movement.changes.greatest(1, last) > 0
    if latest.verdict == "started_at_equilibrium" and moved:
        latest = replace(latest, verdict="converged")
    return replace(latest, tail_radius=record.distances.greatest(second_half(1, last), last))


def measure_stretch(record: Record, is_nash: bool = False) -> Convergence:
    """Judge the latest stretch. `is_nash` if a check has found its last offers to be."""
    stretch, last = record.latest.stretch, record.iterations
    if not record.movement:
        return _by_the_gap(record, stretch, last)
    verdict, trend = _by_the_movement(record, record.movement, stretch, last, is_nash)
    if record.game.has_only_bids:
        return replace(_by_the_gap(record, stretch, last), verdict=verdict, trend=trend)
    return Convergence(
        verdict=verdict,
        gap_under=dict.fromkeys(GAP_LEVELS),
        trend=trend,
        bid_error=bid_error(record) if stretch.market.rules.format.has_paper_rule else math.nan,
        tail_radius=math.nan,
        settled_at=None,
        rate=None,
    )


def _by_the_movement(
    record: Record, movement: Movement, stretch: Stretch, last: int, is_nash: bool
) -> tuple[ConvergenceVerdict, Trend | None]:
    first, changes, path = stretch.start, movement.changes, movement.path()
    greatest = changes.greatest(first, last)
    trend = _trend(changes, first, last, ROUNDING * greatest or 1.0)
    stop_reason = record.stop_reason
    is_near = is_nash or path.spread <= rule_of(stretch.market).circling
    if stop_reason == "diverged":
        return "diverged", trend
    if is_nash and greatest == 0:
        return "started_at_equilibrium", trend
    if stop_reason == "bid_change":
        return "converged", trend
    if trend is None:
        return "too_short", trend
    if path.drift and not is_nash:
        return "drifting", trend
    # A circle that is small and still closing is no cycle, though it may repeat to many digits.
    is_cycle = path.period and path.spread > CIRCLING
    if path.spread <= STILL or (trend == "falling" and is_near and not is_cycle):
        return "converged", trend
    return "converging" if trend == "falling" and not is_cycle else "oscillating", trend


def bid_error(record: Record) -> float:
    """Return how far the bids that set prices were from competitive ones, through the last quarter.

    A bid can set a price if its unit runs and asks too much, or has room and asks too little. The
    error is a share of the competitive bid, or of the usual price if that is greater. A run that
    stopped on reaching an accuracy is judged by its last bids.
    """
    stretch, last = record.latest.stretch, record.iterations
    book, optimum, own = stretch.market.book, stretch.optimum, slice(stretch.market.book.bidders)
    least = greatest = record.latest.table.bids[-1]
    if record.stop_reason not in ("relative_gap", "bid_change"):
        least, greatest = record.late_means.range_of_bids(_last_quarter(stretch.start, last))
    runs, has_room = (optimum.dispatch > book.minimum)[own], (optimum.dispatch < book.maximum)[own]
    too_high = np.where(runs, greatest - optimum.highest_bids[own], 0)
    too_low = np.where(has_room, optimum.lowest_bids[own] - least, 0)
    sizes = np.maximum(np.abs(optimum.bids[own]), stretch.usual_price)
    return float((np.maximum(too_high, too_low) / sizes).max(initial=0))


def _last_quarter(first: int, last: int) -> int:
    return second_half(second_half(first, last), last)


def _by_the_gap(record: Record, stretch: Stretch, last: int) -> Convergence:
    first, gaps, distances = stretch.start, record.gaps, record.distances

    def stays_under(level: float) -> int | None:
        return gaps.within_from(level * stretch.gap_scale, first, last)

    gap_under = {level: stays_under(float(level)) for level in GAP_LEVELS}
    trend = _trend(gaps, first, last, ROUNDING * stretch.gap_scale)
    stop_reason = record.stop_reason
    near_from = gap_under[GAP_LEVELS[0]]
    error, stood_still = bid_error(record), record.last_moved < _last_quarter(first, last)

    verdict: ConvergenceVerdict
    if stop_reason == "diverged":
        verdict = "diverged"
    elif near_from == first and stays_under(ROUNDING) == first:
        verdict = "started_at_equilibrium"
    elif near_from and error <= NEAR and stop_reason in ("relative_gap", "bid_change"):
        verdict = "converged"
    elif trend is None:
        verdict = "too_short"
    elif trend == "rising" and gaps.at(last) > gaps.at(first) and not near_from:
        verdict = "diverged"
    elif near_from and near_from <= _last_quarter(first, last) and error <= NEAR:
        verdict = "converged"
    elif stood_still:
        verdict = "at_rest"
    elif trend == "falling":
        verdict = "converging"
    elif trend == "level" and error <= WIDEST_BAND:
        verdict = "in_a_band"
    else:
        verdict = "oscillating"

    tail_radius = distances.greatest(second_half(first, last), last)
    settled_at = None
    if trend is not None and not _on_its_way(distances, first, last, tail_radius):
        settled_at = distances.within_from(BAND * tail_radius, first, last)
    end, initial = settled_at or last, distances.at(first)
    rate = None
    if end > first and initial > 0:
        rate = (distances.at(end) / initial) ** (1 / (end - first))
    return Convergence(
        verdict=verdict,
        gap_under=gap_under,
        trend=trend,
        bid_error=error,
        arrived_at=distances.within_from(ARRIVED * initial, first, last),
        tail_radius=tail_radius,
        settled_at=settled_at,
        rate=rate,
    )


def _trend(gaps: History, first: int, last: int, negligible: float) -> Trend | None:
    """Fit a line to the logarithms of the mean gaps in parts of the last half, and read it."""
    if last + 1 - first < SHORTEST:
        return None
    half = second_half(first, last)
    edges = [half + (last + 1 - half) * part // TREND_PARTS for part in range(TREND_PARTS + 1)]
    means = np.array([gaps.mean(start, end - 1) for start, end in pairwise(edges)])
    if not np.isfinite(means).all():
        return "rising"
    heights = np.log(np.maximum(means, negligible))
    places = np.arange(TREND_PARTS) - (TREND_PARTS - 1) / 2
    slope = places @ heights / (places @ places)
    misses = heights - heights.mean() - slope * places
    standard_error = np.sqrt(misses @ misses / (TREND_PARTS - 2) / (places @ places))
    if abs(slope) <= max(CLEAR_TREND * standard_error, LEAST_CHANGE / TREND_PARTS):
        return "level"
    return "rising" if slope > 0 else "falling"


def _on_its_way(distances: History, first: int, last: int, tail_radius: float) -> bool:
    """Say whether the distance only rises or falls in the last half, and is large or steep."""
    half, eighth = second_half(first, last), (last + 1 - first) // 8
    early, late = (half, half + eighth - 1), (last + 1 - eighth, last)
    is_large = tail_radius > NEARLY_THERE * distances.greatest(first, last)
    is_steep = tail_radius > STEEP * distances.greatest(*late)
    return (is_large or is_steep) and any(
        (1 + LEAST_CHANGE) * distances.greatest(*lower) < distances.least(*upper)
        for lower, upper in ((late, early), (early, late))
    )

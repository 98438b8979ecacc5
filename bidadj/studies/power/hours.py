"""Market power in every stretch of a market that moves. Those that are alike are solved once."""

import contextlib
import time
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import BrokenExecutor, Future
from dataclasses import fields, replace

from bidadj.analysis.market_power.concentration import structure
from bidadj.analysis.market_power.monitor import Monitor
from bidadj.errors import BidadjError
from bidadj.game.stretch import Stretch
from bidadj.scenario.timeline.solving import PeriodSolver
from bidadj.scenario.timeline.timeline import Timeline
from bidadj.studies.power.question import Question
from bidadj.summary.market_power import FirmPower, FirmTotals, Move, Structure
from bidadj.workers import Workers

WORTH_WORKERS = 4.0  # seconds of work left; they take about half as long to start


def in_brief(now: Structure, monitor: Monitor, powers: dict[str, FirmPower]) -> Structure:
    moves = {
        firm: Move(**{field.name: getattr(power, field.name) for field in fields(Move)})
        for firm, power in powers.items()
    }
    cap, payment = monitor.market.rules.price_cap, monitor.competitive_payment
    return replace(now, cap=cap, consumer_payment=payment, moves=moves)


def _examine(question: Question, stretch: Stretch) -> Structure:
    now = structure(stretch, question.firms, question.wanted)
    monitor = Monitor(stretch, question.cap_in(stretch), question.seconds)
    powers = {firm: monitor.examine(firm, question.firms[firm], now) for firm in question.wanted}
    return in_brief(now, monitor, powers)


def every_stretch(
    timeline: Timeline, question: Question, first: Structure, jobs: int
) -> Generator[Structure, None, None]:
    """In order. Workers are started once it is clear that the rest will take a while."""
    series, waiting = PeriodSolver(timeline), deque[Future[Structure]]()
    known, done = {timeline.market(0).digest: _finished(first)}, 0
    workers, started = None, time.monotonic()

    def next_done() -> Structure:
        nonlocal done
        (start, end), when = timeline.span(done), timeline.time(done)
        hours, done = timeline.hours(done), done + 1
        try:
            return replace(waiting.popleft().result(), start=start, end=end, time=when, hours=hours)
        except BrokenExecutor:
            raise BidadjError("a worker died, perhaps out of memory. Try --jobs 1.") from None

    with contextlib.ExitStack() as stack:
        for position in range(len(timeline)):
            if (key := timeline.market(position).digest) not in known:
                work = question, series.solved(position)
                known[key] = (
                    workers.submit(_examine, *work) if workers else _finished(_examine(*work))
                )
                pace = (time.monotonic() - started) / position
                is_long = position > 1 and pace * (len(timeline) - position) > WORTH_WORKERS
                if jobs > 1 and is_long and not workers:
                    workers = stack.enter_context(contextlib.closing(Workers(jobs)))
            waiting.append(known[key])
            while waiting and (waiting[0].done() or len(waiting) > 4 * jobs):
                yield next_done()
        while waiting:
            yield next_done()


def _finished(found: Structure) -> Future[Structure]:
    future: Future[Structure] = Future()
    future.set_result(found)
    return future


def totals_of(stretches: Sequence[Structure]) -> dict[str, FirmTotals]:
    """By firm, the greatest gain first."""
    totals = {}
    for firm in stretches[0].moves:
        moves = [each.moves[firm] for each in stretches]
        worst = max(stretches, key=lambda each: each.moves[firm].gain)
        totals[firm] = FirmTotals(
            gain=sum(each.hours * each.moves[firm].gain for each in stretches),
            payment_change=sum(each.hours * each.moves[firm].payment_change for each in stretches),
            worst_at=worst.time or f"iteration {worst.start:,}",
            worst_gain=worst.moves[firm].gain,
            worst_payment_change=worst.moves[firm].payment_change,
            exact=all(each.exact for each in moves),
            at_cap=sum(each.at_cap for each in moves),
        )
    return dict(sorted(totals.items(), key=lambda each: -each[1].gain))

"""The equilibrium of a conjecture over linked periods, and its audit by best schedules."""

import time
from dataclasses import replace

import numpy as np

from bidadj.equilibria.check import TOLERANCE
from bidadj.errors import InfeasibleError, SolverError
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Vector
from bidadj.model.tolerances import CERTIFICATE
from bidadj.responses.linked.best import BestSchedule, best_schedule
from bidadj.responses.linked.firm_window import Baseline, FirmInWindow
from bidadj.scenario.firms import Firms
from bidadj.scenario.timeline.solving import PeriodSolver, windows_for
from bidadj.scenario.timeline.timeline import Timeline
from bidadj.studies.equilibria.conjecturing import play_of, row_of
from bidadj.studies.equilibria.question import EquilibriumQuestion
from bidadj.studies.equilibria.record import Answered, InBrief, Play, WindowAudit
from bidadj.studies.findings import Findings
from bidadj.studies.periods import Accounted, Period
from bidadj.words import listed

OUT_OF_REACH = 10  # times the dearest offer: a price that comes to this has no limit at all
WITH_CONTRACTS = "no audit was made: a firm's best schedule is found only without contracts"


class ConjecturedWindows:
    """It answers one window after another, each from the levels that the last has left."""

    def __init__(self, question: EquilibriumQuestion, timeline: Timeline, is_audited: bool) -> None:
        self._question, self._is_audited = question, is_audited
        self._windows = windows_for(timeline, markups_in=question.markups_in)

    def __call__(self, first: Period) -> list[Accounted]:
        question, usual = self._question, first.window.stretches
        baseline, solved = self._windows.cleared(first.position)
        plays, notes = [], list[str]()
        for at, both in enumerate(zip(usual, solved, strict=True)):
            play, own_notes = play_of(question, *both, is_first=not first.position and not at)
            plays.append(play)
            notes += own_notes
        audit = self._audit(first, baseline, plays, notes) if self._is_audited else None
        hours = float(baseline.horizon.hours[: len(plays)].sum())
        rows: list[Accounted] = []
        for stretch, own, play in zip(usual, solved, plays, strict=True):
            audited = _with_its_share_of(audit, play, hours) if audit else play
            row, surpluses, _ = row_of(question, stretch, own, audited, [*dict.fromkeys(notes)])
            assert isinstance(row, Answered)
            row = replace(row, audit=None if rows else audit)
            rows.append(Accounted(row, surpluses, np.r_[_by_unit(own), _by_unit(stretch)]))
        return rows

    def _audit(
        self, first: Period, baseline: Baseline, plays: list[Play], notes: list[str]
    ) -> WindowAudit | None:
        """Add to the `notes` whatever stands in its way."""
        market = baseline.horizon.markets[0]
        if market.design.contracts:
            notes.append(WITH_CONTRACTS)
            return None
        try:
            best = _best_schedules(
                baseline, self._question.firms_in(market), self._question.seconds
            )
        except (InfeasibleError, SolverError) as error:
            notes.append(f"an audit failed: {error}".rstrip("."))
            return None
        if needed := [
            firm for firm, it in best.items() if it.outcome and it.outcome.at_limit.any()
        ]:
            mend = ". Set market.lost_load or market.elasticity" * (not market.demand.buses.size)
            notes.append(
                f"the audit has no answer for {listed(needed, 4)}: with the other strategic firms' "
                "outputs held, nothing could give way in some period, so a price could rise or "
                f"fall without limit{mend}"
            )
        hours, others = (
            baseline.horizon.hours[: len(plays)],
            [it for it in best if it not in needed],
        )
        profits = {firm: float(hours @ [it.profits[firm] for it in plays]) for firm in others}
        gains, most_gains, tempted, is_proven = {}, {}, [], not needed
        for firm, profit in profits.items():
            outcome, most_to_add = best[firm]
            near = 2 * TOLERANCE * abs(profit) + CERTIFICATE * market.money_unit * hours.sum()
            gain = outcome.profit - profit if outcome else 0.0
            gains[firm] = gain if gain > near / 10 else 0.0
            most_gains[firm] = gains[firm] + most_to_add
            tempted += [firm] * bool(gain > near)
            is_proven &= bool(gain + most_to_add <= near)
        return WindowAudit(
            start=first.stamp["start"],
            time=first.stamp["time"],
            periods=len(plays),
            profits=profits,
            gains=gains,
            most_gains=most_gains,
            tempted=tempted,
            is_nash=False if tempted else is_proven or None,
        )


def audit_the_dearest_windows(
    question: EquilibriumQuestion, findings: Findings, periods: list[InBrief]
) -> None:
    """Solve the windows again, as far as the last of those, and amend their rows."""
    timeline = findings.scenario.timeline
    windows = [it for it in timeline.windows if periods[it.first].kind]
    prices, solver = np.nan_to_num([each.mean_price for each in periods]), PeriodSolver(timeline)
    windows.sort(key=lambda each: -prices[each.first : each.end].mean())
    audited = ConjecturedWindows(question, timeline, is_audited=True)
    for window in sorted(windows[: question.audits]):
        own = [Period(timeline, at, solver) for at in range(window.first, window.end)]
        for period, answer in zip(own, audited(own[0]), strict=True):
            findings.amend(period.position, replace(answer.row, **period.stamp))


def _best_schedules(baseline: Baseline, firms: Firms, seconds: float) -> dict[str, BestSchedule]:
    """Hold each firm's strategic rivals to their outputs. The firms share the time."""
    market, deadline = baseline.horizon.segmented, time.monotonic() + seconds
    sizes = np.abs(np.r_[market.marginal_at_capacity, baseline.prices.ravel(), market.price_unit])
    limit = OUT_OF_REACH * float(sizes[np.isfinite(sizes)].max())
    positions, best = baseline.horizon.markets[0].units.positions, dict[str, BestSchedule]()
    units = {firm: np.array([positions[name] for name in own]) for firm, own in firms.items()}
    strategic = np.concatenate([*units.values()])
    for firm, own in units.items():
        against = baseline.holding(np.setdiff1d(strategic, own))
        share = (deadline - time.monotonic()) / (len(units) - len(best))
        best[firm] = best_schedule(FirmInWindow(against, own, limit), share)
    return best


def _with_its_share_of(audit: WindowAudit, play: Play, hours: float) -> Play:
    """A gain belongs to the whole window, so each period gets the mean for an hour."""
    is_exact = {firm: gain == audit.most_gains[firm] for firm, gain in audit.gains.items()}
    return replace(
        play,
        gains={firm: gain / hours for firm, gain in audit.gains.items()},
        proofs={firm: "exact" if each else "search" for firm, each in is_exact.items()},
        exact=bool(is_exact) and all(is_exact.values()),
        tempted=audit.tempted,
        is_nash=audit.is_nash,
    )


def _by_unit(stretch: Stretch) -> Vector:
    """Return each unit's output, and then each one's price."""
    units, optimum = stretch.market.units, stretch.optimum
    outputs = stretch.market.system.without_dust(optimum.dispatch[: len(units)])
    return np.r_[outputs, optimum.prices[units.buses]]

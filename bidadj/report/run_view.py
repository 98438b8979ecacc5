"""A run's summary in words."""

from collections.abc import Iterator

from bidadj.report.ending_view import ending_facts, markup_fact, offers_listing
from bidadj.report.incentive_view import describe_incentives, gain_facts
from bidadj.report.learning_view import learning_facts
from bidadj.report.market_view import money_facts, open_prices, served_fact
from bidadj.report.stretch_view import overall_facts, stretches_listing
from bidadj.report.views import Fact, Listing, Part, excerpt, number, span
from bidadj.summary.run import BAND, Accounts, RunSummary, Theory
from bidadj.words import counted, listed

STOPS = {
    "bid_change": "the bids changed by less than stop.bid_change",
    "relative_gap": "the relative gap fell to stop.relative_gap",
    "greedy_steady": "no favourite offer had changed for stop.greedy_steady",
    "diverged": "the bids diverged",
    "interrupted": "interrupted, so it is cut short; the tables are readable",
}
VERDICTS = {
    "converged": "the bids converged to the equilibrium in {played}",
    "converging": "the bids are still converging after {played}; play more",
    "oscillating": "the bids did not converge in {played}, and are coming no nearer",
    "diverged": "the bids diverged from the equilibrium in {played}",
    "too_short": "the run is too short to judge, at {played}",
    "started_at_equilibrium": "the bids started at the equilibrium, so there was nothing to find; "
    "to start elsewhere, set initial_bids: random",
}
COMPETITIVE = {
    "converged": "the bids converged to the competitive ones in {played}",
    "oscillating": "the bids are not the competitive ones after {played}, and are coming no nearer",
    "diverged": "the bids diverged from the competitive ones in {played}",
    "started_at_equilibrium": "the bids were the competitive ones throughout",
}
LEAST_STAY = 16  # iterations under a level; a shorter stay may be luck
SAME_COST = 1e-6  # of the optimal cost


def describe_run(summary: RunSummary, most: int) -> list[Part]:
    buses, generators = len(summary.optimum.prices), len(summary.final.bids)
    sizes = f"{counted(buses, 'bus')}, {counted(generators, 'generator')}"
    paid = "" if summary.settlement == "pay_as_bid" else f", {summary.settlement} settlement"
    if summary.offers != "price":
        paid = f", {summary.offers} offers{paid}"
    parts: list[Part] = [
        f"{summary.name}: {sizes}, {summary.model} model, {summary.engine} engine{paid}",
        [*_overall(summary), *verdict_facts(summary), *_money(summary)],
    ]
    if summary.learning and summary.accounts:  # the paper's tests are for followers of its rule
        parts[1] = [
            *_overall(summary),
            *_learning(summary),
            *_stopped(summary),
            *_money(summary),
            *gain_facts(summary),
        ]
        return [*parts, offers_listing(summary, summary.accounts, most), [*_asides(summary)]]
    if summary.incentives:
        parts += describe_incentives(summary, most)
    if summary.seeks_nash and summary.accounts:
        parts += [offers_listing(summary, summary.accounts, most), [*_asides(summary)]]
    else:
        parts += [_generators(summary, most), [*_details(summary), *_asides(summary)]]
    if summary.stretches:
        parts.append(stretches_listing(summary.stretches, most))
    return parts


def _overall(summary: RunSummary) -> Iterator[Fact]:
    if summary.overall:
        yield from overall_facts(summary.overall)


def _learning(summary: RunSummary) -> Iterator[Fact]:
    if summary.learning:
        yield from learning_facts(summary.learning)


def verdict_facts(summary: RunSummary) -> Iterator[Fact]:
    convergence, reason = summary.convergence, summary.stop_reason
    played = counted(summary.iterations, "iteration")
    verdict, lately = convergence.verdict, played
    if summary.last_start > 1:
        since = summary.iterations + 1 - summary.last_start
        lately = f"the last stretch's {counted(since, 'iteration')}"
    if summary.seeks_nash:
        yield from ending_facts(summary, lately)
    elif verdict:
        text = VERDICTS[verdict].format(played=lately)
        if summary.settlement != "pay_as_bid":  # then other bids may be a Nash equilibrium
            text = COMPETITIVE.get(verdict, text).format(played=lately)
        yield Fact("verdict", text, verdict == "diverged")
    yield from _stopped(summary)
    if reason not in STOPS and not verdict:
        yield Fact("stopped", f"played all {played}")

    gap = f"{number(summary.final.relative_gap, 3)} relative (0 at the equilibrium)"
    latest = summary.iterations - (0 if reason == "relative_gap" else LEAST_STAY)
    stayed = {level: at for level, at in convergence.gap_under.items() if at and at <= latest}
    reached = [f"{level} from {at:,}" for level, at in stayed.items()]
    if verdict == "started_at_equilibrium" or summary.seeks_nash:
        return
    if reached:
        gap += f"; under {listed(reached).replace('from', 'from iteration', 1)}"
    yield Fact("gap", gap)


def _stopped(summary: RunSummary) -> Iterator[Fact]:
    if (reason := summary.stop_reason) in STOPS:
        text = f"after {counted(summary.iterations, 'iteration')}: {STOPS[reason]}"
        yield Fact("stopped", text, reason in ("diverged", "interrupted"))


def _money(summary: RunSummary) -> Iterator[Fact]:
    if not (accounts := summary.accounts):
        return
    if summary.optimum.has_flexible_demand:
        yield Fact(
            "cost",
            f"{number(accounts.production_cost)} an iteration "
            f"from iteration {accounts.late_from:,}",
        )
        way = "more" if accounts.welfare_loss < 0 else "less"  # noisy loads can make it more
        loss = f"{number(abs(accounts.welfare_loss), 4)} {way} than"
        yield Fact("welfare", f"{loss if accounts.welfare_loss else 'the same as'} at the optimum")
        yield served_fact(accounts)
    else:
        yield Fact("cost", _cost(accounts, summary.optimum.cost))
    yield from money_facts(
        accounts, "at the optimum" if summary.settlement == "nodal" else "at nodal prices"
    )
    if summary.seeks_nash:
        yield markup_fact(accounts)


def _cost(accounts: Accounts, optimal: float) -> str:
    text = f"{number(accounts.production_cost)} an iteration from iteration {accounts.late_from:,}"
    loss = accounts.welfare_loss
    if abs(loss) <= SAME_COST * abs(optimal):
        return f"{text}, which is the optimum"
    excess = f"{number(100 * abs(loss) / optimal, 3)}%" if optimal > 0 else number(abs(loss), 3)
    text += f": {excess} {'above' if loss > 0 else 'below'} the optimum, {number(optimal)}"
    if accounts.mean_allocation_cost - optimal < loss / 2:
        mean = number(accounts.mean_allocation_cost)
        text += f". The allocation keeps jumping; its mean would cost {mean}"
    return text


def _generators(summary: RunSummary, most: int) -> Listing:
    bids, optimum = summary.final.bids, summary.optimum
    names, caption = excerpt(
        bids,
        lambda name: (
            abs(bids[name] - optimum.nearest_efficient_bid(name, bids[name])),
            optimum.dispatch[name],
        ),
        most,
        "generators, those furthest from equilibrium",
    )
    heading, outputs = "desired", summary.final.desired
    if summary.accounts:
        heading, outputs = "mean allocation", summary.accounts.allocation
    rows = [
        [
            name,
            summary.network.generators[name],
            number(bids[name]),
            span(optimum.lowest_bids[name], optimum.highest_bids[name]),
            number(outputs[name]),
            number(optimum.dispatch[name]),
        ]
        for name in names
    ]
    headings = ["generator", "bus", "final bid", "equilibrium bid", heading, "optimal dispatch"]
    return Listing(headings, rows, 2, caption)


def _details(summary: RunSummary) -> Iterator[Fact]:
    convergence, optimum = summary.convergence, summary.optimum
    distance, radius = number(summary.final.distance, 3), number(convergence.tail_radius, 3)
    text = f"{distance} from the equilibrium bids; at most {radius} in the last half"
    if prices := open_prices(optimum, summary.network.generators.values()):
        yield Fact("prices", f"not unique: {prices}")
        text = f"{distance} from the ranges of equilibrium bids; no equilibrium is nearer"
    yield Fact("distance", text)
    has_its_radius = summary.stretches or summary.last_start == 1
    if convergence.has_settled and convergence.verdict in ("converged", None) and has_its_radius:
        tail = summary.stretches[-1].tail_radius if summary.stretches else convergence.tail_radius
        yield Fact(
            "settled",
            f"within {number(BAND * tail, 3)} from iteration {convergence.settled_at:,}, "
            f"having shrunk by {number(100 * (1 - (convergence.rate or 0)), 2)}% an iteration",
        )
    if optimum.tied:
        yield Fact(
            "ties",
            f"{listed(optimum.tied, 4)} cost the same, and may share their output in other ways",
        )
    yield _theory(summary.theory)


def _asides(summary: RunSummary) -> Iterator[Fact]:
    if summary.unserved_draws is not None:
        draws = counted(summary.unserved_draws, "draw")
        what = "the optimum and the check" if summary.seeks_nash else "optimum, distance and gap"
        yield Fact("noise", f"{what} are for the mean loads; {draws} unserved")
    if outcomes := summary.expectations:
        met = sum(each.met for each in outcomes)
        yield Fact("expected", f"{met} of {len(outcomes)} met", met < len(outcomes))


def _theory(theory: Theory) -> Fact:
    if not theory.applies:
        first, *others = theory.reasons
        more = f" (and {counted(len(others), 'other reason')})" if others else ""
        return Fact("theorem", f"does not apply: {first}{more}")
    when = f"from iteration {theory.latest_entry:,}" if theory.latest_entry else "in the end"
    outcome = {True: "kept to it", False: "broke it", None: "ended too soon to tell"}
    text = f"guarantees distance {number(theory.radius, 4)} {when}"
    return Fact(
        "theorem", f"{text}; the run {outcome[theory.bound_held]}", theory.bound_held is False
    )

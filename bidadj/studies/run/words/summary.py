"""A run's summary in words."""

from collections.abc import Iterator

from bidadj.model.rules import PAPERS_SETTLEMENT
from bidadj.report.text.market import open_prices, steps_listing
from bidadj.report.text.parts import Fact, Listing, Part, excerpt, number, span, upper_bound
from bidadj.report.text.stores import store_facts, stores_listing
from bidadj.studies.run.words.cost import cost_facts
from bidadj.studies.run.words.ending import markup_fact, offers_listing
from bidadj.studies.run.words.incentive import describe_incentives, gain_facts
from bidadj.studies.run.words.learning import learning_facts
from bidadj.studies.run.words.stretches import overall_facts, stretches_listing
from bidadj.studies.run.words.verdict import gap_facts, nash_facts, stop_facts, verdict_facts
from bidadj.summary.run import BAND, RunSummary, Theory
from bidadj.words import counted, listed


def describe_run(summary: RunSummary, most: int) -> list[Part]:
    buses, generators = len(summary.optimum.prices), len(summary.final.bids)
    sizes = f"{counted(buses, 'bus')}, {counted(generators, 'generator')}"
    if window := summary.window:
        sizes = f"{counted(len(window.buses), 'bus')}, {counted(window.generators, 'generator')}"
        sizes += f", {counted(window.periods, 'linked period')}"
    settlement = (
        "" if summary.settlement == PAPERS_SETTLEMENT else f"{summary.settlement} settlement"
    )
    paid = f", {summary.offer_format.in_heading}{settlement}".rstrip(", ")
    parts: list[Part] = [
        f"{summary.name}: {sizes}, {summary.model} model, {summary.engine} engine{paid}",
        [
            *_overall(summary),
            *verdict_facts(summary),
            *gain_facts(summary),
            *_money(summary),
            *gap_facts(summary),
        ],
    ]
    steps = steps_listing(summary.final.steps, "final price", most)
    if summary.learning and summary.accounts:  # the paper's tests are for followers of its rule
        parts[1] = [
            *_overall(summary),
            *_learning(summary),
            *stop_facts(summary),
            *_money(summary),
            *gain_facts(summary),
        ]
        return [
            *parts,
            offers_listing(summary, summary.accounts, most),
            *steps,
            [*_asides(summary)],
        ]
    if summary.incentives and not summary.everyone_is_strategic:
        parts += describe_incentives(summary, most)
    if summary.seeks_nash and summary.accounts:
        parts += [offers_listing(summary, summary.accounts, most), *steps, [*_asides(summary)]]
    else:
        parts += [_generators(summary, most), *steps, [*_details(summary), *_asides(summary)]]
    if window:
        parts += [
            *stores_listing(window.stores, most, ", if closed now"),
            [*store_facts(window.stores)],
        ]
    if summary.stretches:
        parts.append(stretches_listing(summary.stretches, most))
    return parts


def _overall(summary: RunSummary) -> Iterator[Fact]:
    if window := summary.window:
        yield Fact(
            "periods",
            f"each unit bids for each period, as in {next(iter(summary.final.bids))}. Money and "
            f"outputs are sums over the {number(window.hours)} h. Competitive bids are marginal "
            "costs, which need not be the prices",
        )
    elif summary.overall:
        yield from overall_facts(summary.overall)
        yield Fact("below", "the figures are for the last period, except where they say otherwise")


def _learning(summary: RunSummary) -> Iterator[Fact]:
    if summary.learning:
        yield from learning_facts(summary.learning)


def _money(summary: RunSummary) -> Iterator[Fact]:
    yield from cost_facts(summary)
    if summary.seeks_nash and summary.accounts:
        yield markup_fact(summary.accounts)


def _generators(summary: RunSummary, most: int) -> Listing:
    bids, optimum = summary.final.bids, summary.optimum
    stores = set(summary.window.run_by_the_iso if summary.window else ())
    who = "bidders" if summary.window else "generators"
    names, caption = excerpt(
        (name for name in bids if name not in stores),
        lambda name: (
            abs(bids[name] - optimum.nearest_efficient_bid(name, bids[name])),
            optimum.dispatch[name],
        ),
        most,
        f"{who}, those furthest from their {summary.benchmark} bids",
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
    headings = [
        "generator",
        "bus",
        "final bid",
        f"{summary.benchmark} bid",
        heading,
        "optimal dispatch",
    ]
    return Listing(headings, rows, 2, caption)


def _details(summary: RunSummary) -> Iterator[Fact]:
    convergence, optimum = summary.convergence, summary.optimum
    distance, radius = number(summary.final.distance, 3), upper_bound(convergence.tail_radius, 3)
    text = f"{distance} from the {summary.benchmark} bids; at most {radius} in the last half"
    if prices := open_prices(optimum, summary.network.generators.values()):
        yield Fact("prices", f"not unique: {prices}")
        text = f"{distance} from the ranges of {summary.benchmark} bids, which is a lower bound"
    yield Fact("distance", text)
    has_its_radius = summary.stretches or summary.last_start == 1
    if (
        convergence.has_settled
        and convergence.verdict in ("converged", "in_a_band", None)
        and has_its_radius
    ):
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
    yield from nash_facts(summary)
    yield _theory(summary.theory)


def _asides(summary: RunSummary) -> Iterator[Fact]:
    if summary.unserved_draws is not None:
        draws = counted(summary.unserved_draws, "draw")
        what = "the check is" if summary.seeks_nash else "the distance, gap and closing are"
        text = f"the accounts compare each draw with its own optimum; {what} for the mean loads"
        yield Fact("noise", f"{text}; {draws} unserved")
    if outcomes := summary.expectations:
        met = sum(each.met for each in outcomes)
        yield Fact("expected", f"{met} of {len(outcomes)} met", met < len(outcomes))


def _theory(theory: Theory) -> Fact:
    if not theory.applies:
        first, *others = theory.reasons
        more = f"; {counted(len(others), 'other reason')}" if others else ""
        return Fact("theorem", f"does not apply: {first}{more}")
    when = f"from iteration {theory.latest_entry:,}" if theory.latest_entry else "in the end"
    outcome = {True: "kept to it", False: "broke it", None: "ended too soon to tell"}
    text = f"guarantees distance {number(theory.radius, 4)} {when}"
    return Fact(
        "theorem", f"{text}; the run {outcome[theory.bound_held]}", theory.bound_held is False
    )

"""A study of market power in words."""

import math
from collections.abc import Iterator
from typing import TypeVar

from bidadj.model.formats import FORMATS
from bidadj.model.offers import BID, CAPACITY
from bidadj.report.text.changes import merger_finding, merger_parts
from bidadj.report.text.parts import (
    Fact,
    Listing,
    Part,
    limitless,
    lower_bound,
    more_or_less,
    number,
    signed,
    span,
)
from bidadj.studies.power.linked_words import (
    cells_of,
    headings_of,
    limits_of_schedules,
    most_by_a_schedule,
)
from bidadj.studies.power.record import FirmPower, FirmTotals, Merger, PowerSummary, is_estimate
from bidadj.words import capitalised, counted, listed, shortened

HEADINGS = ["firm", "share", "RSI", "pivotal for", "profit at cost", "best profit", "gain"]
OVER_TIME = ["firm", "worst hour", "gain then", "consumers then pay", "total gain", "consumers pay"]
Item = TypeVar("Item")
AT_CAP = "*"
NEARLY_EQUAL = 1e-5  # of a payment
AT_NODAL_PRICES = "what is paid as bid is examined at nodal prices"
PAID_OTHERWISE = f"{AT_NODAL_PRICES}, unless you add --as-bid"


def describe_power(summary: PowerSummary, most: int) -> list[Part]:
    names, firms = list(summary.ranking), len(summary.ranking)
    if firms > most:  # then rows of zeros would only hide the rest
        names = [name for name in names if summary.ranking[name].gain > 0][:most] or names[:1]
    captions = [f"{len(names)} of {firms:,} firms, those who gain most"] * (len(names) < firms)
    if any(summary.ranking[name].at_cap for name in names):
        when = " in some stretches" if summary.totals else ""
        captions.append(
            f"{AT_CAP} the cap sets this gain{when}: under a higher one it would be more"
        )
    if summary.windows:
        captions.append("each row is for one firm acting alone, in totals over the periods")
        headings, totals = headings_of(summary, names), summary.totals
        cells = [cells_of(summary, it, _marked(totals[it].gain, totals[it], 4)) for it in names]
        rows = [[each[heading] for heading in headings] for each in cells]
        listing = Listing(headings, rows, 1, "; ".join(captions))
    elif summary.totals:
        captions.append('"then" is for an hour; the last two columns are totals')
        rows = [_over_time(name, summary.totals[name]) for name in names]
        is_timed = summary.stretches[0].time is not None
        headings = [each if is_timed else each.replace("hour", "stretch") for each in OVER_TIME]
        listing = Listing(headings, rows, 2, "; ".join(captions))
    else:
        rows = [_row(name, summary) for name in names]
        chooses = _of_the_format(summary, "bid", "offers")[0]
        listing = Listing(
            [*HEADINGS, chooses, "Lerner", "consumers pay"], rows, 1, "; ".join(captions)
        )
    caps = [each.cap for each in summary.stretches if each.moves] or [summary.cap]
    highest = span(min(caps), max(caps))
    means = _of_the_format(summary, f"bids of up to {highest}", "a choice of capacity")
    if summary.windows:
        means = ["linked periods", f"a cap of {highest}"]
    title = f"{summary.name}: market power under {summary.design}, with {listed(means)}"
    return [
        "; ".join([title, *_paid_otherwise(summary)]),
        *merger_parts(summary.change, most),
        [*power_facts(summary)],
        listing,
        [*_limits(summary)],
    ]


def _paid_otherwise(summary: PowerSummary) -> list[str]:
    return [AT_NODAL_PRICES if summary.windows else PAID_OTHERWISE] * summary.is_paid_otherwise


def _marked(gain: float, power: FirmPower | FirmTotals, digits: int) -> str:
    return _found(gain, power, digits) + AT_CAP * bool(power.at_cap)


def _found(value: float, power: FirmPower | FirmTotals, digits: int) -> str:
    if is_estimate(power):
        return f"~{number(value, digits)}"
    return number(value, digits) if power.exact else f"≥{lower_bound(value, digits)}"


def _of_the_format(summary: PowerSummary, for_bids: Item, for_capacities: Item) -> list[Item]:
    """Return whichever of these belong to what the firms choose."""
    by_number = {BID: for_bids, CAPACITY: for_capacities}
    return [by_number[each] for each in FORMATS[summary.offers].chosen]


def _row(name: str, summary: PowerSummary) -> list[str]:
    power = summary.firms[name]
    chosen = _of_the_format(summary, power.bids, power.capacities)[0]
    return [
        name,
        f"{number(100 * power.share, 3)}%",
        number(power.rsi, 3),
        number(power.pivotal_quantity, 3),
        number(power.competitive_profit, 4),
        _found(power.best_profit, power, 4),
        _marked(power.gain, power, 3),
        span(min(chosen.values()), max(chosen.values()), 4),
        number(power.lerner_index, 2),
        signed(power.payment_change),
    ]


def _over_time(name: str, totals: FirmTotals) -> list[str]:
    return [
        name,
        shortened(totals.worst_at, 30) if totals.gain else "-",
        number(totals.worst_gain, 4),
        signed(totals.worst_payment_change),
        _marked(totals.gain, totals, 4),
        signed(totals.payment_change),
    ]


def power_facts(summary: PowerSummary) -> Iterator[Fact]:
    firms = summary.ranking
    if summary.merger:
        change = "split" if summary.hhi < summary.merger.hhi_before else "merger"
        yield Fact(change, _merger(summary, summary.merger))
    if gainers := [name for name, power in firms.items() if power.gain > 0]:
        if summary.windows:
            yield from most_by_a_schedule(summary, gainers[0])
        else:
            yield from (_most_over_time if summary.totals else _most)(summary, gainers[0])
        yield from _dearest(summary, gainers[0])
        if len(firms) > 1:
            text = f"{len(gainers):,} of {counted(len(firms), 'firm')} can gain"
            if unknown := sum(not each.exact and each.gain <= 0 for each in firms.values()):
                text += f". For {unknown:,} more, a search found no gain, but that is no proof"
            yield Fact("in all", text)
    elif firms and all(power.exact for power in firms.values()):
        text = f"none of {len(firms):,} firms gains"
        if len(firms) == 1:
            text = f"{next(iter(firms))} gains nothing"
        yield Fact("most", f"{text} over offering its true costs")
    elif firms:
        yield Fact("most", "no gain was found for any firm, but that is no proof")
    before = f"{number(summary.merger.hhi_before)} before, and " if summary.merger else ""
    when = " in the first stretch" if summary.stretches else " now" if before else ""
    yield Fact("HHI", f"{before}{number(summary.hhi)}{when}, of 10,000 for a monopoly")


def _gain(power: FirmPower | FirmTotals) -> str:
    if is_estimate(power):
        return f"about {number(power.gain, 4)}"
    return number(power.gain, 4) if power.exact else f"at least {lower_bound(power.gain, 4)}"


def _most(summary: PowerSummary, name: str) -> Iterator[Fact]:
    power = summary.firms[name]
    how = _how(summary, power)
    text = f"{name} gains {_gain(power)} by {how}, if the others offer their true costs"
    if summary.stretches:  # an earlier release found only these
        text += " in iteration 1"
    yield Fact("most", text + (". The cap sets that gain" if power.at_cap else ""))
    paid = f"{number(power.consumer_payment)}, against {number(summary.consumer_payment)}"
    yield Fact("consumers", f"then pay {paid}")


def _how(summary: PowerSummary, power: FirmPower) -> str:
    bids = listed(map(number, power.bids.values()), 6)
    capacities = listed(map(limitless, power.capacities.values()), 6)
    return ", and ".join(_of_the_format(summary, f"bidding {bids}", f"offering {capacities}"))


def _dearest(summary: PowerSummary, greatest_gainer: str) -> Iterator[Fact]:
    """Name the firm that costs consumers most, if it is another."""
    power, gainer = summary.ranking[summary.dearest], summary.ranking[greatest_gainer]
    if power.payment_change > max(0, gainer.payment_change) * (1 + NEARLY_EQUAL):
        text = f"{summary.dearest} costs consumers most: they pay "
        text += more_or_less(power.payment_change, 4) + " in all" * bool(summary.totals)
        text += f" when it gains {_gain(power)}"
        yield Fact("dearest", text + ". The cap sets that" * bool(power.at_cap))


def _most_over_time(summary: PowerSummary, name: str) -> Iterator[Fact]:
    totals, stretches = summary.totals[name], counted(len(summary.stretches), "stretch")
    text = f"{name} gains {_gain(totals)} in all over {stretches}, if the others offer their true "
    text += f"costs; and most at {shortened(totals.worst_at)}: {number(totals.worst_gain, 4)}"
    text += " an hour"
    capped = f". The cap sets its gain in {totals.at_cap:,} of them" if totals.at_cap else ""
    yield Fact("most", text + capped)
    then, in_all = (
        more_or_less(each, 4) for each in (totals.worst_payment_change, totals.payment_change)
    )
    yield Fact("consumers", f"then pay {then} an hour, and {in_all} in all")


def _merger(summary: PowerSummary, merger: Merger) -> str:
    ranking, hedge = summary.ranking, "" if merger.exact_before else ", as far as was found"
    after = listed(f"{name} can gain {_gain(ranking[name])}" for name in merger.after)
    gains = (f"{name} {number(gain, 4)}" for name, gain in merger.gains_before.items())
    paid, paid_before = number(merger.most_paid, 4), number(merger.most_paid_before, 4)
    if math.isnan(merger.most_paid):  # an earlier release kept only what the firms add
        paid = more_or_less(max(ranking[name].payment_change for name in merger.after), 4)
        paid_before = more_or_less(max(merger.payment_changes_before.values()), 4)
    is_at_cap = merger.at_cap_before or any(ranking[name].at_cap for name in merger.after)
    return (
        f"{after}{' in all' if summary.totals else ''}. Before, and each alone{hedge}: "
        f"{listed(gains, 4)}. Consumers then pay {paid}, against {paid_before} before"
        + ". The cap sets some of these"
        * is_at_cap
    )


def _limits(summary: PowerSummary) -> Iterator[Fact]:
    firms = summary.firms
    if summary.windows:
        yield from limits_of_schedules(summary)
    elif open_ones := [name for name, power in summary.ranking.items() if not power.exact]:
        text = "≥ marks the best found, which is not proven"
        if not summary.totals:
            bounds = listed(f"{name}: {limitless(firms[name].upper_bound)}" for name in open_ones)
            text += f". Upper bounds on the profit: {bounds}"
        mend = "A longer --time-limit may close the gap"
        has_bounds = any(
            math.isfinite(each.upper_bound) for each in firms.values() if not each.exact
        )
        if summary.design != PowerSummary.design and not has_bounds:
            text, mend = (
                "≥ marks the best that a search found",
                "Under this design nothing proves it",
            )
        yield Fact("not exact", f"{text}. {mend}")
    if summary.stretches:
        ranked = sorted(firms, key=lambda name: -firms[name].pivotal_share)
        shares = listed(
            f"{name} {number(100 * firms[name].pivotal_share, 3)}%"
            for name in ranked
            if firms[name].pivotal_share
        )
        stretches = counted(len(summary.stretches), "stretch")
        text = (
            f"{shares} of the time" if shares else "no firm is needed for load that may not be shed"
        )
        text += f", in {stretches}"
        if summary.windows:
            text += ", if every store could give its full power and no ramp bound"
        yield Fact("pivotal", text)


def finding_of_market_power(summary: PowerSummary) -> list[str]:
    facts = {fact.label: fact.text for fact in power_facts(summary)}
    opening = [capitalised(each) for each in _paid_otherwise(summary)]
    for change in ("merger", "split"):
        if change in facts:
            found = [f"After the {change}, {facts[change]}", f"The HHI is {facts['HHI']}"]
            return [*merger_finding(summary.change), *found, *opening]
    if "consumers" in facts:
        dearest = [facts["dearest"]] if "dearest" in facts else []
        return [facts["most"], f"Consumers {facts['consumers']}", *dearest, *opening]
    return [capitalised(facts.get("most", "no firm was examined")), *opening]

"""A study of market power in words."""

import math
from collections.abc import Iterator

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
from bidadj.studies.power.record import FirmPower, FirmTotals, Merger, PowerSummary
from bidadj.words import capitalised, counted, listed, shortened

HEADINGS = ["firm", "share", "RSI", "pivotal for", "profit at cost", "best profit", "gain", "bid"]
OVER_TIME = ["firm", "worst hour", "gain then", "consumers then pay", "total gain", "consumers pay"]
AT_CAP = "*"


def describe_power(summary: PowerSummary, most: int) -> list[Part]:
    names, firms = list(summary.ranking)[:most], len(summary.ranking)
    captions = [f"{most} of {firms:,} firms, those who gain most"] if firms > most else []
    if any(summary.ranking[name].at_cap for name in names):
        when = " in some stretches" if summary.totals else ""
        captions.append(
            f"{AT_CAP} the cap sets this gain{when}: under a higher one it would be more"
        )
    if summary.totals:
        captions.append('"then" is for an hour; the last two columns are totals')
        rows = [_over_time(name, summary.totals[name]) for name in names]
        is_timed = summary.stretches[0].time is not None
        headings = [each if is_timed else each.replace("hour", "stretch") for each in OVER_TIME]
        listing = Listing(headings, rows, 2, "; ".join(captions))
    else:
        rows = [_row(name, summary.firms[name]) for name in names]
        listing = Listing([*HEADINGS, "Lerner", "consumers pay"], rows, 1, "; ".join(captions))
    caps = [each.cap for each in summary.stretches if each.moves] or [summary.cap]
    highest = span(min(caps), max(caps))
    return [
        f"{summary.name}: market power under {summary.design}, with bids of up to {highest}",
        [*power_facts(summary)],
        listing,
        [*_limits(summary)],
    ]


def _marked(gain: float, power: FirmPower | FirmTotals, digits: int) -> str:
    return _found(gain, power, digits) + AT_CAP * bool(power.at_cap)


def _found(value: float, power: FirmPower | FirmTotals, digits: int) -> str:
    return number(value, digits) if power.exact else f"≥{lower_bound(value, digits)}"


def _row(name: str, power: FirmPower) -> list[str]:
    return [
        name,
        f"{number(100 * power.share, 3)}%",
        number(power.rsi, 3),
        number(power.pivotal_quantity, 3),
        number(power.competitive_profit, 4),
        _found(power.best_profit, power, 4),
        _marked(power.gain, power, 3),
        span(min(power.bids.values()), max(power.bids.values()), 4),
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
        yield from (_most_over_time if summary.totals else _most)(summary, gainers[0])
        if len(firms) > 1:
            yield Fact("in all", f"{len(gainers):,} of {counted(len(firms), 'firm')} can gain")
    elif firms and all(power.exact for power in firms.values()):
        nobody = f"none of {counted(len(firms), 'firm')}"
        yield Fact("most", f"{nobody} gains over offering its true costs")
    before = f"{number(summary.merger.hhi_before)} before, and " if summary.merger else ""
    when = " in the first stretch" if summary.stretches else " now" if before else ""
    yield Fact("HHI", f"{before}{number(summary.hhi)}{when}, of 10,000 for a monopoly")


def _gain(power: FirmPower | FirmTotals) -> str:
    return number(power.gain, 4) if power.exact else f"at least {lower_bound(power.gain, 4)}"


def _most(summary: PowerSummary, name: str) -> Iterator[Fact]:
    power = summary.firms[name]
    bids = listed((number(bid) for bid in power.bids.values()), 6)
    text = f"{name} gains {_gain(power)} by bidding {bids}, if the others offer their true costs"
    if summary.stretches:  # an earlier release found only these
        text += " in iteration 1"
    yield Fact("most", text + (". The cap sets that gain" if power.at_cap else ""))
    paid = f"{number(power.consumer_payment)}, against {number(summary.consumer_payment)}"
    yield Fact("consumers", f"then pay {paid}")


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
    after = listed(f"{name} can gain {_gain(summary.ranking[name])}" for name in merger.after)
    before = listed((f"{name} {number(gain, 4)}" for name, gain in merger.gains_before.items()), 4)
    costs = max(summary.ranking[name].payment_change for name in merger.after)
    cost_before = max(merger.payment_changes_before.values())
    return (
        f"{after}{' in all' if summary.totals else ''}. Before, and each alone: {before}. "
        f"Consumers then pay up to {more_or_less(costs, 4)}, "
        f"against {more_or_less(cost_before, 4)} before"
    )


def _limits(summary: PowerSummary) -> Iterator[Fact]:
    firms = summary.firms
    if open_ones := [name for name, power in summary.ranking.items() if not power.exact]:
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
        yield Fact("pivotal", f"{text}, in {stretches}")


def finding_of_market_power(summary: PowerSummary) -> list[str]:
    facts = {fact.label: fact.text for fact in power_facts(summary)}
    for change in ("merger", "split"):
        if change in facts:
            return [f"After the {change}, {facts[change]}", f"The HHI is {facts['HHI']}"]
    if "consumers" in facts:
        return [facts["most"], f"Consumers {facts['consumers']}"]
    return [capitalised(facts.get("most", "no gain was found for any firm, but that is no proof"))]

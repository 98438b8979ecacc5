"""A study of market power in words."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import TypeVar

from bidadj.model.formats import FORMATS
from bidadj.model.offers import BID, CAPACITY
from bidadj.report.text.changes import merger_finding, merger_parts
from bidadj.report.text.parts import (
    Fact,
    Listing,
    Part,
    for_each_unit,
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

OVER_TIME = [
    "firm",
    "gains most at",
    "gain an hour there",
    "total gain",
    "total extra paid by consumers",
]
Item = TypeVar("Item")
AT_CAP, NEEDED = "*", "output needed"
NEARLY_EQUAL = 1e-5  # of a payment
AT_NODAL_PRICES = "what is paid as bid is examined at nodal prices"
PAID_OTHERWISE = f"{AT_NODAL_PRICES}, unless you add --as-bid"


def describe_power(summary: PowerSummary, most: int) -> list[Part]:
    ranking = summary.ranking
    gainers = [name for name, each in ranking.items() if each.gain > 0]
    names = (gainers or list(ranking))[:most]
    captions = ["each row is for one firm acting alone"] * (len(ranking) > 1)
    if len(names) < len(ranking):
        rest = "gain less" if gainers[len(names) :] else "showed no gain"
        captions.append(f"left out: {counted(len(ranking) - len(names), 'firm')} that {rest}")
    if any(ranking[name].at_cap for name in names):
        when = " in some periods" if summary.totals else ""
        captions.append(
            f"{AT_CAP} the cap sets this gain{when}: under a higher one it would be more"
        )
    if summary.windows:
        captions.insert(0, "money is a total over the periods")
        headings = headings_of(summary, names)
        cells = [cells_of(summary, it, _marked(ranking[it].gain, ranking[it], 4)) for it in names]
    elif summary.totals:
        headings, cells = OVER_TIME, [_over_time(name, summary.totals[name]) for name in names]
    else:
        cells = [_row(name, summary) for name in names]
        is_needed = any(summary.firms[name].pivotal_quantity for name in names)
        headings = [it for it in (cells[0] if cells else ()) if is_needed or it != NEEDED]
    rows = [[each[heading] for heading in headings] for each in cells]
    labels = 2 if headings is OVER_TIME else 1
    listing = [Listing(headings, rows, labels, "; ".join(captions))] if rows else []
    caps = [each.cap for each in summary.stretches if each.moves] or [summary.cap]
    highest = span(min(caps), max(caps))
    means = _of_the_format(summary, f"bids of up to {highest}", "a choice of capacity")
    title = f"{summary.name}: market power under {summary.design}, with {listed(means)}"
    if summary.windows:
        title = (
            f"{summary.name}: market power over linked periods, at nodal prices of up to {highest}"
        )
    return [
        "; ".join([title, *_paid_otherwise(summary)]),
        *merger_parts(summary.change, most),
        [*power_facts(summary)],
        *listing,
        [*_limits(summary)],
    ]


def _paid_otherwise(summary: PowerSummary) -> list[str]:
    if not summary.is_paid_otherwise or summary.has_default_settlement:
        return []
    return [AT_NODAL_PRICES if summary.windows else PAID_OTHERWISE]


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


def _row(name: str, summary: PowerSummary) -> dict[str, str]:
    """Return a firm's figures, by their headings."""
    power = summary.firms[name]
    what, chosen = _of_the_format(summary, ("bids", power.bids), ("offers", power.capacities))[0]
    return {
        "firm": name,
        "share": f"{number(100 * power.share, 3)}%",
        "RSI": number(power.rsi, 3),
        NEEDED: number(power.pivotal_quantity, 3),
        "profit at cost": number(power.competitive_profit, 4),
        "gain": _marked(power.gain, power, 3),
        f"best {what}": span(min(chosen.values()), max(chosen.values()), 4),
        "Lerner": number(power.lerner_index, 2),
        "extra paid by consumers": signed(power.payment_change),
    }


def _over_time(name: str, totals: FirmTotals) -> dict[str, str]:
    cells = [
        name,
        shortened(totals.worst_at, 30) if totals.gain else "-",
        number(totals.worst_gain, 4),
        _marked(totals.gain, totals, 4),
        signed(totals.payment_change),
    ]
    return dict(zip(OVER_TIME, cells, strict=True))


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
    yield Fact("HHI", f"{_concentration(summary)}, where 10,000 is a monopoly")


def _concentration(summary: PowerSummary) -> str:
    indices = [each.hhi for each in summary.stretches if math.isfinite(each.hhi)] or [summary.hhi]
    whole = span(min(indices), max(indices), 4)
    moves = whole != span(summary.hhi, summary.hhi, 4)
    if summary.merger:
        text = f"{number(summary.hhi, 4)}, against {number(summary.merger.hhi_before, 4)} before"
        return text + ", in the first period" * moves
    return f"{whole} across the periods" if moves else number(summary.hhi, 4)


def _gain(power: FirmPower | FirmTotals) -> str:
    if is_estimate(power):
        return f"about {number(power.gain, 4)}"
    return number(power.gain, 4) if power.exact else f"at least {lower_bound(power.gain, 4)}"


def _most(summary: PowerSummary, name: str) -> Iterator[Fact]:
    power = summary.firms[name]
    how = _how(summary, power)
    text = f"{name} gains {_gain(power)} by {how}, {summary.if_rivals_keep_still}"
    if summary.stretches:  # an earlier release found only these
        text += " in iteration 1"
    yield Fact("most", text + (". The cap sets that gain" if power.at_cap else ""))
    paid = f"{number(power.consumer_payment)}, against {number(summary.consumer_payment)}"
    yield Fact("consumers", f"then pay {paid}")


def _how(summary: PowerSummary, power: FirmPower) -> str:
    bids, capacities = (
        for_each_unit(each, limitless) if each else "" for each in (power.bids, power.capacities)
    )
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
    totals, periods = summary.totals[name], counted(len(summary.stretches), "period")
    text = f"{name} gains {_gain(totals)} over {periods}, {summary.if_rivals_keep_still}"
    capped = f". The cap sets its gain in {totals.at_cap:,} of them" if totals.at_cap else ""
    yield Fact("most", text + capped)
    yield Fact("consumers", f"then pay {more_or_less(totals.payment_change, 4)} in all")
    gain, paid = number(totals.worst_gain, 4), more_or_less(totals.worst_payment_change, 4)
    text = f"it gains most at {shortened(totals.worst_at)}: {gain} an hour"
    yield Fact("when", f"{text}, while consumers pay {paid} an hour")


def _merger(summary: PowerSummary, merger: Merger) -> str:
    ranking, hedge = summary.ranking, "" if merger.exact_before else ", as far as was found"
    after = listed(f"{name} can gain {_gain(ranking[name])}" for name in merger.after)
    gains = (f"{name} {number(gain, 4)}" for name, gain in merger.gains_before.items())
    paid, paid_before = number(merger.most_paid, 4), number(merger.most_paid_before, 4)
    if math.isnan(merger.most_paid):  # an earlier release kept only what the firms add
        paid = more_or_less(max(ranking[name].payment_change for name in merger.after), 4)
        paid_before = more_or_less(max(merger.payment_changes_before.values()), 4)
    payers = "With one firm acting throughout, consumers" if summary.totals else "Consumers then"
    is_at_cap = merger.at_cap_before or any(ranking[name].at_cap for name in merger.after)
    return (
        f"{after}{' in all' if summary.totals else ''}. Before, and each alone{hedge}: "
        f"{listed(gains, 4)}. {payers} pay {paid}, against {paid_before} before"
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
        yield Fact("pivotal", _pivotal(summary))


def _pivotal(summary: PowerSummary) -> str:
    """A firm can be needed behind full lines while the RSI, which knows no line, is over 1."""
    periods = summary.stretches
    needed = Counter(firm for each in periods for firm in each.pivotal)
    if_linked = ", if stores gave their full power and no ramp bound" * bool(summary.windows)
    if summary.may_shed_load:
        short = Counter(firm for each in periods for firm, rsi in each.rsi.items() if rsi < 1)
        which = listed((f"{firm} in {counted(n, 'period')}" for firm, n in short.most_common()), 4)
        text = "not tested, as load may be shed at market.lost_load; remove that key to test it"
        return text + f". The RSI is under 1 for {which}" * bool(short)
    if not needed:
        return f"no firm is needed for the fixed load in any period{if_linked}"
    (firm, count), *others = needed.most_common()
    text = f"the fixed load needs {firm} in {count:,} of {counted(len(periods), 'period')}"
    text = listed([text, *(f"{name} in {times:,}" for name, times in others)], 5) + if_linked
    if (by_index := sum(each.rsi[firm] < 1 for each in periods)) < count:
        text += f". The RSI ignores the lines' limits, and is under 1 for {firm} in {by_index:,}"
    return text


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

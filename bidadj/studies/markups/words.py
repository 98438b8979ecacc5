"""A study of markups in words."""

import math
from collections.abc import Iterator

from bidadj.report.text.parts import (
    Fact,
    Listing,
    Part,
    lower_bound,
    more_or_less,
    number,
    percent,
    period_name,
)
from bidadj.studies.markups.record import Conduct, MarkupsSummary, MarkupTotals
from bidadj.words import capitalised, counted, listed, shortened

MOST_NAMED, MOST_PERIODS = 3, 3
NO_INTENT = (
    "an output gap may be an outage, or a cost that you left out, such as that of starting up or "
    "of using up water. It proves no intent, and nor does a markup"
)
SAME_POWER = 1e-4  # of what is served


def describe_markups(summary: MarkupsSummary, most: int) -> list[Part]:
    overall = summary.overall
    title = (
        f"{summary.name}: the offers of {counted(len(summary.firms), 'firm')} against their costs, "
        f"over {counted(overall.stretches, 'period')}"
    )
    parts: list[Part] = [title, list(_facts(summary)), _firms(summary, most)]
    if len(summary.worst) > 1:
        parts.append(_worst(summary, max(MOST_PERIODS, most // 3)))
    return parts


def finding_of_markups(summary: MarkupsSummary) -> list[str]:
    sentences = [f"Consumers {_paid(summary.overall)}"]
    return sentences + [capitalised(NO_INTENT)] * _has_a_finding(summary.overall)


def _has_a_finding(overall: MarkupTotals) -> bool:
    return bool(overall.output_gap or overall.with_a_markup)


def _facts(summary: MarkupsSummary) -> Iterator[Fact]:
    overall = summary.overall
    yield Fact("consumers", _paid(overall))
    if summary.worst and overall.stretches > 1:
        worst, count = summary.worst[0], counted(overall.with_a_markup, "period")
        prices = f"{number(worst.price, 4)} against {number(worst.competitive_price, 4)}"
        yield Fact("worst", f"{period_name(worst)}, at {prices}. Prices are marked up in {count}")
    if behind := _behind_it(summary):
        yield Fact("firms", behind)
    yield Fact("gap", _gap(summary))
    if overall.welfare_loss:
        yield Fact("welfare", f"{number(overall.welfare_loss, 4)} is lost, against the optimum")
    if _has_a_finding(overall):
        yield Fact("caution", NO_INTENT)
    yield from _doubts(summary)


def _paid(overall: MarkupTotals) -> str:
    price, usual = number(overall.price, 4), number(overall.competitive_price, 4)
    if not overall.served:
        bought = f"{number(overall.competitive_served, 4)} at a mean price of {usual}"
        bought = bought if overall.competitive_served else "nothing too"
        return f"bought nothing; at true costs they would buy {bought}"
    if not overall.with_a_markup and not overall.with_a_markdown and price == usual:
        return (
            f"paid competitive prices: {number(overall.consumer_payment, 4)}, at a mean of {price}"
        )
    text = (
        f"paid {more_or_less(overall.overpayment, 4)} than competitive prices for what they bought"
    )
    text += f". The mean price was {price}, against {usual}"
    if overall.with_a_markdown and overall.with_a_markup:
        text += f". That is net of {counted(overall.with_a_markdown, 'period')} with lower prices"
    if not math.isclose(overall.served, overall.competitive_served, rel_tol=SAME_POWER):
        text += (
            f". They bought {number(overall.served, 4)} for {number(overall.consumer_payment, 4)}, "
            f"and at true costs would buy {number(overall.competitive_served, 4)} for "
            f"{number(overall.competitive_payment, 4)}"
        )
    return text


def _behind_it(summary: MarkupsSummary) -> str:
    added = {name: it.added_payment for name, it in summary.firms.items() if it.added_payment > 0}
    is_examined = [not math.isnan(each.added_payment) for each in summary.firms.values()]
    if not added:
        whom = "no one firm" if all(is_examined) else "none of the firms examined"
        has_a_markup = any(is_examined) and summary.overall.with_a_markup
        return f"{whom} would have lowered what they paid by offering its costs" * bool(
            has_a_markup
        )
    (first, most), *others = list(added.items())[:MOST_NAMED]
    text = f"had {shortened(first)} alone offered its costs, what they bought would have cost "
    text += f"{number(most, 4)} less"
    if others:
        text += "; " + listed(f"{shortened(name)} {number(each, 4)}" for name, each in others)
        text += ". Such sums overlap, so do not add them"
    return text


def _gap(summary: MarkupsSummary) -> str:
    if not summary.overall.output_gap:
        return "none: all that cost less than the price was offered at or under it"
    gaps = {name: each.output_gap for name, each in summary.firms.items() if each.output_gap}
    names = sorted(gaps, key=lambda name: -gaps[name])
    whose = listed((f"{shortened(name)} {number(gaps[name], 4)}" for name in names), MOST_NAMED + 1)
    total = number(summary.overall.output_gap, 4)
    return f"energy of {total} had a cost under the price, but was offered above it: {whose}"


def _doubts(summary: MarkupsSummary) -> Iterator[Fact]:
    firms = summary.firms
    if endless := [shortened(name) for name, each in firms.items() if each.without_limit]:
        text = f"in some periods {listed(endless, 4)} could have named any price"
        yield Fact("no limit", f"{text}. For a best profit, set market.price_cap")
    if capped := [shortened(name) for name, each in firms.items() if each.at_cap]:
        text = f"the best offers of {listed(capped, 4)} reach the cap of {number(summary.cap)}"
        yield Fact("cap", f"{text} in some periods, so another cap would give other best profits")
    if count := summary.overall.with_open_prices:
        yield Fact(
            "prices", f"a range of prices clears {counted(count, 'period')}; the lowest is taken"
        )


def _firms(summary: MarkupsSummary, most: int) -> Listing:
    firms = summary.firms
    names = list(firms)[: most - 1] if len(firms) > most else list(firms)
    headings = ["firm", "sold", "output gap", "profit"]
    rows = [
        [name, *(number(it, 4) for it in (each.output, each.output_gap, each.profit))]
        for name, each in ((name, firms[name]) for name in names)
    ]
    captions = [f"{len(names)} of {len(firms):,} firms"] * (len(names) < len(firms))
    if any(not math.isnan(each.truthful_profit) for each in firms.values()):
        headings += ["at its costs", "at its best", "share of best"]
        rows = [row + _responses(firms[name]) for row, name in zip(rows, names, strict=True)]
        captions.append(
            "the last three are against what its rivals did offer; the share is 0% for the "
            "profit at its costs, and 100% for that at its best"
        )
    if not all(firms[name].exact for name in names):
        captions.append("≥ marks the best that was found in the time limit")
    return Listing(headings, rows, caption="; ".join(captions))


def _responses(firm: Conduct) -> list[str]:
    best, share = number(firm.best_profit, 4), "-"
    if firm.without_limit:
        best = "no limit"
    elif not firm.exact:
        best = f"≥{lower_bound(firm.best_profit, 4)}"
    if not math.isnan(firm.share_of_best):
        share = "-" * (firm.share_of_best < 0) + percent(abs(firm.share_of_best))
        share = share if firm.exact else f"{'≤' if firm.share_of_best > 0 else '≥'}{share}"
    return [number(firm.truthful_profit, 4), best, share]


def _worst(summary: MarkupsSummary, most: int) -> Listing:
    rows = [
        [
            period_name(each),
            *(number(it, 4) for it in (each.price, each.competitive_price)),
            *(number(each.hours * it, 4) for it in (each.overpayment, each.output_gap)),
        ]
        for each in summary.worst[:most]
    ]
    return Listing(["worst periods", "price", "competitive", "overpaid", "output gap"], rows)

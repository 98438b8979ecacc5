"""Equilibria over several periods in words, and the audit of a conjecture in one or many."""

import math
from collections.abc import Iterator

from bidadj.report.text.parts import (
    Fact,
    Listing,
    excerpt,
    known,
    lower_bound,
    number,
    percent,
    period_name,
    span,
)
from bidadj.studies.equilibria.record import (
    ESTIMATE,
    EquilibriaSummary,
    InBrief,
    MoneyOverTime,
    WindowAudit,
)
from bidadj.words import counted, listed

OF_BELIEFS = "this is an equilibrium of the firms' beliefs"
UNPROVED = f"{OF_BELIEFS}, and not a Nash equilibrium unless an audit proves it one"
PROVED = "the audit proves this a Nash equilibrium in quantities"
KINDS = {
    "pure": "a pure equilibrium",
    "mixed": "an approximate mixed equilibrium",
    ESTIMATE: "only an estimate, which is no equilibrium,",
}
NO_BOUND = "an estimate is no bound: an equilibrium may cost consumers much more, or much less"
MOST_PERIODS = 5


def audit_fact(periods: list[InBrief]) -> Fact:
    """Say whether the equilibrium of a conjecture is Nash, as far as the audit shows."""
    audited = [
        each for each in periods if each.is_nash is not None or not math.isnan(each.most_gain)
    ]
    if not audited:
        return Fact("beliefs", f"{UNPROVED}. It was not audited")
    where = f" in the {counted(len(audited), 'period')} audited" * (len(periods) > 1)
    if all(each.is_nash for each in audited):
        if len(audited) == len(periods):
            return Fact("Nash", PROVED)
        return Fact("beliefs", f"{UNPROVED}. It does so{where}, of {len(periods):,}")
    if not any(each.is_nash is False for each in audited):
        return Fact("beliefs", f"{UNPROVED}. It found no gain{where}, but has no proof")
    text = f"{OF_BELIEFS}, and not a Nash equilibrium"
    worst = max(audited, key=lambda it: math.inf if math.isnan(it.most_gain) else it.most_gain)
    if not worst.most_gain_firm:
        return Fact("not Nash", f"{text}: as offers, these outputs would clear at other prices")
    when = f", for an hour at {period_name(worst)}" * bool(where)
    when += f". That is the most{where}" * (len(audited) > 1)
    added = _addition(worst.most_gain_firm, worst.most_gain, worst.most_gain_profit, worst.exact)
    return Fact("not Nash", f"{text}. By its best quantities, {added}{when}")


def windows_audit_fact(audits: list[WindowAudit], windows: int) -> Fact:
    """Say the same of linked periods, whose audit is of a whole window."""
    if not audits:
        return Fact("beliefs", f"{UNPROVED}. It was not audited")
    where = f" in the {counted(len(audits), 'window')} audited, of {windows:,}" * (windows > 1)
    if tempted := [(each.gains[firm], firm, each) for each in audits for firm in each.tempted]:
        gain, firm, worst = max(tempted, key=lambda each: each[0])
        text = _addition(firm, gain, worst.profits[firm], gain == worst.most_gains[firm])
        text += f" over {counted(worst.periods, 'period')}"
        if where:
            text += f" from {worst.time or f'period {worst.start:,}'}; that is the most{where}"
        opening = f"{OF_BELIEFS}, and not a Nash equilibrium"
        return Fact("not Nash", f"{opening}. By its best schedule, {text}")
    if not all(each.is_nash for each in audits):
        return Fact(
            "beliefs", f"{UNPROVED}. The audit proves neither a gain nor its absence{where}"
        )
    if windows == 1:
        return Fact("Nash", PROVED)
    text = f"No firm can gain by a change within one window{where}; a longer one was not tried"
    return Fact("beliefs", f"{OF_BELIEFS}. {text}")


def _addition(firm: str, gain: float, profit: float, is_exact: bool) -> str:
    if not math.isfinite(gain):
        return f"{firm} could earn without limit"
    amount = number(gain, 3) if is_exact else f"at least {lower_bound(gain, 3)}"
    share = f" ({percent(gain / profit)} of its profit)" if profit > 0 else ""
    return f"{firm} could add {amount}{share}"


def facts_over_time(summary: EquilibriaSummary, overall: MoneyOverTime) -> Iterator[Fact]:
    periods, usual = [each for each in summary.stretches if each.kind], overall.competitive
    about = "about " * (ESTIMATE in overall.kinds)
    yield Fact(
        "consumers",
        f"pay {about}{number(overall.consumer_payment, 4)} over "
        f"{counted(overall.stretches, 'period')} at a mean price of {number(overall.mean_price, 3)}"
        f", against {number(usual.consumer_payment, 4)} at a competitive "
        f"{number(usual.mean_price, 3)}",
    )
    if " to " in (paid := span(overall.least_consumer_payment, overall.most_consumer_payment, 4)):
        which = "cheapest equilibrium" + ", or else its estimate" * (ESTIMATE in overall.kinds)
        yield Fact("range", f"that takes each period's {which}. In all the play found, {paid}")
    if ESTIMATE in overall.kinds:
        yield Fact("caution", NO_BOUND)
    if not summary.conjecture:
        yield Fact("found", _found(overall, periods))
    dearest = max(periods, key=lambda each: known(each.mean_price))
    prices = f"{number(dearest.mean_price, 3)}, against {number(dearest.competitive_price, 3)}"
    yield Fact("dearest", f"{period_name(dearest)}, at a price of {prices}")
    if capped := sum(each.at_cap for each in periods):
        yield Fact(
            "cap", f"the cap of {number(summary.cap)} sets a result in {counted(capped, 'period')}"
        )


def _found(overall: MoneyOverTime, periods: list[InBrief]) -> str:
    text = listed(f"{KINDS[kind]} in {counted(n, 'period')}" for kind, n in overall.kinds.items())
    if searched := sum(not each.exact and each.kind != ESTIMATE for each in periods):
        text += f". In {searched:,}, only a search vouches for the equilibrium"
    if risky := sum(each.is_under_cost for each in periods):
        text += f". In {risky:,}, it needs a unit to offer output at a loss"
    return f"{text}. There may be others"


def tables_over_time(
    summary: EquilibriaSummary, overall: MoneyOverTime, most: int
) -> list[Listing]:
    profits, usual = overall.profits, overall.competitive
    names, caption = excerpt(profits, profits.__getitem__, most, "firms, those who earn most")
    columns = overall.outputs, usual.outputs, profits, usual.profits
    firms = Listing(
        [
            "firm",
            "net output" if summary.stores else "sells",
            "competitive output",
            "profit",
            "competitive profit",
        ],
        [[firm, *(number(each[firm], 4) for each in columns)] for firm in names],
        caption="; ".join(filter(None, ["these are totals over the periods", caption])),
    )
    return [firms, _dearest(summary, max(MOST_PERIODS, most // 2))]


def _dearest(summary: EquilibriaSummary, most: int) -> Listing:
    periods = [each for each in summary.stretches if each.kind]
    dearest = sorted(periods, key=lambda each: -known(each.mean_price))[:most]
    has_gains = not summary.windows and any(known(each.most_gain) for each in dearest)
    rows = [
        [
            period_name(each),
            *([] if summary.conjecture else [str(each.kind)]),
            *(
                number(it, 4)
                for it in (each.mean_price, each.competitive_price, each.consumer_payment)
            ),
            *([_gain(each)] if has_gains else []),
        ]
        for each in sorted(dearest, key=lambda each: each.start)
    ]
    caption = f"the {len(rows)} dearest of {len(periods):,} periods; " * (len(rows) < len(periods))
    if summary.conjecture and any(row[-1] == "-" for row in rows):
        caption += "- marks a period with no audit; "
    labels = ["period"] if summary.conjecture else ["period", "found"]
    headings = [*labels, "price", "competitive price", "consumers pay", "could gain"]
    return Listing(headings[: len(rows[0])], rows, len(labels), f"{caption}money is for an hour")


def _gain(period: InBrief) -> str:
    if period.exact or math.isnan(period.most_gain):
        return number(period.most_gain, 2)
    return f"≥{lower_bound(period.most_gain, 2)}"

"""A study of market power in words."""

from collections.abc import Iterator

from bidadj.report.text.parts import Fact, Listing, Part, limitless, number, signed, span
from bidadj.summary.market_power import FirmPower, PowerSummary
from bidadj.words import counted, listed

HEADINGS = ["firm", "share", "RSI", "pivotal for", "profit at cost", "best profit", "gain", "bid"]


def describe_power(summary: PowerSummary, most: int) -> list[Part]:
    firms = summary.firms
    rows = [_row(name, power) for name, power in list(firms.items())[:most]]
    caption = f"{most} of {len(firms):,} firms, those who gain most" if len(firms) > most else ""
    headings = [*HEADINGS, "Lerner", "consumers pay"]
    return [
        f"{summary.name}: market power at nodal prices, with bids of up to {number(summary.cap)}",
        [*power_facts(summary)],
        Listing(headings, rows, 1, caption),
        [*_limits(summary)],
    ]


def _row(name: str, power: FirmPower) -> list[str]:
    at_least = "" if power.exact else "≥"
    return [
        name,
        f"{number(100 * power.share, 3)}%",
        number(power.rsi, 3),
        number(power.pivotal_quantity, 3),
        number(power.competitive_profit, 4),
        at_least + number(power.best_profit, 4),
        at_least + number(power.gain, 3),
        span(min(power.bids.values()), max(power.bids.values()), 4),
        number(power.lerner_index, 2),
        signed(power.payment_change),
    ]


def power_facts(summary: PowerSummary) -> Iterator[Fact]:
    firms = summary.firms
    if gainers := [name for name, power in firms.items() if power.gain > 0]:
        name, power = gainers[0], firms[gainers[0]]
        bids = listed((number(bid) for bid in power.bids.values()), 6)
        gain = number(power.gain, 4) if power.exact else f"at least {number(power.gain, 4)}"
        text = f"{name} gains {gain} by bidding {bids}, if the others offer their true costs"
        yield Fact("most", text)
        paid = f"{number(power.consumer_payment)}, against {number(summary.consumer_payment)}"
        yield Fact("consumers", f"then pay {paid}")
        if len(firms) > 1:
            yield Fact("in all", f"{len(gainers):,} of {counted(len(firms), 'firm')} can gain")
    elif firms and all(power.exact for power in firms.values()):
        yield Fact(
            "most", f"none of {counted(len(firms), 'firm')} gains over offering its true costs"
        )
    yield Fact("HHI", f"{number(summary.hhi)}, of 10,000 for a monopoly")


def _limits(summary: PowerSummary) -> Iterator[Fact]:
    firms = summary.firms
    if open_ones := [name for name, power in firms.items() if not power.exact]:
        bounds = listed(f"{name}: {limitless(firms[name].upper_bound)}" for name in open_ones)
        text = f"≥ marks the best found, which is not proven. Upper bounds on the profit: {bounds}"
        yield Fact("not exact", f"{text}. A longer --time-limit may close the gap")
    if summary.stretches:
        ranked = sorted(firms, key=lambda name: -firms[name].pivotal_share)
        shares = listed(
            f"{name} {number(100 * firms[name].pivotal_share, 3)}%"
            for name in ranked
            if firms[name].pivotal_share
        )
        stretches = counted(len(summary.stretches), "stretch")
        text = f"{shares} of the time" if shares else "no firm, at any time"
        yield Fact("pivotal", f"{text}, in {stretches}")

"""What is said of firms' best schedules over linked periods."""

from collections.abc import Iterator
from typing import Any

from bidadj.model.tolerances import ROUNDING, SAME_PRICE
from bidadj.report.text.changes import rises_or_falls
from bidadj.report.text.parts import Fact, lower_bound, number, period_name, signed, upper_bound
from bidadj.studies.power.record import FirmTotals, PowerSummary
from bidadj.words import counted, listed

HEADINGS = [
    "firm",
    "profit at cost",
    "gain",
    "at most",
    "extra paid by consumers",
    "welfare change",
]
DIGITS = 4


def headings_of(summary: PowerSummary, names: list[str]) -> list[str]:
    has_bounds = any(_is_searched(summary.totals[name]) for name in names)
    return [each for each in HEADINGS if has_bounds or each != "at most"]


def _is_searched(totals: FirmTotals) -> bool:
    return not totals.exact and not totals.is_estimate


def cells_of(summary: PowerSummary, name: str, gain: str) -> dict[str, str]:
    """Return a firm's figures, by their headings."""
    power, lost = summary.firms[name], summary.totals[name].welfare_loss or 0.0
    cells = [
        name,
        number(power.competitive_profit, DIGITS),
        gain,
        "-" if summary.totals[name].is_estimate else _greatest_gain(summary, name),
        signed(power.payment_change, DIGITS),
        signed(-lost, DIGITS),
    ]
    return dict(zip(HEADINGS, cells, strict=True))


def _greatest_gain(summary: PowerSummary, name: str) -> str:
    power = summary.firms[name]
    if power.exact:
        return number(power.gain, DIGITS)
    return upper_bound(power.upper_bound - power.competitive_profit, DIGITS)


def most_by_a_schedule(summary: PowerSummary, name: str) -> Iterator[Fact]:
    power, totals = summary.firms[name], summary.totals[name]
    gain, which = number(power.gain, DIGITS), "its best schedule"
    if totals.is_estimate:
        gain, which = f"about {gain}", "the best schedule found in each window"
    elif not power.exact:
        gain, which = f"at least {lower_bound(power.gain, DIGITS)}", "the best schedule found"
    text = (
        f"{name} gains {gain} over {counted(len(summary.stretches), 'period')} by {which}, "
        f"{summary.if_rivals_keep_still}. It earns {number(power.best_profit, DIGITS)}, against "
        f"{number(power.competitive_profit, DIGITS)}"
    )
    if _is_searched(totals):
        text += f". It can gain {_greatest_gain(summary, name)} at most"
    if totals.at_cap:
        text += f". The cap sets its price in {counted(totals.at_cap, 'period')}"
    yield Fact("most", text)
    yield Fact("how", _how(summary, name))
    paid = f"{number(power.consumer_payment)}, against {number(summary.consumer_payment)}"
    welfare = rises_or_falls(-(totals.welfare_loss or 0.0))
    yield Fact("consumers", f"then pay {paid}, and welfare {welfare}")


def _how(summary: PowerSummary, name: str) -> str:
    """Say how much energy its stores and its generators sell, beside a price-taker's."""
    units = summary.firms[name].units
    stores = [each for each in units if each in (summary.stores or ())]
    parts = []
    for noun, own in (("store", stores), ("generator", [it for it in units if it not in stores])):
        if not own:
            continue
        best, usual = (_sold(summary, name, own, play) for play in ("played", "competitive"))
        who = f"its {noun}s sell" if own[1:] else f"its {noun} sells" if units[1:] else "it sells"
        if best == usual:
            parts.append(f"{who} {best} in all, as at true costs")
        else:
            parts.append(f"{who} {best} in all, against {usual} at true costs")
    return ". ".join(["; ".join(parts), *_greatest_move(summary, name)])


def _greatest_move(summary: PowerSummary, name: str) -> list[str]:
    """Say where its schedule moves the price of one of its units most."""
    most, words = 0.0, []
    for period in summary.stretches:
        best, usual = period.moves[name].played, period.moves[name].competitive
        assert best is not None
        assert usual is not None
        for unit, price in best.prices.items():
            change, dust = abs(price - usual.prices[unit]), SAME_PRICE * abs(price)
            if change > most * (1 + ROUNDING) + dust:
                sold, otherwise = (number(sum(it.outputs.values()), DIGITS) for it in (best, usual))
                text = f"A price moves most at {period_name(period)}, from "
                text += f"{number(usual.prices[unit], DIGITS)} to {number(price, DIGITS)}"
                text += f", when its net output is {sold} and not {otherwise}" * (sold != otherwise)
                most, words = change, [text]
    return words


def _sold(summary: PowerSummary, name: str, units: list[str], play: str) -> str:
    energy = 0.0
    for period in summary.stretches:
        outputs: Any = getattr(period.moves[name], play).outputs
        energy += period.hours * sum(max(0.0, outputs[unit]) for unit in units)
    return number(energy, DIGITS)


def limits_of_schedules(summary: PowerSummary) -> Iterator[Fact]:
    if open_ones := [name for name, each in summary.totals.items() if _is_searched(each)]:
        yield Fact(
            "not exact",
            f"for {listed(open_ones, 4)}, a search gives the gain (≥), and only the bound is "
            "proven. The changes are those of the schedule found",
        )
    if summary.windows == 1:
        return
    text = f"each of {summary.windows:,} is studied alone, and a firm must hand on the levels and "
    text += "ramping outputs that it has at true costs. A longer horizon.hours would free it more"
    yield Fact("windows", text)
    if any(each.is_estimate for each in summary.totals.values()):
        yield Fact(
            "estimate",
            "~ marks a sum over windows that is no bound. Rivals' stores or ramps would carry the "
            "effect of one window into the next, so the firm might gain much less, or more. For a "
            "bound, make horizon.hours cover all the periods",
        )

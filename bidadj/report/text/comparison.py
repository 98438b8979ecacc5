"""A comparison in words."""

import math
from collections.abc import Iterator

from bidadj.report.side_by_side import SideBySide
from bidadj.report.text.changes import change_finding, change_parts
from bidadj.report.text.parts import Fact, Listing, Part, number
from bidadj.summary.metrics import metric
from bidadj.summary.welfare import CHANGES
from bidadj.words import counted, shortened

MOST_CHANGES = 3
OF_A_FIRM = {
    ".profit": "profit of",
    ".total_profit": "total profit of",
    ".gain": "gain of",
    ".payment_change": "extra paid for",
    ".output_gap": "output gap of",
    ".added_payment": "added by",
    ".share_of_best": "share of best of",
}


def describe_comparison(sides: SideBySide, most: int) -> list[Part]:
    labels = [shortened(label, 40) for label in sides.results]
    noun = sides.called if sides.called in ("run", "sweep") else f"{sides.called} result"
    title = f"{counted(len(labels), noun)} side by side" + sides.kind.caveat(sides.figures)
    settings: Part = [Fact("settings", "none differs")]
    if sides.settings:
        rows = [
            [key, *(shortened(each, 60) for each in row)] for key, row in sides.settings.items()
        ]
        settings = Listing(
            ["setting", *labels],
            rows[:most],
            len(labels) + 1,
            _more(len(rows), most, "settings that differ"),
        )
    rows = [
        [_heading(key), *(number(each, 4) for each in sides.accounts[key])]
        for key in sides.kind.comparable_among(sides.accounts)
        if _is_listed(key, sides.accounts[key])
    ]
    caption = _more(len(rows), most, "figures")
    verdicts = [sides.kind.verdict(each.summary) or "" for each in sides.results.values()]
    rows = [["verdict", *verdicts]] * all(verdicts) + rows[:most]
    gains = change_parts(sides.changes, most) if sides.changes else []
    return [
        title,
        *gains,
        [*_changes(sides)],
        settings,
        Listing(["figure", *labels], rows, 1, caption),
    ]


def _is_listed(key: str, values: list[float]) -> bool:
    """The changes have a table of their own, and what neither side has needs no row."""
    is_a_change = key in CHANGES or key.endswith(".profit_change")
    return not is_a_change and (
        key not in ("emissions", "as_nodal") or any(each > 0 or each < 0 for each in values)
    )


def _changes(sides: SideBySide) -> Iterator[Fact]:
    """Say what was changed, and what that did, from the first result to each of the others."""
    for key, values in list(sides.settings.items())[:MOST_CHANGES]:
        yield Fact("changed", f"{key}: {' → '.join(shortened(each, 30) for each in values)}")
    if len(sides.settings) > MOST_CHANGES:
        yield Fact("changed", f"and {len(sides.settings) - MOST_CHANGES:,} more settings")
    for label, result in sides.results.items():
        for lacking in sides.kind.left_out(result.summary):
            yield Fact("not whole", f"{label}: {lacking}", is_bad=True)
    stretches = [1 if math.isnan(each) else each for each in sides.accounts.get("stretches", ())]
    if len(set(stretches)) > 1:
        counts = " → ".join(f"{each:,.0f}" for each in stretches)
        yield Fact("unlike", f"totals are over different numbers of periods: {counts}")
    for key in sides.leading:
        doubts = [sides.kind.doubts(key, each) for each in sides.figures]
        texts = [
            before + number(value, 4) + after
            for value, (before, after) in zip(sides.accounts[key], doubts, strict=True)
        ]
        effect = " → ".join(texts) if len(set(texts)) > 1 else f"{texts[0]} in each"
        yield Fact("effect", f"{_heading(key)}: {effect}")


def _heading(key: str) -> str:
    for ending, words in OF_A_FIRM.items():
        if key.endswith(ending):
            return f"{words} {key.removesuffix(ending)}"
    if key.startswith("price."):
        return f"price at bus {key.removeprefix('price.')}"
    if key.startswith("zone_price."):
        return f"price in zone {key.removeprefix('zone_price.')}"
    figure, at, point = key.partition(" at ")
    return metric(figure).label + at + point


def _more(count: int, most: int, what: str) -> str:
    return f"{most} of {count:,} {what}; --json has all" if count > most else ""


def comparison_finding(sides: SideBySide) -> str:
    gains = change_finding(sides.changes) if sides.changes else []
    return " ".join([*(f"{each}." for each in gains), _finding(sides)])


def _finding(sides: SideBySide) -> str:
    differ = len(sides.settings)
    text = (
        f"They differ in {counted(differ, 'setting')}."
        if differ
        else "Their settings are the same."
    )
    if not sides.kind.is_played:
        return " ".join(f"{fact.label.capitalize()}: {fact.text}." for fact in _changes(sides))
    prices = dict(zip(sides.results, sides.accounts.get("mean_price", ()), strict=False))
    if len(prices := {label: each for label, each in prices.items() if math.isfinite(each)}) < 2:
        return text
    least, most = (pick(prices, key=prices.__getitem__) for pick in (min, max))
    low, high = number(prices[least], 3), number(prices[most], 3)
    if low == high:
        return f"Consumers pay a mean price of {low} in each. {text}"
    return (
        f"The mean price is lowest in {least}, at {low}, and highest in {most}, at {high}. {text}"
    )

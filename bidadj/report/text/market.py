"""A market's accounts, steps and prices in words, for a run and an optimum alike."""

import math
from collections.abc import Iterable, Iterator

from bidadj.report.text.design import design_facts
from bidadj.report.text.parts import Fact, Listing, excerpt, limitless, number, span
from bidadj.summary.optimum import OptimumSummary, Step
from bidadj.summary.run import Accounts
from bidadj.words import listed


def steps_listing(steps: dict[str, list[Step]], heading: str, most: int) -> list[Listing]:
    """List the steps if some unit has several; of too many, those nearest to the margin."""
    every = {
        f"{unit} {at}": (unit, at, step)
        for unit, own in steps.items()
        for at, step in enumerate(own, 1)
    }
    if len(every) == len(steps):
        return []
    margin = max((step.price for *_, step in every.values() if step.cleared > 0), default=0)
    what = "steps, those nearest to the margin; --json has all"
    shown, caption = excerpt(every, lambda key: -abs(every[key][2].price - margin), most, what)
    rows = [
        [unit, str(at), limitless(step.size), number(step.price), number(step.cleared)]
        for key, (unit, at, step) in every.items()
        if key in shown
    ]
    return [Listing(["generator", "step", "size", heading, "cleared"], rows, 1, caption)]


def served_fact(accounts: Accounts) -> Fact:
    lost = f", and {number(accounts.shed)} of fixed load lost" if accounts.shed else ""
    return Fact("served", f"{number(accounts.served)}{lost}")


def money_facts(accounts: Accounts, when: str = "") -> Iterator[Fact]:
    paid = f"{number(accounts.consumer_payment)} by consumers{when}"
    if math.isfinite(accounts.mean_price):
        price = number(accounts.mean_price, 4)
        competitive = number(accounts.competitive.mean_price, 4)
        paid += f", at a mean price of {price}"
        if competitive not in ("-", price):
            paid += f" (competitive: {competitive})"
    yield Fact("paid", paid)
    if accounts.congestion_rent:
        rent = number(accounts.congestion_rent)
        yield Fact(
            "of that",
            f"{number(accounts.generator_revenue)} to generators, and {rent} congestion rent",
        )
    yield from design_facts(accounts)
    if firms := [
        name for name, profit in accounts.firms.items() if accounts.profit.get(name) != profit
    ]:
        yield Fact("profits", listed(f"{name} {number(accounts.firms[name], 4)}" for name in firms))


def open_prices(optimum: OptimumSummary, buses: Iterable[str]) -> str:
    """The range of right prices at each of these buses that has one."""
    is_open = set(optimum.open_prices())
    return listed(
        f"{span(optimum.lowest_prices[bus], optimum.highest_prices[bus], 6)} at bus {bus}"
        for bus in dict.fromkeys(buses)
        if bus in is_open
    )

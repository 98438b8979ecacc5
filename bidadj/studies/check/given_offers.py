"""The offers that a user asks to have checked."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from bidadj.errors import InputError
from bidadj.game.parameters import LARGEST
from bidadj.game.strategies.built_in import Fixed, TrueCost
from bidadj.game.strategies.driver import Last, StrategyDriver
from bidadj.game.strategies.strategy import Strategy
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Mask, Vector
from bidadj.model.book import Book, step_names
from bidadj.model.formats import why_not_chosen
from bidadj.model.market import Market
from bidadj.model.offers import BID, CAPACITY, NUMBERS, PLURALS, SLOPE, Offers
from bidadj.model.tolerances import ROUNDING, SAME_PRICE
from bidadj.studies.run.results import RunResults
from bidadj.summary.documents import from_document
from bidadj.summary.run import RunSummary
from bidadj.words import bid_range, counted, listed, named, shortened

Numbers = str | Iterable[float | str] | Mapping[str, float]
Bids = Numbers | RunResults


def held_offers(stretch: Stretch, strategies: list[Strategy]) -> tuple[Offers, Mask]:
    """Return the offers of `fixed` and `true_cost` strategies, and who plays `true_cost`."""
    market, offers = stretch.market, stretch.truthful_offers.copy()
    nothing, at_cost = np.zeros(offers.shape[1]), np.zeros(offers.shape[1], np.bool_)
    last = Last(offers.copy(), nothing, nothing, nothing, nothing)
    for strategy in strategies:
        if isinstance(strategy, Fixed | TrueCost):
            driver = StrategyDriver(strategy, market, 0)
            driver.place(1, offers, last.offers, last)
            at_cost[driver.members] = strategy.ignores_format
    return offers, at_cost


def given_offers(
    stretch: Stretch,
    bids: Bids | None,
    slopes: Numbers | None,
    capacities: Numbers | None,
    notes: list[str],
    is_ignored: Mask,
) -> Offers:
    """A number that is not given is the run's; or with no run, the competitive one."""
    market, offers = stretch.market, stretch.truthful_offers.copy()
    chosen, own = market.rules.format.chosen, slice(market.book.bidders)
    given = {BID: bids, SLOPE: slopes, CAPACITY: capacities}
    if isinstance(bids, RunResults):
        given[BID] = None
        given = _last_offers(stretch, bids, notes) | {
            k: v for k, v in given.items() if v is not None
        }
    elif bids is None and market.rules.format.has_paper_rule:
        given[BID] = "prices"
    elif all(each is None for each in given.values()):
        notes.append(f"these are the truthful offers; --{PLURALS[chosen[0]]} or --run gives others")
    for number, values in given.items():
        if values is None:
            continue
        if why := why_not_chosen(NUMBERS[number], market.rules.format.numbers):
            raise InputError(f"a generator's {NUMBERS[number]} cannot be given. {why}.")
        assert not isinstance(values, RunResults)
        if number == BID and isinstance(values, str) and values in ("prices", "marginal-costs"):
            offers[BID, own] = _competitive_bids(stretch, values, notes)
        else:
            offers[number, own] = _listed(market.book, number, values)
            offers[number, is_ignored] = stretch.truthful_offers[number, is_ignored]
            _check_range(market, number, offers[number, own])
    return offers


def _last_offers(stretch: Stretch, results: RunResults, notes: list[str]) -> dict[int, Bids | None]:
    run, rules = from_document(RunSummary, results.summary), stretch.market.rules
    if run.offers != rules.offers:
        raise InputError(
            f"the run had {run.offers} offers, but this market has {rules.offers}. "
            "Use the scenario.yaml in the run's folder."
        )
    if not math.isclose(run.optimum.cost, stretch.optimum.cost, rel_tol=SAME_PRICE):
        notes.append(
            "the run was played in a different market; its own is the scenario.yaml in its folder"
        )
    capacities = {
        name: math.inf if math.isnan(each) else each for name, each in run.final.capacities.items()
    }
    bids = run.final.bids
    if run.final.steps:
        bids = {
            name: step.price
            for unit, steps in run.final.steps.items()
            for name, step in zip(step_names(unit, len(steps)), steps, strict=True)
        }
    last = {BID: bids, SLOPE: run.final.slopes, CAPACITY: capacities}
    return {number: last[number] for number in rules.format.chosen}


def _competitive_bids(stretch: Stretch, which: str, notes: list[str]) -> Vector:
    book, optimum, rules = stretch.market.book, stretch.optimum, stretch.market.rules
    bids, prices = optimum.bids[: book.bidders], optimum.prices[book.bus[: book.bidders]]
    if which == "prices":
        bids = np.where(np.isnan(prices), bids, prices)
    allowed = rules.allowed(bids)
    if moved := book.names_where(np.abs(allowed - bids) > ROUNDING * stretch.market.price_unit):
        why = f"a bid must be {bid_range(rules.price_floor, rules.price_cap)}"
        notes.append(f"{why}, so the nearest such is bid by {named('generator', moved)}")
    return book.in_rising_order(allowed)


def _listed(book: Book, number: int, values: Numbers) -> Vector:
    names, what = book.names, PLURALS[number]
    if isinstance(values, Mapping):
        values = _by_step(book, values)
        if set(values) != set(names):
            raise InputError(
                f"the {what} are for {listed(values)}, but the market has {listed(names)}. "
                "Use the same scenario."
            )
        values = [values[name] for name in names]
    try:
        written = values.strip("[] ").split(",") if isinstance(values, str) else list(values)
        found = np.array([float(each) for each in written])
    except (ValueError, TypeError):
        forms = "prices, marginal-costs, or numbers" if number == BID else "numbers"
        raise InputError(
            f"the {what} are {shortened(values)}. Give {forms} as in 3.8,1.2."
        ) from None
    if len(found) != len(names):
        raise InputError(
            f"there are {counted(len(names), 'step' if book.has_steps else 'generator')}, "
            f"but {counted(len(found), NUMBERS[number])}. Give one for each of {listed(names)}."
        )
    return found


def _by_step(book: Book, values: Mapping[str, Any]) -> dict[str, Any]:
    """A unit may have a list of its steps' prices, or one for them all."""
    found: dict[str, Any] = {}
    for name, value in values.items():
        steps = [book.names[n] for n in book.columns_of.get(name, ())] or [name]
        each = list(value) if np.ndim(value) else [value] * len(steps)
        if len(each) != len(steps):
            has = counted(len(steps), "step")
            raise InputError(f"{name} has {has}, but {len(each)} prices. Give one for each.")
        found |= dict(zip(steps, each, strict=True))
    return found


def _check_range(market: Market, number: int, values: Vector) -> None:
    rules, book = market.rules, market.book
    falls = (book.step[: book.bidders] > 0) & (values < np.roll(values, 1))
    for n in np.flatnonzero(falls).tolist():
        raise InputError(
            f"the bid of {book.names[n]} is {values[n]:g}, under the {values[n - 1]:g} of "
            "the step before. Give each unit's prices in rising order."
        )
    for n, (name, value) in enumerate(zip(book.names, values, strict=True)):
        lowest, highest = book.minimum[n], book.maximum[n]
        must_be = f"from its min, {lowest:g}, to its max, {highest:g}"
        if number == BID:
            lowest, highest = rules.price_floor, min(rules.price_cap, LARGEST)
            must_be = f"a finite number, and {bid_range(rules.price_floor, rules.price_cap)}"
        elif number == SLOPE:
            lowest, highest, must_be = 0, LARGEST, "a finite number, and not negative"
        if not lowest <= value <= highest:
            what = NUMBERS[number]
            raise InputError(f"the {what} of {name} is {value:g}. A {what} is {must_be}.")

"""What drives a strategy: it shows the strategy its view, and checks what it offers."""

import copy
import sys
import traceback
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bidadj.errors import BidadjError, InputError
from bidadj.game.strategies.strategy import Offer, Strategy, View, require_chosen
from bidadj.game.strategies.turns import Turns
from bidadj.game.streams import stream
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Indices, Vector
from bidadj.model.formats import why_not_chosen
from bidadj.model.market import Market
from bidadj.model.offers import BID, CAPACITY, NUMBERS, SLOPE, Offers
from bidadj.model.tolerances import NUDGE
from bidadj.words import bid_range, counted, listed, shortened

NEEDED_FOR = {
    "outsider_bids": ("outsiders", "outsider_buses", "outsider_bids"),
    "equilibrium_bids": ("equilibrium_bids", "truthful_offer"),
    "best_response": ("best_response",),
}


class Last(NamedTuple):
    """The iteration before, for every generator."""

    offers: Offers
    allocation: Vector
    payoff: Vector
    revenue: Vector
    price: Vector


class StrategyDriver:
    def __init__(self, strategy: Strategy, market: Market, seed: int) -> None:
        book = market.book
        self.strategy = copy.deepcopy(strategy)
        self.members = book.indices(strategy.generators)
        self.peeks = "outsider_bids" in strategy.needs
        self._outsiders = np.setdiff1d(np.arange(book.bidders), self.members)
        buses = [market.network.buses[bus] for bus in book.bus]
        self._view = view = View()
        view.names = tuple(strategy.generators)
        view.units = tuple(book.unit_names[member] for member in self.members)
        self._book, self._has_steps = book, view.units != view.names
        view.buses = tuple(buses[member] for member in self.members)
        view.price_floor, view.price_cap = market.rules.price_floor, market.rules.price_cap
        view.chosen = market.rules.format.numbers
        self._is_built_in = strategy.is_built_in()
        view.random = stream(seed, "strategy", *strategy.generators)
        if self.peeks:
            view.outsiders = tuple(book.names[other] for other in self._outsiders)
            view.outsider_buses = tuple(buses[other] for other in self._outsiders)
        self._show(market)
        try:
            require_chosen(view, *strategy.must_choose)
            if strategy.regret and why_not_chosen("bid", view.chosen):
                raise ValueError("regret is for bids, which this format fixes. Remove it")
            if strategy.regret and self._has_steps:
                raise ValueError("regret is for one bid, and a unit here has several. Remove it")
            self.strategy.prepare(view)
        except (Exception, SystemExit) as error:
            refusal = f"cannot play: {error}" if type(error) is ValueError else None
            raise self._error(refusal or f"failed to prepare: {described(error)}") from error

    def enter(self, stretch: Stretch, turns: Turns) -> None:
        view, members = self._view, self.members
        self._show(stretch.market)
        if "equilibrium_bids" in self.strategy.needs:
            view.equilibrium_bids = stretch.optimum.bids[members]
            view.truthful_offer = Offer(*stretch.truthful_offers[:, members])

        def best_response(in_turn: bool = False, tick: float = NUDGE) -> Offer:
            turn = view.iteration if in_turn else None
            return Offer(*turns.best(self._last.offers, members, turn, tick))

        if "best_response" in self.strategy.needs:
            view.best_response = best_response

    def _show(self, market: Market) -> None:
        view, members = self._view, self.members
        view.costs = market.costs.select(members)
        view.minimum, view.maximum = market.system.minimum[members], market.system.maximum[members]
        count, largest = len(members), sys.float_info.max
        self._limits = {
            BID: ([view.price_floor] * count, [min(view.price_cap, largest)] * count),
            SLOPE: ([0.0] * count, [largest] * count),
            CAPACITY: (view.minimum.tolist(), view.maximum.tolist()),
        }
        self._offline = members[~market.book.online[members]]
        self._absent = np.where(market.book.online[self._outsiders], 0, np.inf)

    def place(self, iteration: int, offers: Offers, rule: Offers, last: Last) -> None:
        """Write the members' offers into `offers`, which hold the rule's."""
        view, members, self._last = self._view, self.members, last
        if self._offline.size == members.size:
            offers[BID, members] = last.offers[BID, members]
            return
        view.iteration = iteration
        view.rule_bids, view.rule_slopes, view.rule_capacities = rule.take(members, 1)
        view.last_bids, view.last_slopes, view.last_capacities = last.offers.take(members, 1)
        view.last_allocation = last.allocation[members]
        view.last_payoff = last.payoff[members]
        view.last_revenue, view.last_price = last.revenue[members], last.price[members]
        if self.peeks:
            view.outsider_bids = offers[BID, self._outsiders] + self._absent
        try:
            answer = self.strategy.bid(view)
        except (Exception, SystemExit) as error:
            if isinstance(error, BidadjError) and "best_response" in self.strategy.needs:
                raise
            raise self._error(f"failed in iteration {iteration}: {described(error)}") from error
        self._answer = offer = answer if isinstance(answer, Offer) else Offer(answer)
        for number, value in enumerate((offer.bid, offer.slope, offer.capacity)):
            if value is not None or (number == BID and offer is not answer):
                self._write(offers[number], number, value)
        if self._has_steps and not self.strategy.ignores_format:
            self._keep_steps_in_order(offers[BID])
        if self._offline.size:
            offers[:, self._offline] = rule[:, self._offline]
            offers[BID, self._offline] = last.offers[BID, self._offline]

    def _keep_steps_in_order(self, bids: Vector) -> None:
        """A built-in strategy's falling price is raised to the one before. Another is refused."""
        given = bids[self.members]
        ordered = self._book.in_rising_order(given, self.members)
        if not self._is_built_in and (falls := np.flatnonzero(ordered != given)).size:
            name = self._view.names[falls[0]]
            why = f"The price of {name} is under that of the step before. A unit's prices must rise"
            raise self._refusal(BID, self._answer.bid, why)
        bids[self.members] = ordered

    def hold(self, offers: Offers, held: Offers) -> None:
        """Copy the numbers that its last answer set, and its offline members' bids."""
        held[:, self.members] = np.nan
        held[BID, self._offline] = offers[BID, self._offline]
        online = np.setdiff1d(self.members, self._offline)
        for number, name in enumerate(NUMBERS):
            if online.size and getattr(self._answer, name) is not None:
                held[number, online] = offers[number, online]

    def _write(self, values: Vector, number: int, answer: Any) -> None:
        """Write one number of the members' offers. A built-in strategy's stops at its limits."""
        view, members = self._view, self.members
        if self.strategy.ignores_format and self._is_built_in:
            values[members] = answer
            return
        if why := why_not_chosen(NUMBERS[number], view.chosen):
            fixed = values[members]
            if not _fits(values, members, answer) or (values[members] != fixed).any():
                raise self._refusal(number, answer, why)
            return
        lowest, highest = self._limits[number]
        if _fits(values, members, answer):
            given = values[members]
            if all([lowest[at] <= each <= highest[at] for at, each in enumerate(given.tolist())]):  # noqa: C419
                return
            if self._is_built_in and np.isfinite(given).all():
                values[members] = given.clip(lowest, highest)
                return
        what = (
            f"{counted(len(members), 'price')}, finite and "
            f"{bid_range(view.price_floor, view.price_cap)}",
            "a slope for each member, finite and not negative",
            "a capacity for each member, from its min to its max",
        )
        raise self._refusal(number, answer, f"It must return {what[number]}")

    def _refusal(self, number: int, answer: Any, why: str) -> InputError:
        what = "bid" if number == BID else f"offered the {NUMBERS[number]}"
        return self._error(f"{what} {shortened(answer)} in iteration {self._view.iteration}. {why}")

    def _error(self, what: str) -> InputError:
        who = f"the strategy {self.strategy.kind} of {listed(dict.fromkeys(self._view.units))}"
        return InputError(f"{who} {what.rstrip('.')}{'' if what.endswith('?') else '.'}")


def _fits(values: Vector, members: Indices, answer: Any) -> bool:
    """Write the answer in the members' places, if it is one number or one for each."""
    try:
        values[members] = answer
    except (ValueError, TypeError, OverflowError):
        return False
    return True


def described(error: BaseException) -> str:
    """Describe an exception from a user's code, with their line that it passed through."""
    frames = traceback.extract_tb(error.__traceback__)[1:2]
    place = "".join(f" ({Path(frame.filename).name}, line {frame.lineno})" for frame in frames)
    missing = (
        error.name if isinstance(error, AttributeError) and isinstance(error.obj, View) else ""
    )
    for need, fields in NEEDED_FOR.items():
        if missing in fields:
            return f"it reads view.{missing}{place}, so it must declare needs = ({need!r},)"
    return f"{type(error).__name__}: {error}{place}"

"""A strategy's seat at the game: it shows the strategy its view, and checks what it bids."""

import copy
import sys
import traceback
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bidadj.errors import InputError
from bidadj.game.strategy import Strategy, View
from bidadj.game.streams import stream
from bidadj.model.arrays import Vector
from bidadj.model.market import Market
from bidadj.words import bid_range, counted, listed, shortened


class Last(NamedTuple):
    """The iteration before, for every generator."""

    bids: Vector
    allocation: Vector
    payoff: Vector
    revenue: Vector
    price: Vector


class Seat:
    def __init__(self, strategy: Strategy, market: Market, seed: int) -> None:
        system = market.system
        self.strategy = copy.deepcopy(strategy)
        self.members = system.indices(strategy.generators)
        self.peeks = "outsider_bids" in strategy.needs
        self._outsiders = np.setdiff1d(np.arange(len(system.generators)), self.members)
        buses = list(system.locations.values())
        self._view = view = View()
        view.names = tuple(strategy.generators)
        view.buses = tuple(buses[member] for member in self.members)
        view.price_floor, view.price_cap = market.rules.price_floor, market.rules.price_cap
        self._is_built_in = strategy.is_built_in()
        view.random = stream(seed, "strategy", *strategy.generators)
        if self.peeks:
            view.outsiders = tuple(system.generators[other] for other in self._outsiders)
            view.outsider_buses = tuple(buses[other] for other in self._outsiders)
        self._show(market)
        try:
            self.strategy.prepare(view)
        except (Exception, SystemExit) as error:
            refusal = f"cannot play: {error}" if type(error) is ValueError else None
            raise self._error(refusal or f"failed to prepare: {described(error)}") from error

    def enter(self, market: Market, equilibrium_bids: Vector) -> None:
        """Move to the market of a new stretch."""
        self._show(market)
        if "equilibrium_bids" in self.strategy.needs:
            self._view.equilibrium_bids = equilibrium_bids[self.members]

    def _show(self, market: Market) -> None:
        view, members = self._view, self.members
        view.costs = market.costs.select(members)
        view.minimum, view.maximum = market.system.minimum[members], market.system.maximum[members]
        self._offline = members[~market.online[members]]
        self._absent = np.where(market.online[self._outsiders], 0, np.inf)

    def place(self, iteration: int, bids: Vector, rule_bids: Vector, last: Last) -> None:
        """Write the members' bids into `bids`, given the last bids, allocation and payoff."""
        view, members = self._view, self.members
        if self._offline.size == members.size:
            bids[members] = last.bids[members]
            return
        view.iteration = iteration
        view.rule_bids = rule_bids[members]
        view.last_bids = last.bids[members]
        view.last_allocation = last.allocation[members]
        view.last_payoff = last.payoff[members]
        view.last_revenue, view.last_price = last.revenue[members], last.price[members]
        if self.peeks:
            view.outsider_bids = bids[self._outsiders] + self._absent
        try:
            answer = self.strategy.bid(view)
        except (Exception, SystemExit) as error:
            raise self._error(f"failed in iteration {iteration}: {described(error)}") from error
        try:
            bids[members] = answer
            floor, cap = view.price_floor, min(view.price_cap, sys.float_info.max)
            valid = all([floor <= bid <= cap for bid in bids[members].tolist()])  # noqa: C419
            if not valid and self._is_built_in and np.isfinite(bids[members]).all():
                bids[members], valid = bids[members].clip(floor, cap), True
        except (ValueError, TypeError, OverflowError):
            valid = False
        if not valid:
            raise self._error(
                f"bid {shortened(answer)} in iteration {iteration}. It must return "
                f"{counted(len(members), 'price')}, finite and "
                f"{bid_range(view.price_floor, view.price_cap)}"
            )
        if self._offline.size:
            bids[self._offline] = last.bids[self._offline]

    def _error(self, what: str) -> InputError:
        who = f"the strategy {self.strategy.kind} of {listed(self.strategy.generators)}"
        return InputError(f"{who} {what.rstrip('.')}{'' if what.endswith('?') else '.'}")


def described(error: BaseException) -> str:
    """An exception from a user's code, with the line of theirs that it passed through."""
    frames = traceback.extract_tb(error.__traceback__)[1:2]
    place = "".join(f" ({Path(frame.filename).name}, line {frame.lineno})" for frame in frames)
    missing = (
        error.name if isinstance(error, AttributeError) and isinstance(error.obj, View) else ""
    )
    if missing and missing.startswith(("outsider", "equilibrium")):
        need = "outsider_bids" if missing.startswith("outsider") else "equilibrium_bids"
        return f"it reads view.{missing}{place}, so it must declare needs = ({need!r},)"
    return f"{type(error).__name__}: {error}{place}"

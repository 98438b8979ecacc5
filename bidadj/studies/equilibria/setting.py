"""From a scenario to the game among its strategic firms."""

import contextlib
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from bidadj.auction.tables.tabulator import Menu
from bidadj.clearing.engines.choice import choose_engine, engines_for
from bidadj.clearing.optimum.markups import Markups
from bidadj.clearing.optimum.optimum import solve_with_markups
from bidadj.equilibria.clock import Clock
from bidadj.equilibria.conjecture import COURNOT, markups_of
from bidadj.equilibria.grids import MOST_CHOICES
from bidadj.equilibria.strategic_game import StrategicGame
from bidadj.errors import InfeasibleError, InputError, SolverError
from bidadj.game.learning.grids import count_choices, offers_on_grid
from bidadj.game.loop.playthrough import play
from bidadj.game.rule.stepsizes import Implicit
from bidadj.game.setup import Game, needs_slopes
from bidadj.game.strategies.built_in import TrueCost, Truthful
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Indices, Vector
from bidadj.model.offers import CAPACITY, SLOPE, Offers
from bidadj.scenario.market_rules import require_minimums
from bidadj.studies.equilibria.question import EquilibriumQuestion

RULE_ITERATIONS = 1000


class Setting:
    """The firms and their units are put in an order that does not depend on the scenario's."""

    def __init__(self, question: EquilibriumQuestion, stretch: Stretch, clock: Clock) -> None:
        self.asked, self.stretch = question.asked, stretch
        require_minimums(market := stretch.market)
        self.firms = question.firms_in(market)
        units = {name: self._in_order(members) for name, members in self.firms.items()}
        self.names = sorted(units, key=lambda name: [self._rank(n) for n in units[name]])

        strategic = np.concatenate([*units.values()])
        self.others = np.setdiff1d(np.arange(market.book.bidders), strategic)
        fringe = market.with_true_costs(self.others)
        truthful = fringe.true_offers
        truthful[:, strategic] = stretch.truthful_offers[:, strategic]
        systems = [fringe.system]
        is_sloping = bool(truthful[SLOPE].any()) or needs_slopes(market.rules)
        can_clear = question.engine in engines_for(systems, is_sloping)
        self.game = StrategicGame(
            market=fringe,
            engine=choose_engine(question.engine if can_clear else "auto", systems, is_sloping),
            firms=[units[name] for name in self.names],
            truthful=truthful,
            prices=stretch.optimum.prices[fringe.system.buses],
            usual_price=self._usual_price(),
            clock=clock,
        )

    def _rank(self, n: int) -> tuple[float, float, float, str]:
        market = self.stretch.market
        cost = market.costs.linear[n], market.costs.quadratic[n]
        return *cost, -market.system.maximum[n], market.book.names[n]

    def _in_order(self, members: list[str]) -> Indices:
        """A unit's steps stay together."""
        book = self.stretch.market.book
        by_unit = book.grouped_by_unit(book.indices(members))
        return np.concatenate(sorted(by_unit, key=lambda steps: self._rank(steps[0])))

    def _usual_price(self) -> float:
        """The size of the competitive prices. It changes exactly as the units do."""
        market, optimum = self.stretch.market, self.stretch.optimum
        cap = np.nan_to_num(market.rules.price_cap, posinf=0)
        costs = market.marginal_at_capacity[: market.book.bidders]
        for prices in (optimum.prices, costs, market.demand.bids, [cap]):
            sizes = np.abs(np.nan_to_num(prices))
            if (sizes := sizes[sizes > market.price_unit / 1e6]).size:
                return float(np.median(sizes))
        return 1.0

    def given_menus(self) -> dict[int, Menu]:
        """Return the user's menus, by the firm's position. A unit with no grid is truthful."""
        menus, market, grids = {}, self.stretch.market, self.asked.grids
        for firm, (name, units) in enumerate(zip(self.names, self.game.firms, strict=True)):
            by_steps = market.book.grouped_by_unit(units)
            keys = [market.book.unit_names[steps[0]] for steps in by_steps]
            keys = [key if key in grids else name for key in keys]
            if not grids.keys() & keys:
                continue
            size = math.prod(
                count_choices(grids[key], market.rules) for key in keys if key in grids
            )
            if size > MOST_CHOICES:
                raise InputError(
                    f"equilibrium.grids gives {name} {size:,} combinations to choose from, but a "
                    f"firm may have {MOST_CHOICES:,}. Use fewer points."
                )
            by_unit = []
            for steps, key in zip(by_steps, keys, strict=True):
                offers = truthful = self.game.truthful[None, :, steps]
                if key in grids:
                    offers = offers_on_grid(grids[key], self.stretch, steps).transpose(1, 2, 0)
                by_unit.append(np.unique(np.where(np.isnan(offers), truthful, offers), axis=0))
            menus[firm] = Menu(units, np.array([np.hstack(each) for each in product(*by_unit)]))
        return menus

    def offering(self, outputs: Vector) -> Offers:
        """Return the offers in which each strategic unit, being whole, offers just its output."""
        offers, units = self.game.truthful.copy(), np.concatenate(self.game.firms)
        offers[CAPACITY, units] = outputs[units]
        return offers

    def candidates(self) -> Iterator[Offers]:
        """Yield Cournot's quantities, and where the rule takes quantities or slopes, if it can."""
        if self.game.market.rules.format.moved == CAPACITY:
            with contextlib.suppress(InputError, SolverError):  # as where no demand curve slopes
                markups = markups_of(self.stretch.market, dict.fromkeys(self.firms, COURNOT))
                yield self.offering(conjectured(self.stretch, markups).optimum.dispatch)
        if not self.game.market.rules.format.has_paper_rule:
            with contextlib.suppress(InfeasibleError):
                offers, units = self.game.truthful.copy(), np.concatenate(self.game.firms)
                (last,) = deque(play(self._by_the_rule()), maxlen=1)
                offers[:, units] = last.offers(-1)[:, units]
                if last.stop_reason != "diverged":
                    yield offers

    def _by_the_rule(self) -> Game:
        market = self.stretch.market
        names = market.book.names[: market.book.bidders]
        is_stepped = market.costs.is_piecewise[self.others]
        kinds = (Truthful, self.others[is_stepped]), (TrueCost, self.others[~is_stepped])
        return Game(
            stretches=[self.stretch],
            starts=[1],
            engine=self.game.engine,
            ties="listed",
            has_prices=True,
            seed=0,
            initial_offers=self.stretch.truthful_offers[:, : len(names)].copy(),
            stepsizes=[(Implicit(), np.arange(len(names)))],
            disturbances=[],
            strategies=[
                kind(generators=[names[n] for n in units]) for kind, units in kinds if units.size
            ],
            load_noise=None,
            iterations=RULE_ITERATIONS,
            stop_bid_change=0.0,
            stop_relative_gap=None,
            stop_greedy_steady=None,
        )


def conjectured(stretch: Stretch, markups: Markups) -> Stretch:
    """Return a period of whole units, with a conjecture's equilibrium in place of its optimum."""
    if not markups.slopes.size:
        return stretch
    return replace(stretch, optimum=solve_with_markups(stretch.market.problem, markups))

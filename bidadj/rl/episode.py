"""What agents see and do, apart from any library's interface."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from bidadj.auction.auction import Auction
from bidadj.errors import InputError
from bidadj.game.learning.learners import Learner
from bidadj.game.loop.playthrough import Playthrough
from bidadj.game.setup import Game
from bidadj.game.strategies.strategy import Strategy
from bidadj.model.arrays import Indices, Vector
from bidadj.model.offers import BID, CAPACITY, NUMBERS, SLOPE
from bidadj.responses.residual_demand import ResidualDemand
from bidadj.rl.signals import SIGNALS, check_signals
from bidadj.scenario.resolving import resolve
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.sources.source import Source
from bidadj.studies.run.preparation import prepare
from bidadj.words import counted, listed, shortened

ROOM = 10  # times the highest price or first offer: where an action space ends that has no limit
DRAWN_CELLS = 1 << 11  # at once; an episode may be left after a few steps
LARGEST = float(np.finfo(np.float32).max)
Info = dict[str, Any]


class Episodes:
    """An action has each unit's chosen numbers in turn, and an observation each unit's figures.

    A copy, or a pickle, plays the episode's actions again. Only so does it hold all that a solver
    remembers, on which the outcome of a tie can depend.
    """

    def __init__(
        self, scenario: Scenario, agents: dict[str, Indices], signals: tuple[str, ...]
    ) -> None:
        check_signals(signals, scenario.timeline)
        self._agents, self._signals, self._actions = agents, signals, list[Vector]()
        self._scenario, self._game = scenario, prepare(scenario)
        self._seeds = np.random.default_rng(scenario.spec.seed)
        self._playthrough: Playthrough | None = None
        self._units = units = np.concatenate(list(agents.values()))
        self._numbers = numbers = sorted(scenario.spec.market.rules.format.chosen)
        self._cells = (np.array(numbers) * len(scenario.bidders) + units[:, None]).ravel()
        self._figures = (
            ["allocation", "payoff", "price"] if self._game.has_prices else ["allocation", "payoff"]
        )
        ends = np.cumsum([len(each) for each in agents.values()]).tolist()
        self._places = {
            name: (end - len(each), end)
            for (name, each), end in zip(agents.items(), ends, strict=True)
        }
        self._width = len(numbers) + len(self._figures)

        low, high = (each.ravel()[self._cells].reshape(len(units), -1) for each in self._ranges())
        endless = np.full_like(self._game.initial_offers, np.inf)
        self._most = self._game.stretches[0].market.in_format(endless).ravel()[self._cells]
        self.action_spaces, self.observation_spaces = {}, {}
        for name, (first, end) in self._places.items():
            self.action_spaces[name] = Box(
                low[first:end].ravel(), high[first:end].ravel(), dtype=np.float64
            )
            shape = ((end - first) * self._width + len(signals),)
            self.observation_spaces[name] = Box(-LARGEST, LARGEST, shape, np.float64)

    def __reduce__(self) -> tuple[Any, ...]:
        seed = self._game.seed if self._playthrough else None
        made_from = self._scenario.source, self._agents, self._signals
        return _played_again, (*made_from, seed, self._actions, self._seeds)

    def _ranges(self) -> tuple[Vector, Vector]:
        """Return limits on the offers that are wide enough for every stretch."""
        stretches, first = self._game.stretches, self._game.initial_offers
        market, rules = stretches[0].market, stretches[0].market.rules
        (low, high), own = np.zeros((2, *first.shape)), slice(market.book.bidders)
        prices = max(np.nan_to_num(each.optimum.prices).max() for each in stretches)
        highest = ROOM * max(prices, first[BID].max(), market.price_unit)
        low[BID] = rules.price_floor
        high[BID] = rules.price_cap
        if rules.price_cap == math.inf:
            high[BID] = max(highest, self._highest_that_pays())
        high[SLOPE] = ROOM * (first[SLOPE] + market.typical_slope)
        low[CAPACITY] = np.min(
            [each.market.system.reachable_minimum[own] for each in stretches], axis=0
        )
        high[CAPACITY] = np.max([each.market.system.capacity[own] for each in stretches], axis=0)
        return low, high

    def _highest_that_pays(self) -> float:
        """Return what load is worth. Where angles bind, a unit can be worth more than that."""
        stretches = self._game.stretches
        worth = max(each.market.demand.bids.max(initial=0) for each in stretches)
        peak = max(stretches, key=lambda each: each.market.loads.sum()).market
        if not worth or peak.network.model != "dc":
            return float(worth)
        auction = Auction(peak, self._game.engine)
        residual = ResidualDemand(auction.engine, peak)
        offers = auction.submit(peak.in_format(self._game.initial_offers))
        for n in self._units:
            curve = residual.curve(offers, n, 0, residual.far_enough(offers, n))
            worth = max([worth, *(bid for bid, _ in curve[1:-1])])
        return float(worth)

    def reset(self, seed: int | None) -> tuple[dict[str, Vector], dict[str, Info]]:
        """With no seed, the first episode has the scenario's, and each later one a new one."""
        if seed is not None:
            self._seeds = np.random.default_rng(seed)
        elif self._playthrough:
            seed = int(self._seeds.integers(2**62))
        if seed is not None and seed != self._game.seed:
            spec = self._scenario.spec.model_copy(update={"seed": int(seed)})
            self._game = prepare(replace(self._scenario, spec=spec))
        self._given = np.full_like(self._game.initial_offers, np.nan)
        game = _without_learning(self._game, self._units)
        self._playthrough = playthrough = Playthrough(game, DRAWN_CELLS, given=self._given)
        playthrough.bidding.enter(playthrough.stretch)
        self._limits_of: object = None
        self._actions = []
        seen = np.zeros((len(self._units), self._width))
        return self._shared_out(seen, playthrough)

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[dict[str, Vector], dict[str, float], bool, dict[str, Info]]:
        """Observations, rewards, whether the scenario's iterations are played, and infos."""
        if self._playthrough is None or self._playthrough.played >= self._game.iterations:
            raise InputError("no episode is under way. Call reset.")
        return self._play(self._playthrough, self._joined(actions))

    def _play(
        self, playthrough: Playthrough, actions: Vector
    ) -> tuple[dict[str, Vector], dict[str, float], bool, dict[str, Info]]:
        count = len(self._numbers)
        if playthrough.stretch is not self._limits_of:
            self._limits_of, market = playthrough.stretch, playthrough.stretch.market
            ends = (market.in_format(np.full_like(self._given, end)) for end in (-np.inf, np.inf))
            self._lowest, self._highest = (each.ravel()[self._cells] for each in ends)
        offered = np.minimum(np.maximum(actions, self._lowest), self._highest)
        offered = playthrough.stretch.market.book.in_rising_order(offered, self._units)
        self._given.put(self._cells, offered)
        table, row = playthrough.step()
        self._actions.append(actions)

        seen = np.empty((len(self._units), self._width))
        seen[:, :count] = offered.reshape(-1, count)
        for column, name in enumerate(self._figures, count):
            seen[:, column] = getattr(table, name)[row].take(self._units)
        if count > 1 or self._game.has_prices:  # a bus may have no price, or a unit no maximum
            np.nan_to_num(seen, copy=False, posinf=LARGEST)
        payoffs = seen[:, count + 1].tolist()
        rewards = {name: sum(payoffs[first:end]) for name, (first, end) in self._places.items()}
        observations, infos = self._shared_out(seen, playthrough)
        return observations, rewards, playthrough.played == self._game.iterations, infos

    def _joined(self, actions: Mapping[str, Any]) -> Vector:
        count, joined = len(self._numbers), np.empty(len(self._cells))
        if actions.keys() != self._places.keys():
            raise InputError(
                f"the actions are for {listed(map(str, actions)) or 'no one'}. "
                f"Give one for each of {listed(self._places)}."
            )
        for name, (first, end) in self._places.items():
            try:
                joined[first * count : end * count] = actions[name]
            except (ValueError, TypeError):
                raise self._refusal(name, actions[name]) from None
        if not math.isfinite(joined.sum()):
            is_wrong = np.isnan(joined) | np.isinf(np.minimum(joined, self._most))
            is_wrong &= ~(
                (joined == np.inf) & (self._cells >= CAPACITY * len(self._game.generators))
            )
            for name, (first, end) in self._places.items():
                if is_wrong[first * count : end * count].any():
                    raise self._refusal(name, actions[name])
        return joined

    def _refusal(self, name: str, action: Any) -> InputError:
        first, end = self._places[name]
        noun = "unit" if self._scenario.bidders == self._scenario.generators else "step"
        what = listed(NUMBERS[number] for number in self._numbers)
        return InputError(
            f"the action of {name} is {shortened(action)}. "
            f"Give a finite {what} for each of its {counted(end - first, noun)}."
        )

    def _shared_out(
        self, seen: Vector, playthrough: Playthrough
    ) -> tuple[dict[str, Vector], dict[str, Info]]:
        rule = playthrough.bidding.rule_offers.take(self._cells)
        flat = seen.ravel()
        count = len(self._numbers)
        width = self._width
        observations, infos = {}, {}
        for name, (first, end) in self._places.items():
            observations[name] = flat[first * width : end * width]
            infos[name] = {"rule_action": rule[first * count : end * count]}
        if self._signals:
            timeline, stretch = self._scenario.timeline, playthrough.stretch
            more = [SIGNALS[name](timeline, stretch) for name in self._signals]
            observations = {name: np.append(each, more) for name, each in observations.items()}
        return observations, infos


def _played_again(
    source: Source,
    agents: dict[str, Indices],
    signals: tuple[str, ...],
    seed: int | None,
    actions: list[Vector],
    later_seeds: np.random.Generator,
) -> Episodes:
    episodes = Episodes(resolve(source), agents, signals)
    if seed is not None:
        episodes.reset(seed)
        assert episodes._playthrough is not None
        for each in actions:
            episodes._play(episodes._playthrough, each)
    episodes._seeds = later_seeds
    return episodes


def _without_learning(game: Game, units: Indices) -> Game:
    """An agent's units leave any group of learners, which would take their choices for real."""
    taken, strategies = {game.generators[n] for n in units}, list[Strategy]()
    for strategy in game.strategies:
        members = [name for name in strategy.generators if name not in taken]
        if members and isinstance(strategy, Learner):
            strategies.append(strategy.model_copy(update={"generators": members}))
        elif members:
            strategies.append(strategy)
    return replace(game, strategies=strategies)

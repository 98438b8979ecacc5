"""Everything that defines a game, ready to play."""

from collections.abc import Sequence
from dataclasses import dataclass

from bidadj.auction.ties import Ties
from bidadj.clearing.engines.engine import Engine
from bidadj.game.load_noise import LoadNoise
from bidadj.game.rule.disturbances import Disturbance
from bidadj.game.rule.stepsizes import Stepsize
from bidadj.game.strategies.strategy import Strategy
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Indices
from bidadj.model.offers import Offers
from bidadj.model.rules import Rules


def ignores_format(strategies: Sequence[Strategy]) -> bool:
    return any(strategy.ignores_format for strategy in strategies)


def needs_slopes(rules: Rules, strategies: Sequence[Strategy] = ()) -> bool:
    """Say whether the engine must clear sloping offers, or find the impacts on prices."""
    return not rules.format.has_paper_rule or ignores_format(strategies)


def has_only_bids(rules: Rules, strategies: Sequence[Strategy]) -> bool:
    """Say whether every offer is flat and for all its unit's range, as the paper's gap assumes."""
    return rules.format.is_price_only and not ignores_format(strategies)


def seeks_nash(rules: Rules, strategies: Sequence[Strategy]) -> bool:
    """Say whether play heads for a Nash equilibrium that is not known beforehand."""
    responds = any("best_response" in each.needs for each in strategies)
    return responds or not has_only_bids(rules, strategies)


@dataclass(frozen=True, eq=False)
class Game:
    stretches: Sequence[Stretch]  # a long one makes each when it is asked for
    starts: list[int]  # of the stretches
    engine: type[Engine]
    ties: Ties
    has_prices: bool  # in its tables
    seed: int
    initial_offers: Offers
    stepsizes: list[tuple[Stepsize, Indices]]  # each with the generators that use it
    disturbances: list[Disturbance]
    strategies: list[Strategy]
    load_noise: LoadNoise | None
    iterations: int
    stop_bid_change: float | None
    stop_relative_gap: float | None
    stop_greedy_steady: int | None

    @property
    def generators(self) -> tuple[str, ...]:
        return self.stretches[0].market.book.names

    @property
    def seeks_nash(self) -> bool:
        return seeks_nash(self.stretches[0].market.rules, self.strategies)

    @property
    def has_only_bids(self) -> bool:
        return has_only_bids(self.stretches[0].market.rules, self.strategies)

    @property
    def true_cost_units(self) -> list[str]:
        """They are no players."""
        return [name for each in self.strategies if each.ignores_format for name in each.generators]

    @property
    def moves(self) -> bool:
        return len(self.starts) > 1 or self.load_noise is not None

    def last_iteration_of(self, stretch: int) -> int:
        """Return where the stretch at this position ends, if nothing stops the game sooner."""
        if stretch + 1 < len(self.starts):
            return self.starts[stretch + 1] - 1
        return self.iterations

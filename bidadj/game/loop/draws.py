"""All that is drawn for a block of iterations before it is played."""

import numpy as np

from bidadj.auction.ledger import RowParts
from bidadj.auction.settlements.registry import settlement_of
from bidadj.game.block import IterationTable
from bidadj.game.setup import Game
from bidadj.game.streams import Streams, stream
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import Matrix


class Draws:
    """Each stream is read once an iteration, so the length of a block changes no value."""

    def __init__(self, game: Game) -> None:
        book, names = game.stretches[0].market.book, game.generators
        self._stepsizes = [
            (kind, users, Streams(game.seed, "stepsize", [names[user] for user in users]))
            for kind, users in game.stepsizes
        ]
        self._disturbances = []
        for number, kind in enumerate(game.disturbances):
            disturbed = kind.generators or names
            random = Streams(game.seed, f"disturbance {number}", disturbed)
            self._disturbances.append((kind, book.indices(disturbed), random))
        self._lots = None
        if game.ties == "random":  # a unit's steps draw alike, so splitting one changes no tie
            self._lots = Streams(game.seed, "ties", book.unit_names)
        self._has_prices, self._has_only_bids = game.has_prices, game.has_only_bids
        market = game.stretches[0].market
        self._accounts = RowParts.of(market, settlement_of(market)).length
        self._load_noise = game.load_noise and (game.load_noise, stream(game.seed, "loads"))

    def table(self, stretch: Stretch, first: int, rows: int) -> IterationTable:
        """Return a table with its stepsizes, disturbances and lots, and the rest still to fill."""
        market, count = stretch.market, stretch.market.book.bidders
        k = np.arange(first, first + rows, dtype=float)[:, None]
        stepsize = np.empty((rows, count))
        for schedule, users, random in self._stepsizes:
            values = schedule.at(schedule.clock(k, stretch.start), stretch, users, random)
            stepsize[:, users if len(users) < count else slice(None)] = values
        stepsize[:, ~market.book.online] = 0

        kinds = [kind for kind, _, _ in self._disturbances]
        noise = feedback = np.zeros((0, count))
        if not all(kind.is_feedback for kind in kinds):
            noise = np.zeros((rows, count))
        if any(kind.is_feedback for kind in kinds):
            feedback = np.zeros((rows, count))
        for kind, disturbed, random in self._disturbances:
            (feedback if kind.is_feedback else noise)[:, disturbed] += kind.at(k, random)
        lots = self._lots.uniform(rows) if self._lots else np.empty((rows, 0))

        bids, allocation, revenue, desired, payoff = np.empty((5, rows, count))
        drawn = stepsize, noise, feedback, lots
        price = np.empty((rows, count if self._has_prices else 0))
        distance, gap, bid_change = np.empty((3, rows))
        slope, capacity = np.empty((2, rows, 0 if self._has_only_bids else count))
        return IterationTable(
            bids,
            slope,
            capacity,
            allocation,
            price,
            revenue,
            desired,
            payoff,
            *drawn,
            distance,
            gap,
            bid_change,
            ledger=np.empty((rows, self._accounts)),
        )

    def loads(self, stretch: Stretch, rows: int) -> Matrix:
        """Draw loads by iteration and bus, or none if the loads have no noise."""
        if not self._load_noise:
            return np.empty((0, 0))
        noise, random = self._load_noise
        return noise.loads(stretch.market.loads, rows, random)

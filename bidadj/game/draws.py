"""The stepsizes, disturbances and loads of a block of iterations, drawn before it is played."""

import numpy as np

from bidadj.game.block import Table
from bidadj.game.setup import Game, Stretch
from bidadj.game.streams import Streams, stream
from bidadj.model.arrays import Matrix


class Draws:
    """Each stream is read once an iteration, so the length of a block changes no value."""

    def __init__(self, game: Game) -> None:
        system, names = game.stretches[0].market.system, game.generators
        self._stepsizes = [
            (kind, users, Streams(game.seed, "stepsize", [names[user] for user in users]))
            for kind, users in game.stepsizes
        ]
        self._disturbances = []
        for number, kind in enumerate(game.disturbances):
            disturbed = kind.generators or names
            random = Streams(game.seed, f"disturbance {number}", disturbed)
            self._disturbances.append((kind, system.indices(disturbed), random))
        self._load_noise = game.load_noise and (game.load_noise, stream(game.seed, "loads"))

    def table(self, stretch: Stretch, first: int, rows: int) -> Table:
        """A table with its stepsizes and disturbances, and the rest still to fill."""
        market, count = stretch.market, len(stretch.market.online)
        k = np.arange(first, first + rows, dtype=float)[:, None]
        stepsize = np.empty((rows, count))
        for schedule, users, random in self._stepsizes:
            values = schedule.at(schedule.clock(k, stretch.start), market, users, random)
            stepsize[:, users if len(users) < count else slice(None)] = values
        stepsize[:, ~market.online] = 0

        kinds = {kind.is_feedback for kind, _, _ in self._disturbances}
        noise, feedback = (np.zeros((rows * (each in kinds), count)) for each in (False, True))
        for kind, disturbed, random in self._disturbances:
            (feedback if kind.is_feedback else noise)[:, disturbed] += kind.at(k, random)

        bids, allocation, desired, payoff = np.empty((4, rows, count))
        return Table(
            bids, allocation, desired, payoff, stepsize, noise, feedback, *np.empty((4, rows))
        )

    def loads(self, stretch: Stretch, rows: int) -> Matrix:
        """Iterations by buses, or nothing if the loads have no noise."""
        if not self._load_noise:
            return np.empty((0, 0))
        noise, random = self._load_noise
        return noise.loads(stretch.market.system.loads, rows, random)

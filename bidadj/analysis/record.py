"""What the analyses need to remember of a run, gathered block by block."""

import numpy as np

from bidadj.analysis.history import History
from bidadj.game.block import Block
from bidadj.game.setup import Game
from bidadj.model.arrays import Indices


class Record:
    latest: Block

    def __init__(self, game: Game, deviants: Indices) -> None:
        """Payoffs are kept for `deviants`, who in a run for comparison follow the rule."""
        self.game, self.deviants = game, deviants
        self.distances = History(1)
        self.earnings = History(1 + len(self.deviants))  # the payment, then each deviant's payoff
        self.iterations = self.unserved_draws = 0
        self.least_stepsize, self.greatest_stepsize, self.common_stepsize = np.inf, 0.0, True
        self.greatest_noise = self.greatest_feedback = 0.0
        self.least_bids = game.initial_bids
        self.last_gaps: dict[int, float] = {}  # by the start of each stretch

    def add(self, block: Block) -> None:
        table = block.table
        self.distances.append(table.distance)
        if self.deviants.size:
            self.earnings.append(np.column_stack([table.payment, table.payoff[:, self.deviants]]))
        online = block.stretch.market.online
        stepsizes = table.stepsize if online.all() else table.stepsize[:, online]
        least, greatest = float(stepsizes.min()), float(stepsizes.max())
        self.least_stepsize = min(self.least_stepsize, least)
        self.greatest_stepsize = max(self.greatest_stepsize, greatest)
        if self.common_stepsize and least != greatest:
            self.common_stepsize = bool((stepsizes == stepsizes[:, :1]).all())
        if self.game.disturbances:
            noise = np.linalg.norm(table.noise, axis=1).max(initial=0)
            self.greatest_noise = max(self.greatest_noise, float(noise))
            feedback = np.abs(table.feedback).max(initial=0)
            self.greatest_feedback = max(self.greatest_feedback, float(feedback))
            self.least_bids = np.minimum(self.least_bids, table.bids.min(axis=0))
        self.unserved_draws += int(block.unserved.sum())
        self.last_gaps[block.stretch.start] = float(table.gap[-1])
        self.latest, self.iterations = block, block.last

    def close(self) -> None:
        self.distances.close()
        self.earnings.close()

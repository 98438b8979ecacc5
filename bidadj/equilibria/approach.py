"""Play that comes ever nearer to an equilibrium, from one start, in a game of any size.

In each round, the firms add good replies to their menus, and take a step of `descent.py`. One
round's play has lumps that a rival could undercut, so the mean of the later rounds is judged.
"""

import math
from collections.abc import Sequence

import numpy as np

from bidadj.auction.tables.tabulator import Menu, Tensor
from bidadj.equilibria.descent import SampledGame
from bidadj.equilibria.findings import Finding, Proof, accounts_of, outcome_of
from bidadj.equilibria.strategic_game import (
    Mix,
    StrategicGame,
    as_one_player,
    drawn,
    drawn_choices,
    rivals_of,
)
from bidadj.equilibria.trials import Race, moves_of
from bidadj.model.arrays import Vector
from bidadj.model.offers import BID, Offers
from bidadj.responses.moves import Moves

MOST_MOVERS = 6  # in a round; with more, the weights of the draws would be too uneven
MENU, ADDED = 50, 6  # a firm's choices at most, and those that it adds in a round
EXPLORED = 0.1  # of the probability, which each round spreads evenly over a menu
FIRST_DRAWS, MORE_DRAWS, MOST_DRAWS = 40, 1.15, 1000  # in a round, and their growth
MOST_GENERATIONS = 12
LEAST_GAIN = 0.002  # of the stake: the descent aims no lower, as the draws could not show it
DROPPED = 0.002  # of the probability, from a firm's least likely choices
SAMPLE = 200  # draws that are kept with a finding


class Approach:
    def __init__(self, game: StrategicGame, start: Offers, seed: int) -> None:
        self._game, self._random = game, np.random.default_rng(seed)
        self._moves = [moves_of(game, units) for units in game.firms]
        self._mixes = [self._first_mix(moves, start) for moves in self._moves]
        self._history = [self._mixes]
        self._temptations: dict[int, Vector] = {}  # what each choice would add, by firm
        self._gains, self._stake = np.ones(len(game.firms)), 1.0

    def _first_mix(self, moves: Moves, start: Offers) -> Mix:
        """Spread a firm's bids around the start, unless the firms are so many that few move."""
        offers = moves.off_ties(start[None, :, moves.units], self._random)
        if len(self._game.firms) <= MOST_MOVERS and BID in moves.chosen:
            around = moves.shaken(np.repeat(offers, MENU // 2, axis=0), start[BID], self._random)
            offers = np.concatenate([offers, around[~moves.are_under_cost(around)]])
        return Mix(Menu(moves.units, offers), np.full(len(offers), 1 / len(offers)))

    @property
    def rounds(self) -> int:
        return len(self._history) - 1

    @property
    def _draws(self) -> int:
        return min(MOST_DRAWS, round(FIRST_DRAWS * MORE_DRAWS**self.rounds))

    @property
    def _generations(self) -> int:
        """Those of the search that judges the play. It looks harder as the play comes nearer."""
        return min(2 + self.rounds // 2, MOST_GENERATIONS)

    @property
    def effort(self) -> int:
        """A measure of the work of judging the play now."""
        return (2 + self._generations) * self._draws

    def _movers(self) -> list[int]:
        """Draw the firms that move in a round. Those with more to gain are likelier to."""
        weights = self._gains + LEAST_GAIN * self._stake / len(self._gains)
        count = min(MOST_MOVERS, len(weights))
        return sorted(self._random.choice(len(weights), count, False, weights / weights.sum()))

    def play_a_round(self) -> None:
        movers, mixes, draws = self._movers(), list(self._mixes), self._draws
        gain = max(float(self._gains[movers].max()), LEAST_GAIN * self._stake)
        for firm in movers:
            replies = self._race(self._mixes, firm).bred(mixes[firm], 2, 2 + draws // 20, ADDED)
            mixes[firm] = self._with_replies(firm, replies, gain)
        step = SampledGame(self._game, mixes, movers, draws, self._random).step(gain)
        for firm in movers:
            mixes[firm] = Mix(mixes[firm].menu, step.probabilities[firm])
            self._gains[firm] = max(0.0, step.gains[firm].max())
        self._temptations |= step.gains
        self._mixes = mixes
        self._history.append(mixes)

    def _race(self, mixes: Sequence[Mix], firm: int) -> Race:
        return Race(self._game, self._moves[firm], rivals_of(mixes, firm), self._random)

    def _with_replies(self, firm: int, replies: Tensor, gain: float) -> Mix:
        """Add them to the firm's menu, in place of choices that are neither played nor tempting."""
        menu, probabilities = self._mixes[firm].menu, self._mixes[firm].probabilities
        replies = replies[~(replies[:, None] == menu.offers).all(axis=(2, 3)).any(axis=1)]
        temptations = np.minimum(self._temptations.get(firm, 0.0) / gain, 1)
        worth = len(menu) * probabilities + np.exp(temptations)
        kept = np.argsort(-worth, kind="stable")[: MENU - len(replies)]
        played = np.r_[probabilities[kept], np.zeros(len(replies))]
        return Mix(
            Menu(menu.units, np.concatenate([menu.offers[kept], replies])),
            (1 - EXPLORED) * played / played.sum() + EXPLORED / len(played),
        )

    def judged(self) -> Finding | None:
        """Measure the mean of the later rounds' play, unless some of it leaves the load unmet."""
        game, rounds, draws = self._game, self.rounds, self._draws
        later = self._history[(rounds + 1) // 2 :]
        mixes = [_mean_of([each[firm] for each in later]) for firm in range(len(game.firms))]
        fresh = drawn_choices(mixes, draws * (2 + self._generations), self._random)
        played = as_one_player(mixes, fresh)[0]
        outcome = outcome_of(game, played)
        if math.isnan(outcome.consumer_payment):
            return None
        gains = np.zeros(len(mixes))
        for firm, (own, profit) in enumerate(zip(mixes, outcome.profits, strict=True)):
            best = self._race(mixes, firm).bred(own, self._generations, 2 + draws // 10, 3)
            rivals = as_one_player(rivals_of(mixes, firm), np.delete(fresh, firm, axis=0))[0]
            gains[firm] = max(0.0, game.payoffs(rivals, Menu(own.menu.units, best)).max() - profit)
        self._stake = game.stake(outcome.profits)
        if len(mixes) > MOST_MOVERS or not rounds:
            self._gains = gains.copy()
        proofs: list[Proof] = ["search"] * len(mixes)
        (sample,) = drawn(mixes, SAMPLE, self._random)
        return Finding(
            mixes, outcome, gains, proofs, sample=sample, accounts=accounts_of(game, played)
        )


def _mean_of(mixes: list[Mix]) -> Mix:
    offers, places = np.unique(
        np.concatenate([each.menu.offers for each in mixes]), axis=0, return_inverse=True
    )
    weights = np.bincount(places.ravel(), np.concatenate([each.probabilities for each in mixes]))
    return Mix(Menu(mixes[0].menu.units, offers), weights / len(mixes)).without_the_rarest(DROPPED)

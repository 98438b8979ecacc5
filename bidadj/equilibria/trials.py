"""A firm's good offers against mixed rivals, where no bound reaches. They prove nothing."""

import math
from collections.abc import Sequence

import numpy as np

from bidadj.auction.tables.tabulator import Menu
from bidadj.equilibria.families import highest_bid, usual_slope
from bidadj.equilibria.findings import Deviation
from bidadj.equilibria.strategic_game import BESIDE, Mix, StrategicGame
from bidadj.model.arrays import Vector
from bidadj.model.offers import BID
from bidadj.responses.search import Scales, Scan

MOST_TIES = 24  # of the rivals' bids, beside which the firm's are tried
STARTS = (0.1, 0.5, 0.9)  # quantiles of the firm's own play


def best_by_trial(game: StrategicGame, rivals: Sequence[Mix], own: Mix, rounds: int) -> Deviation:
    """Search from some of the firm's own play. The menu has the peaks met, the best first."""
    units = own.menu.units
    scan = Scan(
        game.market,
        units,
        lambda trials: game.payoffs(rivals, Menu(units, trials)),
        game.truthful[:, units],
        _likeliest_ties(game, rivals),
        Scales(game.usual_price, usual_slope(game), highest_bid(game), BESIDE),
    )
    choices = dict.fromkeys(np.searchsorted(np.cumsum(own.probabilities), STARTS).tolist())
    payoff, offers = scan.best(own.menu.offers[[*choices]], rounds)
    return Deviation(Menu(units, np.array([offers, *scan.peaks])), payoff, math.inf)


def _likeliest_ties(game: StrategicGame, rivals: Sequence[Mix]) -> Vector:
    ties = [game.fixed_flat_bids]
    for rival in rivals:
        reached = np.cumsum(rival.probabilities)
        quantiles = np.linspace(0, 1, MOST_TIES // len(rivals) + 2)[1:-1]
        ties.append(rival.menu.offers[np.searchsorted(reached, quantiles), BID].ravel())
    return np.unique(np.concatenate(ties))

"""The equilibria of a finite game. Its payoffs are by player, and then by each player's choice."""

import math
from collections.abc import Callable

import numpy as np

from bidadj.auction.tables.tabulator import Tensor
from bidadj.equilibria.logit import LogitPath
from bidadj.model.arrays import Mask, Vector
from bidadj.model.tolerances import ROUNDING


def stable_profiles(payoffs: Tensor) -> Mask:
    """By profile: whether no player gains by another choice. One that is NaN is not open."""
    noise = ROUNDING * np.nanmax(np.abs(payoffs), initial=0)
    is_stable = ~np.isnan(payoffs[0])
    for player, own in enumerate(payoffs):
        is_stable &= own >= np.fmax.reduce(own, axis=player, keepdims=True) - noise
    return is_stable


def logit_limit(
    payoffs: Tensor, allowed: Callable[[int, float], float], look_at_clock: Callable[[], None]
) -> list[Vector]:
    """Each player's probabilities, where the logit path comes near enough to an equilibrium.

    `allowed` says what a player with such a profit may still have to gain. If the path ends first,
    they are the nearest that it came.
    """
    nearest, least = list[Vector](), math.inf
    for mixes, expected in LogitPath(payoffs, look_at_clock).points():
        profits = [float(mix @ each) for mix, each in zip(mixes, expected, strict=True)]
        excess = max(
            (expected[player].max() - profit) / allowed(player, profit)
            for player, profit in enumerate(profits)
        )
        if excess < least:
            nearest, least = mixes, excess
        if excess <= 1:
            break
    return nearest


def with_penalties(table: Tensor) -> Tensor:
    """Make offers that leave the load unmet worse for everyone than any that meet it."""
    for payoffs in table:
        if (is_unmet := np.isnan(payoffs)).any():
            worst, best = (0, 1) if is_unmet.all() else (np.nanmin(payoffs), np.nanmax(payoffs))
            payoffs[is_unmet] = worst - (best - worst)
    return table

"""What to say of an equilibrium beside its money: whether the cap sets it, and who risks a loss."""

import math

import numpy as np

from bidadj.auction.settlements.settlement import ExactResponse, Needs
from bidadj.auction.tables.filling import PAYOFF
from bidadj.auction.tables.tabulator import Figure, Menu
from bidadj.equilibria.check import TOLERANCE
from bidadj.equilibria.findings import Finding, likeliest
from bidadj.equilibria.strategic_game import Mix, StrategicGame, rivals_of
from bidadj.errors import InfeasibleError
from bidadj.model.arrays import Indices
from bidadj.model.offers import BID, CAPACITY, SLOPE
from bidadj.model.tolerances import LONG_SUM, ON_LIMIT
from bidadj.responses.aiming import sure_payoff

ABOVE_THE_CAP = np.array([0.001, 0.02, 0.1, 0.5, 2])  # of the cap, or of a usual price
NEAR_THE_CAP = 0.02
WELL_BEYOND, A_LITTLE = 1.25, 1e-5  # times a slope, and of one


def is_at_cap(game: StrategicGame, finding: Finding) -> bool:
    """Say whether some firm would gain by taking its highest bids past the cap, if it might."""
    rules = game.market.rules
    if rules.format.cap_on_bids(rules.price_cap) == math.inf:
        return False
    size = max(abs(rules.price_cap), game.usual_price)
    if finding.sample:
        return any(_gains_past_the_cap(game, finding.sample, units, size) for units in game.firms)
    for firm, mix in enumerate(finding.mixes):
        highest = mix.menu.offers[mix.menu.offers[:, BID].max(axis=1).argmax()]
        is_near = highest[BID] >= rules.price_cap - NEAR_THE_CAP * size
        trials = np.repeat(highest[None], len(ABOVE_THE_CAP), axis=0)
        trials[:, BID] += np.outer(size * ABOVE_THE_CAP, is_near)
        profit, units = finding.outcome.profits[firm], mix.menu.units
        enough = profit + finding.gains[firm] + game.allowed_gain(units, profit) / 10
        if is_near.any() and _best_of(game, finding, firm, Menu(units, trials)) > enough:
            return True
    return False


def _gains_past_the_cap(game: StrategicGame, sample: Mix, units: Indices, size: float) -> bool:
    """Say whether, in these draws of everyone's play, it gains by raising its bids at the cap."""
    menu, raised = sample.menu, sample.menu.offers.copy()
    is_near = raised[:, BID] >= game.market.rules.price_cap - NEAR_THE_CAP * size
    is_near &= np.isin(menu.units, units)
    if not is_near.any():
        return False
    raised[:, BID] += NEAR_THE_CAP * size * is_near
    now, then = (
        float(game.means([], each, [Figure(PAYOFF, units)])[0] @ sample.probabilities)
        for each in (menu, Menu(menu.units, raised))
    )
    return then > now + game.allowed_gain(units, now) / 10


def _best_of(game: StrategicGame, finding: Finding, firm: int, menu: Menu) -> float:
    if not finding.is_pure:
        return float(game.payoffs(rivals_of(finding.mixes, firm), menu).max())
    offers, best = likeliest(game, finding), -math.inf
    for choice in menu.offers:  # a large game has no table, and need not wait for its compiling
        offers[:, menu.units] = choice
        best = max(best, sure_payoff(game.auction, offers, menu.units))
    return best


def under_cost(game: StrategicGame, finding: Finding) -> Indices:
    """Return the units of a pure equilibrium that would lose by any more trade at their own bids.

    They hold the price down, or a buyer holds it up, at a risk and for no reward.
    """
    market, system = game.market, game.market.system
    if finding.dispatch is None or not market.rules.format.has_paper_rule:
        return np.zeros(0, np.int64)
    units, offers = np.concatenate(game.firms), likeliest(game, finding)
    outputs = finding.dispatch
    margin, near = TOLERANCE * game.usual_price, ON_LIMIT * system.power_unit
    at_rest = np.clip(0, system.minimum, system.maximum)
    cost = np.minimum(market.costs.marginal_above(outputs + near), market.rules.price_cap)
    value = np.maximum(market.costs.marginal_below(outputs - near), market.rules.price_floor)
    could_sell_more = (at_rest - near <= outputs) & (outputs < offers[CAPACITY] - near)
    could_buy_more = (system.minimum + near < outputs) & (outputs <= at_rest + near)
    is_risky = could_sell_more & (offers[BID] < cost - margin)
    is_risky |= could_buy_more & (offers[BID] > value + margin)
    # A unit that runs at a loss on the margin, as for a contract, has its reward.
    is_idle = np.abs(outputs - at_rest) <= near
    is_at_a_kink = market.costs.marginal_below(outputs - near) < offers[BID] + margin
    if game.auction.exact_response is not ExactResponse.TRUE_COSTS:  # where no lie has any
        is_risky &= is_idle | (is_at_a_kink & could_sell_more)
    if Needs.ZONAL_SALE in game.auction.settlement.needs:  # a low bid may earn redispatch
        is_risky &= np.abs(game.auction.hold(offers).unconstrained_allocation - outputs) <= near
    return units[is_risky[units]]


def is_escalating(game: StrategicGame, finding: Finding) -> bool:
    """Say whether each firm that sells would want a steeper slope still, well beyond this play.

    Against a fixed load, two firms can answer each other's slopes with steeper ones for ever. What
    each gains by a step falls meanwhile, as a share of its profit, so steep enough play passes for
    an equilibrium.
    """
    if game.market.rules.format.moved != SLOPE:
        return False
    offers, wishes = game.truthful.copy(), []
    for mix in finding.mixes:
        offers[:, mix.menu.units] = mix.menu.offers[mix.menu.offers[:, SLOPE].sum(axis=1).argmax()]
        offers[SLOPE, mix.menu.units] *= WELL_BEYOND
    try:
        for units in game.firms:
            steeper, sale = offers.copy(), game.auction.hold(offers)
            steeper[SLOPE, units] *= 1 + A_LITTLE
            if sale.allocation[units].sum() > ON_LIMIT * game.market.system.power_unit:
                now = sale.payoff[units].sum()
                wishes.append(
                    game.auction.payoffs(steeper)[units].sum() > now + LONG_SUM * abs(now)
                )
    except InfeasibleError:
        return False
    return len(wishes) > 1 and all(wishes)

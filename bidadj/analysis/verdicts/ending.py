"""How play ended where the equilibrium is not known beforehand: by its movement, and a check."""

import numpy as np

from bidadj.analysis.meters.movement import Path
from bidadj.analysis.meters.record import Record
from bidadj.analysis.verdicts.convergence import measure_run
from bidadj.auction.auction import Auction
from bidadj.equilibria.check import TOLERANCE, Equilibrium, examine
from bidadj.game.setup import Game
from bidadj.game.strategies.built_in import BestResponse
from bidadj.game.strategies.turns import TIME_LIMIT
from bidadj.model.arrays import Indices
from bidadj.model.tolerances import CERTIFICATE
from bidadj.responses.firm import Responder
from bidadj.summary.run import Convergence, Ending, Outcome

AT_REST = ("converged", "started_at_equilibrium", "at_rest")


def rests_elsewhere(record: Record) -> bool:
    """Say whether strategies hold the bids still off the competitive ones. They may be Nash."""
    return bool(record.game.strategies) and measure_run(record).verdict == "at_rest"


def check_the_end(record: Record, firms: dict[str, list[str]]) -> tuple[Convergence, Ending] | None:
    """Check the last offers. Return None if every firm is held to its true costs."""
    block, game, market = record.latest, record.game, record.latest.stretch.market
    path = record.movement.path() if record.movement else Path(0.0, None, None)
    held = set(game.true_cost_units)
    names = [name for name, units in firms.items() if set(units) - held]
    if not names:
        return None
    units = [market.book.indices(firms[name]) for name in names]
    responder = Responder(Auction(market, game.engine), TIME_LIMIT)
    found = examine(responder, block.offers(-1), units, TOLERANCE, lambda *_: None)
    convergence = measure_run(record, bool(found.nash))
    outcome: Outcome
    if convergence.verdict not in AT_REST:
        outcome = "cycle" if path.period and convergence.verdict == "oscillating" else "moving"
    elif found.nash is None:
        outcome = "unproven"
    elif found.nash:
        outcome = "nash"
    elif _ticks_explain_the_gains(game, responder, found, units):
        outcome = "nash_but_for_ticks"
    else:
        outcome = "resting_point"
    return convergence, Ending(
        outcome=outcome,
        nash=found.nash,
        exact=all(response.exact for response in found.responses),
        spread=path.spread,
        period=path.period if outcome == "cycle" else None,
        gains=dict(zip(names, found.gains.tolist(), strict=True)),
        would_deviate=[name for name, would in zip(names, found.tempted, strict=True) if would],
        drift=path.drift if convergence.verdict == "drifting" else None,
        truthful=[name for name, own in firms.items() if own and held.issuperset(own)],
    )


def _ticks_explain_the_gains(
    game: Game, responder: Responder, found: Equilibrium, firms: list[Indices]
) -> bool:
    """A best response that undercuts by a tick gives away that share of its revenue."""
    ticks = np.zeros(len(game.generators))
    for strategy in game.strategies:
        if isinstance(strategy, BestResponse):
            ticks[responder.market.book.indices(strategy.generators)] = strategy.tick
    for at in np.flatnonzero(found.doubtful):
        response, units = found.responses[at], firms[at]
        given_away = (ticks[units].min() + CERTIFICATE) * responder.revenue(response, units)
        if response.upper_bound - found.firm_payoffs[at] > given_away:
            return False
    return True

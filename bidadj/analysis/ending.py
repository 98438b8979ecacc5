"""How play ended where the equilibrium is not known beforehand: by its movement, and a check."""

from bidadj.analysis.convergence import measure_run
from bidadj.analysis.equilibrium import TOLERANCE, examine
from bidadj.analysis.record import Record
from bidadj.game.turns import TIME_LIMIT
from bidadj.responses.firm import Responder
from bidadj.settlement.auction import Auction
from bidadj.summary.run import Convergence, Ending, Outcome


def check_the_end(record: Record, firms: dict[str, list[str]]) -> tuple[Convergence, Ending]:
    assert record.movement is not None
    block, game = record.latest, record.game
    market, path = block.stretch.market, record.movement.path()
    names = [name for name, units in firms.items() if units]
    units = [market.system.indices(firms[name]) for name in names]
    responder = Responder(Auction(market, game.engine), TIME_LIMIT)
    found = examine(responder, block.offers(-1), units, TOLERANCE, lambda *_: None)

    convergence = measure_run(record, bool(found.nash))
    outcome: Outcome = "moving"
    if convergence.verdict in ("converged", "started_at_equilibrium"):
        outcome = "unproven" if found.nash is None else "nash" if found.nash else "resting_point"
    elif path.period:
        outcome = "cycle"
    return convergence, Ending(
        outcome=outcome,
        nash=found.nash,
        exact=all(reply.exact for reply in found.replies),
        spread=path.spread,
        period=path.period if outcome == "cycle" else None,
        gains=dict(zip(names, found.gains.tolist(), strict=True)),
        would_deviate=[name for name, would in zip(names, found.tempted, strict=True) if would],
    )

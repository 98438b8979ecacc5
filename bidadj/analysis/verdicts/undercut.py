"""One deviation from the learners' cycle, followed in detail so that it can be drawn."""

from itertools import islice

import numpy as np

from bidadj.analysis.verdicts.deterrence import FrozenPlay, Round, Temptation
from bidadj.equilibria.grid_game import GridGame, Profile
from bidadj.model.arrays import Vector
from bidadj.model.tolerances import ROUNDING
from bidadj.summary.learning import Response, UndercutSummary

SHOWN = 16  # iterations after it
HORIZON = 100  # iterations in which play may return


def follow_an_undercut(
    game: GridGame, play: FrozenPlay, cycle: list[Round]
) -> UndercutSummary | None:
    """Follow an undercut by whoever gains most at once; None if there is none, or no rival."""
    offer_format, count, start = game.market.rules.format, len(game.choices), cycle[0]

    def mean_offers(profile: Profile) -> Vector:
        numbers = game.offers(profile)[offer_format.moved]
        return np.array([numbers[units].mean() for units in game.units])

    def softness(profile: Profile) -> Vector:
        """Return, by agent, how high it bids or how little it offers."""
        return offer_format.softness(mean_offers(profile))

    def best_undercut(agent: int) -> Temptation | None:
        usual = softness(start.profile)[agent]
        keener = (
            each for each in play.deviations(start, agent) if softness(each.profile)[agent] < usual
        )
        return next(keener, None)

    undercuts = [each for agent in range(count) if count > 1 and (each := best_undercut(agent))]
    if not undercuts:
        return None
    undercut = max(undercuts, key=lambda each: each.at_once)
    agent, others = undercut.agent, np.arange(count) != undercut.agent
    disturbed = list(islice(play.rounds(start.state, undercut.profile), HORIZON))
    on_cycle = {each.state for each in cycle}
    back = next((k for k in range(1, HORIZON) if disturbed[k].state in on_cycle), None)

    def mean_lot(rounds: list[Round]) -> Vector:
        """Return the others' softness, and what the one who undercut earns."""
        lots = [(softness(each.profile)[others].mean(), each.payoffs[agent]) for each in rounds]
        return np.mean(lots, axis=0)

    aftermath, usually = disturbed[1 : back or HORIZON], mean_lot(cycle)
    response: Response = "ignore"
    if aftermath and (mean_lot(aftermath) < usually - ROUNDING * np.abs(usually)).all():
        response = "punish" if back is None else "punish_and_return"
    shown = [cycle[-1], *disturbed[:SHOWN]]
    offers = np.array([mean_offers(each.profile) for each in shown])
    return UndercutSummary(
        by=[game.market.book.names[n] for n in game.units[agent]],
        response=response,
        returned_after=back,
        gain=play.gain(undercut),
        prices=[each.price for each in shown],
        own_offers=offers[:, agent].tolist(),
        others_offers=offers[:, others].mean(axis=1).tolist(),
    )

"""A pure equilibrium as a scenario, which `run` plays and `check-equilibrium` checks."""

import math

import numpy as np

from bidadj.equilibria.clock import Clock
from bidadj.model.offers import CAPACITY
from bidadj.scenario.scenario import as_yaml
from bidadj.studies.equilibria.question import EquilibriumQuestion
from bidadj.studies.equilibria.record import Play
from bidadj.studies.equilibria.setting import Setting
from bidadj.studies.findings import Findings
from bidadj.studies.periods import unheeded
from bidadj.studies.replays import add_fringe, first_market_alone, fixed_strategy

WITHIN = 1e-3  # of the money at stake
HEADING = "# A pure equilibrium. `bidadj run` plays it, and `bidadj check-equilibrium` checks it.\n"
WITH_A_TIE = (
    "# It needs the ISO to share a tie as the check shows. A run breaks ties by lot, so its\n"
    "# profits differ.\n"
)


def equilibrium_scenario(
    findings: Findings, question: EquilibriumQuestion, play: Play, number: int
) -> bytes:
    setting = Setting(question, findings.first.stretch, Clock(math.inf, unheeded))
    game, market = setting.game, setting.game.market
    data = first_market_alone(findings.scenario, f"equilibrium {number}")
    offers, units = game.truthful.copy(), np.sort(np.concatenate(game.firms))
    for (choice,) in play.strategies.values():
        for row, values in enumerate((choice.bids, choice.slopes, choice.capacities)):
            offers[row, market.book.indices(values)] = [*values.values()]
    offers[CAPACITY] = np.where(
        np.isfinite(offers[CAPACITY]), offers[CAPACITY], market.system.capacity
    )
    chosen = tuple(sorted(market.rules.format.chosen))
    data["strategies"] = [fixed_strategy(market.book, offers, units, chosen)]
    add_fringe(data, market, units)
    data["market"].pop("ties", None)
    data["equilibrium"] = {"firms": list(setting.firms), "claimed": True}
    if not play.shares_a_tie:
        within = WITHIN * max(abs(play.consumer_payment), *map(game.turnover, game.firms))
        data["expect_as_written"] = {
            f"accounts.firms.{firm}": {"equals": profit, "within": within}
            for firm, profit in play.profits.items()
        }
    return (HEADING + WITH_A_TIE * play.shares_a_tie).encode() + as_yaml(data)

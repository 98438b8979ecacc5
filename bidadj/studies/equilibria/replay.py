"""A pure equilibrium as a scenario, which `run` plays and `check-equilibrium` checks."""

import numpy as np

from bidadj.equilibria.findings import Finding, likeliest
from bidadj.model.offers import CAPACITY
from bidadj.scenario.scenario import as_yaml
from bidadj.studies.equilibria.setting import Setting
from bidadj.studies.replays import add_fringe, first_market_alone, fixed_strategy

WITHIN = 1e-3  # of the money at stake
HEADING = "# A pure equilibrium. `bidadj run` plays it, and `bidadj check-equilibrium` checks it.\n"
WITH_A_TIE = (
    "# It needs the ISO to share a tie as the check shows. A run breaks ties by lot, so its\n"
    "# profits differ.\n"
)


def equilibrium_scenario(setting: Setting, finding: Finding, number: int) -> bytes:
    game, market = setting.game, setting.game.market
    data = first_market_alone(setting.scenario, f"equilibrium {number}")
    offers, units = likeliest(game, finding), np.sort(np.concatenate(game.firms))
    offers[CAPACITY] = np.where(
        np.isinf(offers[CAPACITY]), market.system.capacity, offers[CAPACITY]
    )
    chosen = tuple(sorted(market.rules.format.chosen))
    data["strategies"] = [fixed_strategy(market.book, offers, units, chosen)]
    add_fringe(data, market, units)
    data["market"].pop("ties", None)
    data["equilibrium"] = {"firms": list(setting.firms), "claimed": True}
    if not finding.shares_a_tie:
        profits = dict(zip(setting.names, finding.outcome.profits.tolist(), strict=True))
        within = WITHIN * max(
            abs(finding.outcome.consumer_payment), *map(game.turnover, game.firms)
        )
        data["expect_as_written"] = {
            f"accounts.firms.{firm}": {"equals": profits[firm], "within": within}
            for firm in setting.firms
        }
    return (HEADING + WITH_A_TIE * finding.shares_a_tie).encode() + as_yaml(data)

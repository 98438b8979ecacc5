"""A firm's best schedule as a scenario, which `run` plays to the same profit."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bidadj.model.arrays import Matrix
from bidadj.model.tolerances import CERTIFICATE
from bidadj.responses.linked.rivals import HAIR, SPARE
from bidadj.scenario.deriving import MOST_LINKED_BIDS
from bidadj.scenario.scenario import Scenario, as_yaml
from bidadj.scenario.sources.saved import SCENARIO
from bidadj.studies.power.best_offers import NUDGE_COSTS
from bidadj.studies.power.record import PowerSummary
from bidadj.studies.replays import keys_to_replay

HEADING = (
    "# One firm's best schedule, against the others' true costs. It trades a hair less, and so\n"
    "# gets the better price wherever the schedule ends on the edge of a step.\n"
)
WITH_BACKSTOPS = "# Each backstop is a tiny unit that stands for the limit which holds a price.\n"
IN_ONE_WINDOW = (
    "# A run clears all the periods as one window. The study cleared several, so the profit may\n"
    "# differ.\n"
)


def why_no_replay(scenario: Scenario, summary: PowerSummary) -> str | None:
    timeline = scenario.timeline
    if summary.left_out:
        return "some periods have no schedule"
    if scenario.spec.network.split > 1:
        return "a scenario cannot give each part of a split generator its own schedule"
    if len(timeline) * int(timeline.epochs[0].steps.sum()) > MOST_LINKED_BIDS:
        return "a run could not play so many linked periods"
    return None


def best_schedule_scenario(scenario: Scenario, summary: PowerSummary, firm: str) -> bytes:
    """Write the scenario, which stands beside the studied one's saved files."""
    timeline, names = scenario.timeline, summary.firms[firm].units
    plays = [play for each in summary.stretches if (play := each.moves[firm].played)]
    outputs = np.array([[each.outputs[name] for name in names] for each in plays])
    prices = np.nan_to_num([[each.prices[name] for name in names] for each in plays])

    data = keys_to_replay(scenario, "best offers")
    market = data["market"]
    market.pop("price_cap", None)  # it bounds only this firm
    market |= {"ties": "listed", "settlement": "nodal", "offers": "steps", "steps": 1}
    if market.get("elasticity"):  # or the curves would run through this schedule's prices
        market.setdefault("reference_price", SCENARIO)
    data["strategies"] = [{"generators": "all", "kind": "true_cost"}]
    for name, schedule in zip(names, _a_hair_less(scenario, names, outputs).T, strict=True):
        _hold(data, name, schedule.tolist())
    backstops = list(_backstops(scenario, summary, names, outputs, prices))
    data["generators"] += backstops

    heading = HEADING + WITH_BACKSTOPS * bool(backstops)
    if summary.totals[firm].is_estimate:
        return (heading + IN_ONE_WINDOW).encode() + as_yaml(data)
    trade = float(timeline.lengths @ np.abs(prices * outputs).sum(axis=1))
    profit = summary.firms[firm].best_profit
    within = NUDGE_COSTS * abs(profit) + HAIR * (trade + timeline.opening.money_unit)
    data["expect"] = {f"accounts.firms.{firm}": {"equals": profit, "within": within}}
    return heading.encode() + as_yaml(data)


def _a_hair_less(scenario: Scenario, names: list[str], outputs: Matrix) -> Matrix:
    timeline = scenario.timeline
    which = [timeline.opening.units.positions[name] for name in names]
    periods = (timeline.market(position).units for position in range(len(timeline)))
    idle = np.array([np.clip(0, each.minimum[which], each.maximum[which]) for each in periods])
    return outputs - HAIR * (outputs - idle)


def _hold(data: dict[str, Any], name: str, schedule: list[float]) -> None:
    """That hair would miss a final level, or a ramp from the output before, so those are freed."""
    entries = (*data["generators"], *data.get("storage", ()))
    if (entry := next((each for each in entries if each["name"] == name), None)) is None:
        data["generators"].append(entry := {"name": name})
    entry["schedule"] = schedule
    entry.pop("before", None)
    if entry.get("final") != "cyclic":
        entry.pop("final", None)


def _backstops(
    scenario: Scenario, summary: PowerSummary, names: list[str], outputs: Matrix, prices: Matrix
) -> Iterator[dict[str, Any]]:
    """Yield a unit that offers each price that a limit holds, in just those periods."""
    market = scenario.timeline.opening
    size = SPARE * HAIR * float(np.abs(outputs).sum(axis=1).max())  # too small to show in a total
    caps = np.array([each.cap for each in summary.stretches])
    is_held = np.abs(prices) >= (1 - CERTIFICATE) * caps[:, None]
    periods: dict[tuple[str, float], set[int]] = {}
    for period, at in np.argwhere(is_held).tolist():
        bus = market.network.buses[market.units.buses[market.units.positions[names[at]]]]
        periods.setdefault((bus, float(f"{prices[period, at]:.9g}")), set()).add(period)
    for number, ((bus, price), when) in enumerate(periods.items(), 1):
        sizes, name = [size * (period in when) for period in range(len(caps))], f"backstop {number}"
        yield {"name": name, "bus": bus, "cost": {"c": price}, "max": sizes}
        if price < 0:  # whatever it does not sell of this purchase, it buys
            purchase = {"min": -size, "max": 0, "schedule": [-each for each in sizes]}
            yield {"name": f"{name} buys", "bus": bus, "cost": {"c": price}} | purchase

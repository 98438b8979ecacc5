"""A firm's best offers as a scenario, which `run` plays to the same profit."""

import copy
from typing import Any

import numpy as np

from bidadj.analysis.market_power.monitor import Monitor
from bidadj.model.arrays import Indices, by_name
from bidadj.model.offers import BID, CAPACITY, NUMBERS, SLOPE, Offers
from bidadj.scenario.checks.names import split_names
from bidadj.scenario.scenario import Scenario, as_yaml
from bidadj.summary.market_power import FirmPower

WHEN_PLAYED = ("load_noise", "disturbance", "initial_bids", "stepsize")
OF_THE_STUDY = ("engine", "stop", "expect_as_written", "repeats", "sweep")
ITERATIONS = 16  # the fewest that get a verdict
NUDGE_COSTS = 1e-3  # of the firm's revenue, at most
HEADING = """\
# One firm's best offers, against the others' true costs. Each of its offers asks the best bid at
# the best output, and has a slight slope, which settles a tie there.
"""


def best_offers_scenario(
    scenario: Scenario, monitor: Monitor, firm: str, power: FirmPower
) -> bytes:
    """It stands beside the scenario's saved files."""
    market = monitor.truth.market
    names, units = market.system.generators, market.system.indices(power.units)
    bids, allocation = (np.array([*each.values()]) for each in (power.bids, power.allocation))
    offers = monitor.offers_that_win_ties(units, bids, allocation)

    data = copy.deepcopy(scenario.record.data)
    for key in (*WHEN_PLAYED, *OF_THE_STUDY):
        data.pop(key, None)
    data["events"] = [event for event in data["events"] if event["at"] == 1]
    if "load_profile" in data:  # only its first row
        data["load_profile"]["hold"] = ITERATIONS
    for generator in data["generators"]:
        for key in ("initial_bid", "stepsize"):
            generator.pop(key, None)
    rivals = np.setdiff1d(np.arange(len(scenario.generators)), units)
    data["market"].pop("price_cap", None)  # it bounds only this firm
    data["market"] |= {"offers": "free", "settlement": "nodal", "ties": "listed"}
    offers[BID] = np.maximum(market.rules.price_floor, offers[BID])
    stepped = np.intersect1d(rivals, np.flatnonzero(np.isfinite(market.costs.kinks[:, 0])))
    for n in stepped:  # it keeps its first segment, and the others become generators
        data["events"].append({"at": 1, "generator": names[n], "max": float(offers[CAPACITY, n])})
    truthful = [names[n] for n in np.setdiff1d(rivals, stepped)]
    split, buses = scenario.spec.network.split, market.system.locations
    for n in range(len(scenario.generators), len(names)):
        if width := float(offers[CAPACITY, n]):
            cost = {"c": float(offers[BID, n])}
            segment = {"name": names[n], "bus": buses[names[n]], "cost": cost, "max": width}
            data["generators"].append(segment)
            truthful += split_names(names[n], split)
    strategies = [
        _fixed(names, offers, units, (BID, SLOPE)),
        _fixed(names, offers, stepped, (BID, SLOPE)),
        {"generators": truthful, "kind": "truthful"},
    ]
    revenue = abs(np.nan_to_num([*power.prices.values()]) @ allocation)
    within = NUDGE_COSTS * float(
        revenue
        + market.with_demand_columns.price_unit * market.with_demand_columns.system.power_unit
    )
    data |= {
        "name": f"{scenario.name[:180]} best offers",
        "strategies": [each for each in strategies if each["generators"]],
        "stop": {"iterations": ITERATIONS},
        "expect": {f"accounts.firms.{firm}": {"equals": power.best_profit, "within": within}},
    }
    return HEADING.encode() + as_yaml(data)


def _fixed(
    names: tuple[str, ...], offers: Offers, units: Indices, numbers: tuple[int, ...]
) -> dict[str, Any]:
    members = tuple(names[n] for n in units)
    given = {NUMBERS[number]: by_name(members, offers[number, units]) for number in numbers}
    return {"generators": list(members), "kind": "fixed", **given}

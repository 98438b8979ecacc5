"""The parts of a scenario that plays some fixed offers, which a study has found."""

import copy
from collections.abc import Iterable
from typing import Any

import numpy as np

from bidadj.game.parameters import as_list
from bidadj.model.arrays import Indices, by_name
from bidadj.model.book import Book
from bidadj.model.market import Market
from bidadj.model.offers import NUMBERS, Offers
from bidadj.scenario.checks.names import split_names
from bidadj.scenario.scenario import Scenario

WHEN_PLAYED = ("load_noise", "disturbance", "initial_bids", "stepsize")
OF_THE_STUDY = (
    "engine",
    "expect",
    "expect_as_written",
    "repeats",
    "equilibrium",
    "sweep",
    "firms_before",
    "scenario_before",
)
ITERATIONS = 16  # the fewest that get a verdict


def keys_to_replay(scenario: Scenario, ending_of_name: str) -> dict[str, Any]:
    """Return the keys of the market with no play, to stand beside the scenario's saved files."""
    data = copy.deepcopy(scenario.record.data)
    for key in (*WHEN_PLAYED, *OF_THE_STUDY):
        data.pop(key, None)
    for generator in data["generators"]:
        for key in ("initial_bid", "stepsize"):
            generator.pop(key, None)
    name = f"{scenario.name[:170]} {ending_of_name}"
    return data | {"name": name, "stop": {"iterations": ITERATIONS}}


def first_market_alone(scenario: Scenario, ending_of_name: str) -> dict[str, Any]:
    """Return those of the market of iteration 1."""
    data = keys_to_replay(scenario, ending_of_name)
    data["events"] = [event for event in data["events"] if event["at"] == 1]
    for timed_file in (*as_list(data.get("order_book")), *as_list(data.get("load_profile"))):
        timed_file["hold"] = ITERATIONS  # so that only its first row is played
    return data


def fixed_strategy(
    book: Book, offers: Offers, columns: Indices, numbers: Iterable[int]
) -> dict[str, Any]:
    members = tuple(book.names[n] for n in columns)
    given = {NUMBERS[number]: by_name(members, offers[number, columns]) for number in numbers}
    return {"generators": book.units_among(columns), "kind": "fixed", **given}


def add_fringe(data: dict[str, Any], market: Market, strategic: Indices) -> None:
    """Have all but the `strategic` bidders play `true_cost`, with a generator for each segment."""
    book, members = market.book, list[str]()
    for n in np.delete(np.arange(book.bidders), strategic):
        name, unit = book.names[n], book.unit[n]
        limits = {"min": float(book.minimum[n]), "max": float(book.maximum[n])}
        if market.is_segmented is None or not market.is_segmented[unit]:
            members.append(book.unit_names[n])
        elif n == unit:
            members.append(name)
            data["events"].append({"at": 1, "generator": name} | limits)
        else:
            members += split_names(name, data["network"]["split"])
            emissions = float(market.units.emissions[unit])
            cost = {"c": float(book.costs.linear[n]) - market.units.carbon_price * emissions}
            entry = {"name": name, "bus": market.network.buses[book.bus[n]], "cost": cost} | limits
            data["generators"].append(entry | ({"emissions": emissions} if emissions else {}))
    if members:
        data["strategies"].append({"generators": [*dict.fromkeys(members)], "kind": "true_cost"})

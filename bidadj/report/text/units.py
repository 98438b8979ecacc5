"""The units of a scenario's figures, for the line under a result's title."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from bidadj.report.text.parts import Fact, Part
from bidadj.words import listed, shortened

if TYPE_CHECKING:
    from bidadj.scenario.scenario import Scenario

OF_A_CASE = {"power": "MW", "price": "$/MWh", "money": "$/h"}


def units_in(has_a_case: bool, given: Mapping[str, Any]) -> dict[str, str]:
    """Return the units of power, price and money. A price in €/MWh implies money in €/h."""
    units = (OF_A_CASE if has_a_case else {}) | dict(given)
    currency, _, energy = given.get("price", "").partition("/")
    if energy.endswith("Wh") and "money" not in given:
        is_of_the_power = energy == f"{units.get('power', energy[:-1])}h"
        units["money"] = f"{currency}/h" if is_of_the_power else ""
    return units


def units_of(scenario: Scenario) -> dict[str, str]:
    given = scenario.spec.output.model_dump(exclude_none=True).get("units", {})
    return units_in(scenario.case is not None, given)


def units_in_words(units: Mapping[str, str]) -> str:
    """Money is for an hour, so its totals over time have no /h."""
    money, price, power = (shortened(units.get(it, ""), 20) for it in ("money", "price", "power"))
    if money.endswith("/h"):
        money += f" (totals in {money.removesuffix('/h')})"
    kinds = {"money": money, "prices": price, "power": power}
    return listed(f"{kind} in {unit}" for kind, unit in kinds.items() if unit)


def with_units(parts: list[Part], units: Mapping[str, str]) -> list[Part]:
    """Put any units under the title of these parts."""
    text = units_in_words(units)
    return [parts[0], [Fact("units", text)], *parts[1:]] if text else parts

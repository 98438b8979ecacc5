"""Output that can be read once."""

from itertools import pairwise

import pandas as pd
import pytest
from days import written
from support import CONFIGS, in_one_line, one_bus

import bidadj
from bidadj.report.text.parts import for_each_unit
from bidadj.report.text.units import units_in, units_in_words


def test_bids_are_given_with_their_units_or_as_a_range():
    assert for_each_unit({"a": 70}) == "70"
    assert for_each_unit({"a": 42, "b": 42}) == "42 for each of its 2 units"
    assert for_each_unit({"a": 42, "b": 75}) == "42 for a and 75 for b"
    many = dict(zip("abcde", [1000, 1000, 23, 1000, 40], strict=True))
    assert for_each_unit(many) == "1,000 for 3 of its 5 units, and down to 23 for the rest"


@pytest.mark.parametrize(
    ("has_a_case", "given", "words"),
    [
        (False, {}, ""),
        (True, {}, "money in $/h (totals in $), prices in $/MWh and power in MW"),
        (True, {"price": "€/MWh"}, "money in €/h (totals in €), prices in €/MWh and power in MW"),
        (False, {"price": "€/MWh", "power": "GW"}, "prices in €/MWh and power in GW"),
    ],
)
def test_money_gets_a_unit_only_where_one_follows(has_a_case, given, words):
    assert units_in_words(units_in(has_a_case, given)) == words


@pytest.mark.parametrize("command", ["opf", "market-power"])
def test_people_read_of_periods_and_units(cli, command):
    said = in_one_line(cli(command, "configs/coast_day.yaml").output)
    assert "stretch" not in said and "24 periods" in said and "totals in €" in said
    assert "units" not in cli(command, "configs/duopoly.yaml").stdout


def test_a_firm_behind_a_full_line_is_needed_though_its_rsi_is_over_one():
    units = {"max": 200, "cost": {"c": 10}}, {"bus": 2, "max": 50, "cost": {"c": 30}}
    market = one_bus(0, *units, market={"price_cap": 100})
    market |= {"network": {"lines": [{"from": 1, "to": 2, "limit": 60}]}, "loads": {2: [50, 80]}}
    found = bidadj.market_power(market, firms=["g2"])
    said = in_one_line(found._repr_html_())
    assert "needs g2 in 1 of 2 periods" in said and "is under 1 for g2 in 0" in said
    assert len(found.plot("rsi").axes[0].lines[0].get_xdata()) == 1


@pytest.mark.parametrize("width", [3, 3.5, 7])
def test_time_labels_do_not_run_together(width):
    figure = bidadj.solve_opf(CONFIGS / "coast_day.yaml").plot("price", size=(width, 2.5))
    figure.draw_without_rendering()
    boxes = [each.get_window_extent() for each in figure.axes[-1].get_xticklabels()]
    assert boxes and all(left.x1 < right.x0 for left, right in pairwise(boxes))


def test_a_total_is_not_drawn_as_money_an_hour():
    keys = {"output": {"units": {"money": "€/h"}}, "equilibrium": {"conjecture": {"slope": 1}}}
    market = one_bus([10, 20], {"cost": {"c": 10}}, {"cost": {"c": 12}}, **keys)
    axes = (
        bidadj.find_equilibrium(market, vary={"generators.g2.cost.c": [12, 14]}, jobs=1)
        .plot("curves")
        .axes[0]
    )
    assert axes.get_ylabel() == "consumers pay\n(€)"
    assert axes.get_title("left") == "What consumers pay, by g2 cost c"


def test_no_firm_is_called_needless_only_because_load_may_be_shed():
    units = {"max": 50, "cost": {"c": 10}}, {"max": 50, "cost": {"c": 30}}
    said = bidadj.market_power(one_bus([40, 80], *units, market={"lost_load": 500}))._repr_html_()
    assert "no firm is needed" not in said and "under 1 for g1 in 1 period" in in_one_line(said)


def test_each_row_of_a_profile_counts_for_its_own_time():
    """A run would hold the last row for all its further iterations."""
    units = {"max": 50, "cost": {"c": 10}}, {"max": 50, "cost": {"c": 30}}
    profile = {"file": pd.DataFrame({"scale": [0.8, 0.4]})}
    found = bidadj.market_power(one_bus(100, *units, load_profile=profile))
    assert found.firms.pivotal_share["g1"] == 0.5
    assert list(found.plot("rsi").axes[0].patches[0].get_data().edges) == [0, 1, 2]


def test_a_comparison_says_not_nash_only_where_the_audit_shows_it():
    for limit, is_said in ((0.5, True), (100, False)):
        market = bidadj.load(CONFIGS / "cournot_line.yaml", {"network.lines.1-2.limit": limit})
        varied = bidadj.find_equilibrium(market, conjecture=1, vary={"seed": [1, 2]}, jobs=1)
        assert ("not Nash" in varied._repr_html_()) == is_said


def test_a_days_profit_counts_a_unit_that_has_its_firms_name(cli):
    units = [{"max": 20, "cost": {"c": cost}} for cost in (10, 20, 30)]
    market = one_bus([45, 50], *units, firms={"g1": ["g1", "g2"]}, market={"settlement": "nodal"})
    assert "over all the periods: g1 1,200" in cli("opf", written(market)).stdout

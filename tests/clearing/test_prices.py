"""Prices that are not unique, and numbers far out of scale."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from oracle import degenerate_market, models, seeds
from pytest import approx
from support import one_bus, scenario, values

import bidadj
from bidadj.clearing.optimum import optimum
from bidadj.clearing.optimum.certificate import find_fault
from bidadj.clearing.optimum.dc_opf import solve_dc_opf
from bidadj.clearing.solvers import methods as solvers


def slope_of_cost(market, bus, step):
    """What a little more load costs, or a little less saves; None if it cannot be served."""
    moved = market | {"loads": market["loads"] | {bus: market["loads"][bus] + step}}
    try:
        return (bidadj.solve_opf(moved).cost - bidadj.solve_opf(market).cost) / step
    except bidadj.InfeasibleError:
        return None


@given(random=seeds, model=models)
def test_a_prices_range_runs_from_what_less_load_saves_to_what_more_costs(random, model):
    market = degenerate_market(random, model)
    found = bidadj.solve_opf(market).summary
    ends = found["lowest_prices"], found["highest_prices"]
    bus = max(found["prices"], key=lambda bus: ends[0][bus] != ends[1][bus])
    for end, step in zip(ends, (-1e-4, 1e-4), strict=True):
        slope = slope_of_cost(market, bus, step)
        assert end[bus] == (slope and approx(slope, abs=0.02, rel=0.01))


def test_on_one_bus_the_price_is_the_highest_accepted_offer():
    market = one_bus(80, {"cost": {"c": 45}, "max": 60}, {"cost": {"c": 12}, "max": 80})
    found = bidadj.solve_opf(market).summary
    assert not found["prices_unique"]
    assert [found[key]["1"] for key in ("lowest_prices", "prices", "highest_prices")] == [
        12,
        12,
        45,
    ]


def test_an_open_price_is_printed_with_its_range(cli):
    assert "1.46519 to 3.8139 at bus 6" in cli("opf", "configs/ieee9.yaml").stdout
    assert "not unique" not in cli("opf", "configs/ieee9_dc.yaml").stdout


def test_reactances_that_cancel_still_give_a_range():
    lines = [{"from": 1, "to": 2, "reactance": x} for x in (0.1, -0.1)]
    generators = [{"bus": 2, "cost": {"c": c}, "max": 1} for c in (3, 8)]
    market = {"network": {"model": "dc", "lines": lines}, "loads": {2: 1}, "generators": generators}
    found = bidadj.solve_opf(market).summary
    assert (found["lowest_prices"]["2"], found["highest_prices"]["2"]) == (3, 8)


def test_equal_costs_share_the_load_as_evenly_as_their_limits_allow():
    found = bidadj.solve_opf(one_bus(90, *({"cost": {"c": 7}, "max": m} for m in (10, 60, 99))))
    assert values(found.summary["dispatch"]) == approx([10, 40, 40])
    assert found.summary["tied"] == ["g1", "g2", "g3"]


@pytest.mark.parametrize("limits", [{"min": -1e9}, {"min": -1e12, "max": 1e12}, {"max": 1e15}])
def test_a_limit_that_stands_for_none_changes_nothing(limits):
    market = one_bus(9, {"cost": {"a": 0.5, "c": 1}} | limits, {"cost": {"a": 0.5, "c": 4}})
    assert values(bidadj.solve_opf(market).summary["dispatch"]) == approx([6, 3], abs=1e-9)


def test_a_far_out_limit_that_does_bind_is_kept():
    market = one_bus(9, {"cost": {"c": 5}, "min": -1e9}, {"cost": {"c": 4}})
    assert values(bidadj.solve_opf(market).summary["dispatch"]) == approx([-1e9, 1e9 + 9], abs=1e-3)


@pytest.mark.parametrize("value", [1e6, 1e9, 1e12])
@pytest.mark.parametrize("shed", [0, 5])
def test_dear_shedding_leaves_the_rest_exact_whether_it_runs_or_not(value, shed):
    generators = [{"bus": 1, "cost": {"a": 0.02, "c": c}} for c in (20, 21)]
    generators += 3 * [{"bus": 2, "cost": {"c": value}, "max": 50}]
    lines = [{"from": 1, "to": 2, "limit": 100 if shed else 200}]
    market = {"network": {"lines": lines}, "loads": {2: 100 + shed}, "generators": generators}
    found = bidadj.solve_opf(market).summary
    assert values(found["dispatch"]) == approx([62.5, 37.5, *3 * [shed / 3]], abs=1e-6)
    assert values(found["prices"]) == approx([22.5, value if shed else 22.5], rel=1e-7)


@pytest.mark.parametrize("part", ["dispatch", "flows", "angles", "prices", "loop_prices"])
def test_the_certificate_sees_a_small_error_in_any_part(part):
    problem = scenario("ieee9_dc").timeline.opening.problem
    solution = solve_dc_opf(problem)
    assert find_fault(problem, solution) is None
    figures = getattr(solution, part)
    figures[np.abs(figures).argmax()] *= 1.001
    assert find_fault(problem, solution)


def test_the_certificate_refuses_a_price_whose_rounding_would_hide_faults():
    problem = bidadj.load(one_bus(5, {"cost": {"c": 2}, "max": 5})).timeline.opening.problem
    solution = solve_dc_opf(problem)
    solution.prices[:] = 1e17  # right, since any price from 2 up is
    assert find_fault(problem, solution) == "a price ran away"


def test_a_wrong_answer_that_a_solver_calls_optimal_is_refused(monkeypatch):
    def careless(problem):
        problem.solve(cp.CLARABEL, tol_gap_abs=0.1, tol_gap_rel=0.1, tol_feas=0.1)

    monkeypatch.setattr(solvers, "FOR_QUADRATIC", (careless,))
    with pytest.raises(bidadj.SolverError, match="no solver reached an accurate optimum"):
        optimum.solve_problem.__wrapped__(scenario().timeline.opening.problem)

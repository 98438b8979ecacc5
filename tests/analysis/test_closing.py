"""The closing dispatch, and the default step that brings linear costs to it."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from oracle import Oracle, cost, models, random_market, seeds
from pytest import approx
from scipy.optimize import brentq
from support import CONFIGS, IEEE9, in_one_line, one_bus, values

import bidadj
from bidadj.clearing.solvers import methods


@pytest.mark.parametrize(
    ("source", "closing"),
    [
        (CONFIGS / "ieee9.yaml", approx(11.97701, abs=1e-5)),
        ("case30", approx(565.20616, abs=1e-5)),
        ("case118", approx(125_947.937, abs=1e-3)),
    ],
)
def test_the_closing_dispatch_is_nearly_the_optimum(source, closing):
    assert bidadj.run(source).summary["closing"]["cost"] == closing


@given(random=seeds, model=models)
def test_it_is_the_feasible_dispatch_nearest_to_what_is_desired(random, model):
    market = random_market(random, model) | {"initial_bids": "random", "stop": {"iterations": 5}}
    summary, oracle = bidadj.run(market).summary, Oracle(market)
    closing, final = summary["closing"], summary["final"]
    dispatch = values(closing["dispatch"])
    away = dispatch - values(final["desired"])  # no feasible dispatch lies in the other direction
    assert oracle.allows(dispatch) and oracle.payment(away) == approx(away @ dispatch, abs=1e-5)
    costs = np.array([*map(cost, market["generators"], dispatch)])
    sellers = [name not in summary["optimum"]["buyers"] for name in final["bids"]]
    assert closing["cost"] == approx(costs[sellers].sum())
    assert closing["payment"] == approx(values(final["bids"])[sellers] @ dispatch[sellers])
    assert closing["welfare_loss"] == approx(costs.sum() - summary["optimum"]["cost"], abs=1e-7)


@pytest.mark.parametrize("settlement", ["nodal", "uniform"])
def test_it_sheds_no_load_to_please_a_generator_and_is_paid_by_the_settlement(settlement):
    units = [{"cost": {"a": 0.1, "c": c}, "max": 90} for c in (10, 14)]
    market = one_bus(60, *units, market={"settlement": settlement, "lost_load": 500})
    closing = bidadj.run(market).summary["closing"]
    assert sum(closing["dispatch"].values()) == approx(60)
    assert closing["dispatch"] == approx({"g1": 40, "g2": 20}, abs=0.1)
    assert closing["payment"] == approx(60 * 18, rel=1e-3)


@pytest.mark.slow
def test_it_leads_only_where_the_bids_came_near(cli):
    near = in_one_line(cli("run", IEEE9).stdout)
    assert near.index("closing dispatch costs 11.977") < near.index("would cost 12.545")
    far = in_one_line(cli("run", IEEE9, "--stepsize", 0.5).stdout)
    assert "settling each iteration" not in far and far.index("cost ") < far.index("if closed now")
    assert cli("run", "configs/cournot.yaml", "--json").json["closing"] is None


def test_sweeps_and_expectations_can_name_it(cli):
    wanted = "expect={closing.cost: {max: 12}, closing.dispatch.g1: {min: 1}}"
    cli("run", IEEE9, "--set", wanted)
    cli("sweep", IEEE9, "--stepsize", "0.01", "--jobs", 1, "--out", "swept")
    assert bidadj.read_results("swept").table.closing_cost[0] == approx(11.97701, abs=1e-5)


@given(random=seeds)
def test_each_implicit_step_solves_its_equation(random):
    market = random_market(random, "transport") | {"initial_bids": "random"}
    for generator in market["generators"]:
        generator.setdefault("max", 3)
    if Oracle(market).payment(np.zeros(len(market["generators"]))) is None:
        return
    market |= {"stop": {"iterations": 12}, "market": {"price_floor": -1e3}}
    run = bidadj.run(market)
    for name, unit in zip(run.bids, market["generators"], strict=True):
        if "a" not in unit["cost"] and unit["max"] <= 2 * sum(market["loads"].values()):
            outputs = np.clip([-9, 0.5, 1.5, 2, 9], unit.get("min", 0), unit["max"])
            costs = np.array([cost(unit, output) for output in outputs])
            steps = zip(run.bids[name], run.allocations[name], run.stepsizes[name], strict=True)
            for (bid, allocation, stepsize), coming in zip(steps, run.bids[name][1:], strict=False):

                def excess(trial, row=(bid, allocation, stepsize), table=(outputs, costs)):
                    desired = table[0][np.argmax(trial * table[0] - table[1])]
                    return trial - row[0] - row[2] * (row[1] - desired)

                assert coming == approx(brentq(excess, -1e4, 1e4), abs=1e-8)


@pytest.mark.parametrize(
    ("case", "iterations"),
    [("case57_ieee__sad", 71), ("case118_ieee__api", 5), ("case300_ieee", 7), ("case500_goc", 100)],
)
def test_linear_costs_land(case, iterations):
    changes = {"initial_bids": "random", "stop": {"iterations": 5000, "relative_gap": 1e-4}}
    summary = bidadj.run(bidadj.load(f"pglib_opf_{case}", changes)).summary
    assert summary["stop_reason"] == "relative_gap" and summary["iterations"] <= iterations


def test_quadratic_costs_move_as_under_own_cost():
    implicit, own_cost = (
        bidadj.run(bidadj.load("case30", {"stepsize": kind})) for kind in ("implicit", "own_cost")
    )
    assert implicit.iterations.equals(own_cost.iterations)


@pytest.mark.slow
def test_the_papers_index_sets_each_claim_beside_what_the_run_found(cli):
    names = "ieee9", "ieee9_random_stepsizes", "ieee9_decaying_stepsizes", "ieee9_collusion"
    printed = cli("run", *(f"configs/{name}.yaml" for name in names), "--out", "all", "--report")
    assert "did not converge" not in printed.stdout
    index = Path("all/index.html").read_text("utf-8")
    figures = "Figure 2", "Figure 3(a)", "Figure 3(c)", "Figure 4"
    assert [index.index(each) for each in figures] == sorted(map(index.index, figures))
    assert index.count("The claim:") == index.count("Borne out: yes") == index.count("<img") == 4
    assert index.count("It arrives in iteration") == 2 and "does not stay above u_max" in index
    Path("slow.yaml").write_text(Path("configs/ieee9.yaml").read_text().replace("0.01\n", "0.05\n"))
    cli("run", "slow.yaml", "configs/ieee9_dc.yaml", "--out", "other", "--report", status=1)
    assert "Borne out: no" in Path("other/index.html").read_text("utf-8")
    changed = bidadj.load("configs/ieee9.yaml", {"stepsize": 0.2})
    assert changed.spec.repeats is None is bidadj.load("configs/ieee9_dc.yaml").spec.repeats


def test_a_grid_too_large_for_a_kept_problem_closes_the_same(monkeypatch):
    kept = bidadj.run("case30").summary["closing"]["dispatch"]
    monkeypatch.setattr(methods, "MOST_DENSE_CELLS", 0)
    assert bidadj.run("case30").summary["closing"]["dispatch"] == approx(kept, abs=1e-7)

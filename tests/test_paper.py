"""The paper's case and its errata. The values come from an independent program, or the paper."""

import numpy as np
import pytest
from pytest import approx
from support import play, scenario, values, wide

import bidadj
from bidadj.game.rule.guarantee import Guarantee

PRINTED_DISPATCH = [1.4268, 0.0732, 0.2703, 2.2297, 1.8987, 1.1013]
PRINTED_BIDS = [3.8139, 3.8139, 1.2459, 1.2459, 1.4652, 1.4652]
EQUILIBRIUM_PAYOFFS = [0.223943, 0.000509, 0.006209, 0.497169, 0.441636, 0.090959]


@pytest.mark.parametrize(
    ("name", "dispatch", "prices", "cost"),
    [
        ("ieee9", [1.42683, 0.07317, 1.89873, 1.10127], [3.81390, 1.46519], 11.970864),
        ("ieee9_dc", [1.58566, 0.25708, 1.76858, 0.88868], [3.84885, 1.43330], 12.787334),
        ("ieee9_printed_loads", [0.5, 0, 1.89873, 1.10127], [3.61, 1.46519], 8.251961),
    ],
)
def test_optimum(name, dispatch, prices, cost):
    found = bidadj.solve_opf(scenario(name))
    assert found.cost == approx(cost, abs=1e-6)
    dispatch = [*dispatch[:2], 0.27027, 2.22973, *dispatch[2:]]
    assert list(found.generators.dispatch) == approx(dispatch, abs=1e-5)
    assert list(found.buses.price[["1", "2", "3"]]) == approx(
        [prices[0], 1.24595, prices[1]], abs=1e-5
    )


def test_loads_that_only_the_transport_model_can_serve():
    loads = {"loads.7": 4, "loads.9": 1}
    assert bidadj.solve_opf(scenario("ieee9", loads)).generators.dispatch.sum() == approx(7)
    with pytest.raises(bidadj.InfeasibleError, match="bus 7 needs"):
        bidadj.solve_opf(scenario("ieee9_dc", loads))


@pytest.mark.parametrize("engine", ["merit", "cvxpy"])
def test_trajectory(engine):
    results = play("ieee9", {"engine": engine, "stop.iterations": 120})
    bids, distance = wide(results, "bid"), results.convergence.distance.to_numpy()
    assert wide(results, "allocation")[0] == approx([1.5, 0, 2.5, 0, 3, 0])
    assert bids[1] == approx([7.43780, 9.60860, 7.25672, 8.09856, 6.41821, 7.11037], abs=1e-5)
    assert bids[49] == approx([4.21679, 4.23349, 1.69279, 1.68066, 1.85843, 1.84574], abs=1e-5)
    assert distance[0] == approx(14.42073, abs=1e-5)
    assert 2 + np.flatnonzero(distance >= 1.35)[-1] == 45
    assert 1 + np.argmax(distance < 0.05) == 109


def test_a_constant_stepsize_stalls_and_own_cost_goes_on():
    constant = play("ieee9", {"stop.iterations": 5000}).convergence.distance
    assert 0.04 < constant[500:].max() <= 0.0452
    distance = play("ieee9_own_cost", {"stop.iterations": 100_000}).convergence.distance
    for iterations, about in ((100, 1e-2), (1000, 1e-3), (10_000, 1e-4), (100_000, 2e-5)):
        assert about / 2.5 < distance[iterations - 20 : iterations].mean() < about * 2.5


@pytest.mark.parametrize(("name", "entry"), [("random", 8), ("decaying", 11)])
def test_random_stepsizes(name, entry):
    runs = [play(f"ieee9_{name}_stepsizes", {"seed": seed}) for seed in range(20)]
    distances = np.array([each.convergence.distance for each in runs])
    assert 1 + np.argmax(distances < 1.35, axis=1).mean() == approx(entry, abs=1.5)
    if name == "random":
        assert distances[:, 250:].mean() == approx(0.16, abs=0.02)
    else:
        assert distances[:, 300:].max() <= 0.05


@pytest.mark.parametrize("bus", [1, 4, 5, 6, 7, 8, 9])
def test_erratum_1_the_printed_optimum_needs_one_more_unit_of_load(bus):
    printed = {5: 2, 7: 3, 9: 1}
    assert sum(PRINTED_DISPATCH) == approx(sum(printed.values()) + 1)
    found = bidadj.solve_opf(scenario("ieee9", {"loads": printed | {bus: printed.get(bus, 0) + 1}}))
    assert list(found.generators.dispatch) == approx(PRINTED_DISPATCH, abs=5e-5)
    assert list(found.generators.bid) == approx(PRINTED_BIDS, abs=5e-5)


def test_erratum_2_the_printed_radius_uses_a_load_of_6():
    printed, corrected = Guarantee(0.075, 0.1225, 6), Guarantee(0.075, 0.1225, 7)
    assert printed.stepsize(1.35) == approx(0.0101, abs=5e-5)
    assert printed.radius(1.35) == approx(1.3775, abs=5e-5)
    assert corrected.stepsize(1.35) == approx(0.0078634, abs=1e-7)
    theory = play().summary["theory"]
    assert (theory["r"], theory["radius"]) == approx((1.56703, 1.59869), abs=1e-5)
    assert theory["applies"] and theory["bound_held"]
    beyond = play("ieee9", {"stepsize": 0.075**2 / 0.1225}).summary["theory"]
    assert not beyond["applies"] and "no r exists" in beyond["reasons"][0]


def test_erratum_3_the_printed_bound_on_theta_gives_no_contraction():
    results = play("ieee9", {"disturbance": {"kind": "proportional", "factor": 0.1}})
    assert (1 - 0.01 / 0.245) / 6 > 0.1
    assert results.convergence.distance[99] == approx(2.0e3, rel=0.03)
    theory = results.summary["theory"]
    assert not theory["applies"]
    assert 2 * theory["theta_limit"] + 4 * theory["theta_limit"] ** 2 == approx(0.01 / 0.245)
    allowed = play("ieee9", {"disturbance": {"kind": "proportional", "factor": 0.015}})
    assert allowed.summary["theory"]["bound_held"]


def test_erratum_4_marginal_cost_bids_need_not_be_nash():
    printed = scenario("ieee9_printed_loads")
    at_prices = bidadj.check_equilibrium(printed, "prices")
    assert at_prices.efficient and at_prices.nash
    found = bidadj.check_equilibrium(printed, "marginal-costs")
    assert found.efficient and not found.nash
    g1 = found.summary["generators"]["g1"]
    wanted = {"payoff": 0.0275, "best_payoff": 0.1225, "gain": 0.095, "best_bid": 3.8}
    assert {key: g1[key] for key in wanted} == approx(wanted)


def test_erratum_5_the_stopping_rule_may_never_fire():
    results = play("ieee9", {"stop": {"iterations": 5000, "bid_change": 0.016}})
    assert results.summary["stop_reason"] == "iterations"
    assert results.convergence.bid_change.min() > 0.016


def test_erratum_6_collusion_beats_the_equilibrium_often_but_not_on_average():
    results = play("ieee9_collusion", {"stop.iterations": 4000})
    excess = wide(results, "payoff") - EQUILIBRIUM_PAYOFFS
    g1 = excess[2000:, 0]
    assert (g1 > 0).mean() == approx(0.8, abs=0.05)
    assert round(g1.max(), 2) == 0.05
    assert g1.mean() == approx(-0.04, abs=0.01)
    assert (excess[60:, [2, 4]] < 0).all()
    for name in ("g1", "g3", "g5"):
        assert results.summary["incentives"][name]["verdict"] == "none"
        assert "outsider_bids" in results.summary["incentives"][name]["needs"]


def test_erratum_7_the_ball_of_u_max_has_no_square_root():
    g1 = play("ieee9_collusion").summary["incentives"]["g1"]
    radius = (1 + 0.01 / 0.245) * 1.56703
    assert g1["radius"] == approx(radius, abs=1e-5)
    assert g1["u_max_upper"] == approx((3.8139 + radius - 3.5) ** 2 / 0.44, abs=1e-3)


def test_equilibrium_payoffs_and_best_responses_to_the_first_bids():
    assert list(bidadj.check_equilibrium(scenario()).generators.payoff) == approx(
        EQUILIBRIUM_PAYOFFS, abs=1e-6
    )
    first = values(play("ieee9", {"stop.iterations": 1}).summary["final"]["bids"])
    assert list(bidadj.check_equilibrium(scenario(), first).generators.best_payoff) == approx(
        [9.58425, 8.928, 15.49275, 16.39675, 18.4737, 15.2775]
    )


def test_the_cartel_and_the_capacity_limit_pay():
    cartel = play("ieee9_cartel")
    assert wide(cartel, "payoff")[:, 0] == approx(144.5025)
    g1 = cartel.summary["incentives"]["g1"]
    assert (g1["verdict"], g1["buses_without_follower"]) == ("incentive", ["1"])
    g1 = play("ieee9_capacity").summary["incentives"]["g1"]
    assert (g1["verdict"], g1["radius_source"]) == ("incentive", "measured")
    assert g1["mean_payoff"] == approx(20 * 1 - 0.11 - 3.5)

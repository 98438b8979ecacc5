"""One suite for every engine."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracle import Oracle, random_market, rescaled, seeds
from pytest import approx
from support import CONFIGS, one_bus

import bidadj
from bidadj.clearing import highs
from bidadj.clearing.engine import choose_engine

EVERY_ENGINE = pytest.mark.parametrize(
    ("model", "name"),
    [("transport", "merit"), ("transport", "cvxpy"), ("dc", "highs"), ("dc", "cvxpy")],
)


def build(name, source, overrides=None):
    system = bidadj.load(source, overrides).timeline.opening.system
    engine = choose_engine(name, [system])(system)
    assert engine.name == name
    return engine, system


@EVERY_ENGINE
@given(random=seeds, power=st.sampled_from([1, 1e-6, 1e9]), price=st.sampled_from([1, 1e-9, 1e9]))
def test_gives_a_cheapest_feasible_vertex(model, name, random, power, price):
    market = random_market(random, model)
    oracle, (engine, _) = Oracle(market), build(name, rescaled(market, power))
    for levels in (1, 3, 3, 1000):  # few levels make many ties
        bids = random.integers(levels, size=oracle.count) / levels
        allocation = engine.clear(price * bids) / power
        assert oracle.allows(allocation)
        assert bids @ allocation == approx(oracle.payment(bids), abs=1e-7)
        # With free flows around a loop, a vertex of outputs and flows need not be one of outputs.
        if name != "cvxpy":
            assert oracle.is_vertex(allocation, random)


@EVERY_ENGINE
@given(random=seeds)
def test_follows_changing_loads_and_survives_those_it_cannot_serve(model, name, random):
    market = random_market(random, model)
    oracle, (engine, _) = Oracle(market), build(name, market)
    for _ in range(5):
        bids, loads = random.random(oracle.count), oracle.loads * random.uniform(0, 2)
        if (payment := oracle.payment(bids, loads)) is None:
            with pytest.raises(bidadj.InfeasibleError):
                engine.clear(bids, loads)
        else:
            allocation = engine.clear(bids, loads)
            assert oracle.allows(allocation, loads)
            assert bids @ allocation == approx(payment, abs=1e-7)
    assert bids @ engine.clear(bids) == approx(oracle.payment(bids), abs=1e-7)


@EVERY_ENGINE
def test_a_tie_is_not_shared(model, name):
    engine, _ = build(name, CONFIGS / "ieee9.yaml", {"network.model": model})
    allocation = engine.clear(np.array([3.0, 3, 1, 1, 2, 2])).reshape(3, 2)
    assert (allocation.min(axis=1) == 0).all()
    assert name != "merit" or (allocation[:, 1] == 0).all()


@pytest.mark.parametrize(("model", "name"), [("transport", "merit"), ("dc", "highs")])
@pytest.mark.parametrize(
    "case",
    [
        "case70da",  # islands
        "pglib_opf_case3_lmbd__sad",  # angle limits
        "pglib_opf_case118_ieee__api",
        "pglib_opf_case300_ieee",  # a phase shift, negative loads and a negative reactance
        "pglib_opf_case500_goc",
        "pglib_opf_case1803_snem",  # zero reactances
    ],
)
def test_pays_what_the_reference_pays_on_real_grids(model, name, case):
    engine, system = build(name, case, {"network.model": model})
    reference, _ = build("cvxpy", case, {"network.model": model})
    for bids in np.random.default_rng(0).uniform(1, 50, (3, len(system.generators))):
        allocation = engine.clear(bids)
        assert allocation.sum() == approx(system.loads.sum(), rel=1e-9)
        assert bids @ allocation == approx(bids @ reference.clear(bids), rel=1e-8)


def test_merit_does_not_drift_in_a_million_clearings():
    changes = {"network.model": "transport", "network.split": 2, "output.every": 50_000}
    noise = {"kind": "gaussian", "std": 1}
    changes |= {"disturbance": noise, "stepsize": 0.05, "stop.iterations": 1_000_000}
    loaded = bidadj.load("pglib_opf_case30_ieee", changes)
    system = loaded.timeline.opening.system
    for _, rows in bidadj.run(loaded).iterations.groupby("iteration"):
        fresh = choose_engine("merit", [system])(system)
        assert list(fresh.clear(rows.bid.to_numpy(copy=True))) == list(rows.allocation)


@given(random=seeds, price=st.sampled_from([1, 1e-9, 1e9]))
def test_a_remembered_vertex_is_what_a_solve_gives(random, price):
    market = random_market(random, "dc")
    (engine, system), (solver, _) = build("highs", market), build("highs", market)
    loads, centre = system.loads.copy(), random.random(len(system.generators))
    for spread in (1, 1e-2, 1e-5):
        for bids in price * (centre.round(1) + spread * random.random((60, len(centre)))):
            assert engine.clear(bids) == approx(solver.clear(bids, loads), abs=1e-7)


def test_highs_does_not_drift_in_a_million_clearings(monkeypatch):
    monkeypatch.setattr(highs, "SMALL", 0)  # so that every clearing is a solve
    engine, system = build("highs", CONFIGS / "ieee9_dc.yaml")
    reference = choose_engine("cvxpy", [system])(system)
    for block in np.random.default_rng(0).uniform(1, 5, (10, 100_000, 6)):
        for bids in block:
            allocation = engine.clear(bids)
        assert allocation == approx(reference.clear(bids), abs=1e-9)


def test_reactances_that_cancel_go_to_the_reference_engine():
    lines = [{"from": 1, "to": 2, "reactance": x, "limit": 1} for x in (0.1, -0.1)]
    generators = [{"bus": bus, "cost": {"a": 1, "c": bus}} for bus in (1, 2)]
    market = {"network": {"model": "dc", "lines": lines}, "loads": {2: 1}, "generators": generators}
    summary = bidadj.run(market | {"stop": {"iterations": 3}}).summary
    assert (summary["engine"], summary["final"]["allocation"]) == ("cvxpy", {"g1": 0, "g2": 1})
    with pytest.raises(bidadj.InputError, match="Use auto or cvxpy"):
        bidadj.run(market | {"engine": "highs"})


@EVERY_ENGINE
def test_an_idle_bid_of_a_billion_does_not_blur_the_others(model, name):
    generators = [{"cost": {"c": 1}, "max": 10}] * 3
    engine, _ = build(name, one_bus(10, *generators), {"network.model": model})
    for order in ([0, 1], [1, 0], [0, 1]):
        allocation = engine.clear(np.r_[np.array([30, 30 + 1e-6])[order], 1e9])
        assert list(allocation) == [*np.array([10, 0])[order], 0]


@EVERY_ENGINE
def test_a_minimum_that_cannot_be_reached_costs_no_precision(model, name):
    tie_line = {"cost": {"c": 1}, "min": -1e14, "max": 1e14}
    market = one_bus(0.7, tie_line, {"cost": {"c": 1}, "max": 1.1})
    engine, _ = build(name, market, {"network.model": model})
    assert engine.clear(np.array([2.0, 1])) == approx([-0.4, 1.1], abs=1e-12)
    assert engine.clear(np.array([1.0, 2])) == approx([0.7, 0], abs=1e-12)

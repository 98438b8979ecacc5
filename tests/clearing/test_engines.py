"""One suite for every engine."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import Oracle, degenerate_market, random_market, rescaled, seeds
from pytest import approx
from support import CONFIGS, one_bus

import bidadj
from bidadj.clearing.engines import programme as dc_programme
from bidadj.clearing.engines.choice import choose_engine

EVERY_ENGINE = pytest.mark.parametrize(
    ("model", "name"),
    [
        ("transport", "merit"),
        ("transport", "active_set"),
        ("transport", "cvxpy"),
        ("dc", "active_set"),
        ("dc", "simplex"),
        ("dc", "highs"),
        ("dc", "cvxpy"),
    ],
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
        allocation = engine.clear_bids(price * bids) / power
        assert oracle.allows(allocation)
        assert bids @ allocation == approx(oracle.payment(bids), abs=1e-7)
        # With free flows around a loop, a vertex of outputs and flows need not be one of outputs.
        if name != "cvxpy" and (model, name) != ("transport", "active_set"):
            assert oracle.is_vertex(allocation, random)
    assert not engine.handed_over


@EVERY_ENGINE
@given(random=seeds)
def test_follows_changing_loads_and_survives_those_it_cannot_serve(model, name, random):
    market = random_market(random, model)
    oracle, (engine, _) = Oracle(market), build(name, market)
    for _ in range(5):
        bids, loads = random.random(oracle.count), oracle.loads * random.uniform(0, 2)
        if (payment := oracle.payment(bids, loads)) is None:
            with pytest.raises(bidadj.InfeasibleError):
                engine.clear_bids(bids, loads)
        else:
            allocation = engine.clear_bids(bids, loads)
            assert oracle.allows(allocation, loads)
            assert bids @ allocation == approx(payment, abs=1e-7)
    assert bids @ engine.clear_bids(bids) == approx(oracle.payment(bids), abs=1e-7)


@EVERY_ENGINE
@given(random=seeds, make=st.sampled_from([random_market, degenerate_market]))
def test_its_prices_support_its_allocation(model, name, random, make):
    market = make(random, model)
    oracle, (engine, system) = Oracle(market), build(name, market)
    for levels, scale in ((1, 1), (3, 1), (3, 0.5), (1000, 1), (1000, 1), (3, 1)):
        bids, loads = random.integers(-1, levels, size=oracle.count) / levels, scale * oracle.loads
        if (payment := oracle.payment(bids, loads)) is not None:
            allocation = engine.clear_bids(bids, None if scale == 1 else loads)
            margin = engine.prices()[system.buses] - bids
            assert allocation[margin > 1e-9] == approx(system.maximum[margin > 1e-9], abs=1e-9)
            assert allocation[margin < -1e-9] == approx(system.minimum[margin < -1e-9], abs=1e-9)
            assert oracle.least_with_free_trade(
                bids, np.nan_to_num(engine.prices()), loads
            ) == approx(payment, abs=1e-7)


@pytest.mark.parametrize(
    ("model", "name"),
    [("transport", "merit"), ("transport", "active_set"), ("dc", "simplex"), ("dc", "active_set")],
)
@settings(max_examples=40)
@given(random=seeds)
def test_compiled_code_chooses_among_open_prices_as_the_reference_does(model, name, random):
    market = degenerate_market(random, model)
    (engine, system), (reference, _) = build(name, market), build("cvxpy", market)
    for _ in range(4):
        bids = random.integers(-1, 4, system.columns).astype(float)
        engine.clear_bids(bids), reference.clear_bids(bids)
        assert engine.prices() == approx(reference.prices(), abs=1e-7, nan_ok=True)
    assert not engine.handed_over or name == "merit"


@EVERY_ENGINE
def test_a_tie_is_not_shared(model, name):
    engine, _ = build(name, CONFIGS / "ieee9.yaml", {"network.model": model})
    allocation = engine.clear_bids(np.array([3.0, 3, 1, 1, 2, 2])).reshape(3, 2)
    assert (allocation.min(axis=1) == 0).all()
    assert name != "merit" or (allocation[:, 1] == 0).all()


@pytest.mark.parametrize(
    ("model", "name"), [("transport", "merit"), ("dc", "simplex"), ("dc", "highs")]
)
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
    for bids in np.random.default_rng(0).uniform(1, 50, (3, system.columns)):
        allocation = engine.clear_bids(bids)
        assert allocation.sum() == approx(system.loads.sum(), rel=1e-9)
        assert bids @ allocation == approx(bids @ reference.clear_bids(bids), rel=1e-8)


@pytest.mark.slow
def test_merit_does_not_drift_in_a_million_clearings():
    changes = {"network.model": "transport", "network.split": 2, "output.every": 50_000}
    noise = {"kind": "gaussian", "std": 1}
    changes |= {"disturbance": noise, "stepsize": 0.05, "stop.iterations": 1_000_000}
    loaded = bidadj.load("pglib_opf_case30_ieee", changes)
    system = loaded.timeline.opening.system
    for _, rows in bidadj.run(loaded).iterations.groupby("iteration"):
        fresh = choose_engine("merit", [system])(system)
        assert list(fresh.clear_bids(rows.bid.to_numpy(copy=True))) == list(rows.allocation)


@given(random=seeds, price=st.sampled_from([1, 1e-9, 1e9]))
def test_a_remembered_vertex_is_what_a_solve_gives(random, price):
    market = random_market(random, "dc")
    (engine, system), (solver, _) = build("highs", market), build("highs", market)
    loads, centre = system.loads.copy(), random.random(system.columns)
    for spread in (1, 1e-2, 1e-5):
        for bids in price * (centre.round(1) + spread * random.random((60, len(centre)))):
            assert engine.clear_bids(bids) == approx(solver.clear_bids(bids, loads), abs=1e-7)


@pytest.mark.slow
def test_simplex_does_not_drift_in_a_million_clearings():
    changes = {"disturbance": {"kind": "gaussian", "std": 3}, "stepsize": 0.05}
    changes |= {"output.every": 50_000, "stop.iterations": 1_000_000}
    results = bidadj.run(bidadj.load("pglib_opf_case24_ieee_rts__api", changes))
    reference, system = build("cvxpy", "pglib_opf_case24_ieee_rts__api")
    assert (results.summary["engine"], results.summary["handed_to_highs"]) == ("simplex", 0)
    for _, rows in results.iterations.groupby("iteration"):
        bids = rows.bid.to_numpy(copy=True)
        assert bids @ rows.allocation == approx(bids @ reference.clear_bids(bids), rel=1e-12)
        assert rows.allocation.sum() == approx(system.loads.sum(), rel=1e-12)


@pytest.mark.parametrize("part", ["entries", "rows"])
def test_a_spoilt_tableau_gives_no_wrong_answer(part):
    (engine, system), (reference, _) = (
        build(name, "pglib_opf_case118_ieee__api") for name in ("simplex", "highs")
    )
    random = np.random.default_rng(0)
    for bids in random.uniform(1, 50, (20, system.columns)):
        assert bids @ engine.clear_bids(bids) == approx(bids @ reference.clear_bids(bids), rel=1e-9)
        spoilt = getattr(engine.state.tableau, part)[1:]
        with np.errstate(all="ignore"):  # rows that are not in use hold anything
            spoilt *= random.uniform(0.999, 1.001, spoilt.shape)
    assert (engine.handed_over > 0) == (part == "rows")


def test_what_the_compiled_engine_cannot_clear_goes_to_highs_and_is_counted(monkeypatch):
    scenario = bidadj.load(CONFIGS / "ieee9_dc.yaml")
    wanted = bidadj.run(scenario)
    monkeypatch.setattr(dc_programme, "MOST_CELLS", 0)  # so no line has room for a row
    found = bidadj.run(scenario)
    assert wanted.summary["handed_to_highs"] == 0 < found.summary["handed_to_highs"]
    assert list(found.iterations.bid) == approx(list(wanted.iterations.bid))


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
        allocation = engine.clear_bids(np.r_[np.array([30, 30 + 1e-6])[order], 1e9])
        assert list(allocation) == [*np.array([10, 0])[order], 0]


@EVERY_ENGINE
def test_a_minimum_that_cannot_be_reached_costs_no_precision(model, name):
    tie_line = {"cost": {"c": 1}, "min": -1e14, "max": 1e14}
    market = one_bus(0.7, tie_line, {"cost": {"c": 1}, "max": 1.1})
    engine, _ = build(name, market, {"network.model": model})
    assert engine.clear_bids(np.array([2.0, 1])) == approx([-0.4, 1.1], abs=1e-12)
    assert engine.clear_bids(np.array([1.0, 2])) == approx([0.7, 0], abs=1e-12)

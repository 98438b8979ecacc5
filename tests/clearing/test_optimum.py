"""The DC-OPF, and what is said when there is none."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracle import Oracle, cost, models, random_market, rescaled, seeds
from pytest import approx
from support import scenario, values

import bidadj
from bidadj.clearing.optimum import optimum
from bidadj.clearing.solvers import methods as solvers


@given(random=seeds, model=models, power=st.sampled_from([1, 1e-6, 1e8]))
def test_the_optimum_carries_its_own_certificate(random, model, power):
    """A dispatch is optimal if, at some bids, the ISO can choose it and each generator wants it."""
    market = random_market(random, model)
    oracle, found = Oracle(market), bidadj.solve_opf(rescaled(market, power)).summary
    dispatch, bids = values(found["dispatch"]) / power, values(found["bids"])
    assert oracle.allows(dispatch)
    assert bids @ dispatch == approx(oracle.payment(bids), abs=1e-6)
    costs = [cost(each, x) for each, x in zip(market["generators"], dispatch, strict=True)]
    assert found["cost"] / power == approx(sum(costs), abs=1e-7)
    for n, generator in enumerate(market["generators"]):
        for other in np.clip(dispatch[n] + np.array([-1, -1e-3, 1e-3, 1]), *oracle.bounds[n]):
            assert bids[n] * (other - dispatch[n]) <= cost(generator, other) - costs[n] + 1e-8


def test_a_price_is_what_more_load_costs():
    found = bidadj.solve_opf(scenario("ieee9_dc"))
    for bus, (load, price) in found.buses.iterrows():
        more = bidadj.solve_opf(scenario("ieee9_dc", {f"loads.{bus}": load + 1e-5}))
        assert (more.cost - found.cost) / 1e-5 == approx(price, abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"loads.7": 5}, "bus 7 needs 1 more than lines 6-7 and 7-8 can bring"),
        ({f"generators.g{n}.max": 1 for n in range(1, 7)}, "need 1 more than .* \\(capacity 6\\)"),
        ({"generators.g1.min": 4}, "minimum of generator g1 leaves 1.5 more at bus 1 .* line 1-4"),
        ({"network.buses": ["far"], "loads.far": 2}, "bus far needs 2, and no line leads there"),
        ({"events": [{"at": 9, "loads": {7: 5}}]}, "from iteration 9, .* bus 7 needs 1 more"),
    ],
)
def test_infeasibility_is_explained(changes, message):
    with pytest.raises(bidadj.InfeasibleError, match=message):
        bidadj.run(scenario("ieee9", changes))


def failing(problem):
    raise cp.SolverError


def test_a_second_solver_steps_in(monkeypatch):
    monkeypatch.setattr(solvers, "FOR_QUADRATIC", (failing, solvers.FOR_QUADRATIC[-1]))
    found = optimum.solve_problem.__wrapped__(scenario().timeline.opening.problem)
    assert found.cost == approx(11.970864, abs=1e-6)


def test_an_inaccurate_answer_is_a_failure_and_not_infeasibility(monkeypatch):
    methods = failing, lambda problem: problem.solve(cp.CLARABEL, max_iter=2)
    monkeypatch.setattr(solvers, "FOR_QUADRATIC", methods)
    with pytest.raises(bidadj.SolverError, match="no solver reached an accurate optimum"):
        optimum.solve_problem.__wrapped__(scenario().timeline.opening.problem)

"""Identical bidders fare alike."""

import numpy as np
import pytest
from hypothesis import given
from oracle import Oracle, degenerate_market, models, seeds
from pytest import approx
from support import one_bus, play, values, wide

import bidadj

TWIN = {"cost": {"a": 0.1, "c": 4}, "max": 80}
EVERY_ENGINE = pytest.mark.parametrize(
    ("model", "engine"), [("transport", "merit"), ("dc", "highs"), ("dc", "cvxpy")]
)


def tied(model, engine, bid=9, **keys):
    strategy = {"generators": ["g1", "g2", "g3"], "kind": "fixed", "bid": bid} | keys
    market = one_bus(60, TWIN, TWIN, TWIN, strategies=[strategy], stop={"iterations": 300})
    return bidadj.load(market, {"network.model": model, "engine": engine})


@EVERY_ENGINE
@pytest.mark.parametrize("bid", [0, 9, 9e6])
def test_each_of_three_equal_bids_wins_a_third_of_the_time(model, engine, bid):
    allocation = wide(bidadj.run(tied(model, engine, bid)), "allocation")
    assert set(allocation.ravel()) == {0, 60}
    assert allocation.mean(axis=0) == approx([20, 20, 20], abs=5)


def test_the_lots_are_the_same_on_every_engine():
    runs = [bidadj.run(tied(*each)) for each in (("transport", "merit"), ("dc", "highs"))]
    assert (wide(runs[0], "allocation") == wide(runs[1], "allocation")).all()


@EVERY_ENGINE
def test_no_one_regrets_not_making_the_bid_that_it_made(model, engine):
    incentives = bidadj.run(tied(model, engine, 12, regret=[12, 14])).summary["incentives"]
    assert [each["regret"]["total"] for each in incentives.values()] == [0, 0, 0]


def test_identical_learners_get_equal_shares_over_seeds():
    learners = {"generators": ["g1", "g2", "g3"], "kind": "q_learning", "grid": [11, 12, 14]}
    market = one_bus(60, TWIN, TWIN, TWIN, strategies=[learners], stop={"iterations": 1000})
    runs = [bidadj.run(market | {"seed": seed}).summary for seed in range(12)]
    shares = np.mean([values(each["accounts"]["allocation"]) for each in runs], axis=0)
    assert shares == approx([20, 20, 20], abs=5)


def test_ties_go_by_the_list_unless_someone_plays_a_strategy():
    assert play().summary["ties"] == "listed"
    assert play("ieee9_deviant").summary["ties"] == "random"
    assert play("ieee9_deviant", {"market.ties": "listed"}).summary["ties"] == "listed"


@given(random=seeds, model=models)
def test_a_drawn_allocation_is_a_cheapest_vertex(random, model):
    market = degenerate_market(random, model)
    oracle = Oracle(market)
    results = bidadj.run(market | {"market": {"ties": "random"}, "stop": {"iterations": 3}})
    for bids, allocation in zip(wide(results, "bid"), wide(results, "allocation"), strict=True):
        assert bids @ allocation == approx(oracle.payment(bids), abs=1e-6)
        assert oracle.is_vertex(allocation, random)

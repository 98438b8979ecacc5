"""Best responses stay exact under each settlement, with caps, demand curves and lost load."""

import numpy as np
import pytest
from hypothesis import given, settings
from oracle import models, ruled_market, seeds
from pytest import approx
from support import one_bus, scenario

import bidadj
from bidadj.auction.auction import Auction
from bidadj.clearing.engines.choice import choose_engine
from bidadj.responses.unit import UnitResponder


@pytest.mark.parametrize("settlement", ["pay_as_bid", "nodal", "uniform"])
@settings(max_examples=15)
@given(random=seeds, model=models)
def test_no_bid_beats_the_best_response_and_one_beside_it_comes_near(settlement, random, model):
    changes = {"market.settlement": settlement}
    market = bidadj.load(ruled_market(random, model), changes).timeline.opening
    auction = Auction(market, choose_engine("auto", [market.system]))
    bids, n = (
        random.uniform(0.2, 5.8, market.book.bidders),
        int(random.integers(market.book.bidders)),
    )

    def earned(bid):
        trial = np.where(np.arange(len(bids)) == n, bid, bids)
        sale = auction.hold(market.flat_offers(trial))
        return sale.payoff[n], sale.allocation[n]

    best = UnitResponder(auction).best_bid(market.flat_offers(bids), n)
    if best.payoff == np.inf:
        assert earned(2e4)[0] > earned(1e4)[0] + 1
        return
    for bid in market.rules.allowed(np.linspace(-1, 9, 41)):
        assert earned(bid)[0] <= best.payoff + 1e-6
    (below, more), (above, less) = (earned(best.bid + nudge) for nudge in (-1e-6, 1e-6))
    if min(abs(best.allocation - more), abs(best.allocation - less)) < 1e-4:  # or a tie is shared
        assert max(below, above) == approx(best.payoff, abs=1e-3)


def test_the_capacity_duopoly():
    assert bidadj.check_equilibrium(scenario("duopoly"), [100, 52]).nash
    undercut = bidadj.check_equilibrium(scenario("duopoly"), [100, 53])
    assert not undercut.nash and list(undercut.generators.gain) == approx([50, 0])
    as_bid = scenario("duopoly", {"market.settlement": "pay_as_bid"})
    for bids in ([100, 52], [100, 100], [52, 52], [20, 20]):
        found = bidadj.check_equilibrium(as_bid, bids)
        assert not found.nash and not found.generators.pivotal.any()


def test_a_monopolist_facing_a_demand_curve_bids_halfway_up_it():
    market = one_bus(0, {"cost": {"c": 20}}, demand={1: {"intercept": 100, "slope": 0.5}})
    found = bidadj.check_equilibrium(market).generators.loc["g1"]
    assert (found.best_bid, found.best_allocation, found.gain) == approx((60, 80, 3200))
    assert bidadj.check_equilibrium(market, [60]).nash


def test_at_nodal_prices_a_minimum_is_no_licence_to_charge():
    units = {"cost": {"c": 30}, "min": 10, "max": 90}, *2 * [{"cost": {"c": 20}, "max": 90}]
    assert bidadj.check_equilibrium(one_bus(50, *units, market={"settlement": "nodal"})).nash

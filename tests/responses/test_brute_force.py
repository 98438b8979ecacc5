"""No offer on a grid beats a best response, and clearing it again gives its payoff."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from oracle import models, ruled_market, seeds
from pytest import approx

import bidadj
from bidadj.auction.auction import Auction
from bidadj.model.offers import BID, CAPACITY, SLOPE
from bidadj.responses.firm import Responder
from bidadj.studies.run.preparation import engine_of

FORMATS = [
    ("quantity", "nodal"),
    ("supply_function", "nodal"),
    ("free", "nodal"),
    ("price_capacity", "nodal"),
    ("price_capacity", "pay_as_bid"),
]


def random_game(random, model, offers, settlement):
    written = ruled_market(random, model)
    written["market"] |= {"offers": offers, "settlement": settlement, "lost_load": 7}
    scenario = bidadj.load(written)
    market = scenario.timeline.opening
    units, count, drawn = market.units, market.book.bidders, market.true_offers
    most = np.minimum(market.system.capacity[:count], 4)
    capacities = units.minimum + (most - units.minimum) * random.uniform(0.3, 1.3, count)
    capacities = np.maximum(capacities, np.minimum(units.maximum, 0))
    drawn[:, :count] = random.uniform(0.2, 5.8, count), random.uniform(0, 3, count), capacities
    return Auction(market, engine_of(scenario, [market])), market.in_format(drawn)


def on_a_grid(auction, offers, units, points):
    """The best joint payoff."""
    market, best = auction.market, -np.inf
    places = [(number, n) for number in market.rules.format.chosen for n in units]
    each = max(2, round(points ** (1 / len(places))))
    ranges = {
        BID: lambda n: np.linspace(-1.013, 7.1, each),
        SLOPE: lambda n: np.geomspace(0.03, 40, each),
        CAPACITY: lambda n: np.linspace(
            market.system.minimum[n], min(market.system.capacity[n], 6), each
        ),
    }
    for values in product(*(ranges[number](n) for number, n in places)):
        trial = offers.copy()
        trial[tuple(zip(*places, strict=True))] = values
        try:
            best = max(best, auction.payoffs(market.in_format(trial))[units].sum())
        except bidadj.InfeasibleError:
            continue
    return best


def check(random, model, offers, settlement, size):
    auction, profile = random_game(random, model, offers, settlement)
    try:
        auction.hold(profile)
    except bidadj.InfeasibleError:
        return None
    units = np.sort(random.choice(auction.market.book.bidders, size, replace=False))
    reply = Responder(auction).best(profile, units)
    if reply.payoff == np.inf:
        assert (
            auction.market.rules.price_cap == np.inf or SLOPE in auction.market.rules.format.chosen
        )
        assert reply.allocation.max() > 0
        return reply
    assert on_a_grid(auction, profile, units, 64) <= reply.upper_bound + 1e-4
    assert reply.upper_bound == reply.payoff or not reply.exact
    if offers != "price":
        profile[:, units] = reply.offers
        assert (auction.market.in_format(profile) == profile).all()
        assert auction.payoffs(profile)[units].sum() == approx(reply.payoff, abs=1e-5)
    return reply


@pytest.mark.parametrize("offers, settlement", [*FORMATS, ("price_capacity", "uniform")])
@settings(max_examples=8)
@given(random=seeds, model=models)
def test_one_unit(offers, settlement, random, model):
    reply = check(random, model, offers, settlement, 1)
    assert reply is None or reply.exact


@pytest.mark.parametrize("offers, settlement", [*FORMATS, ("price", "pay_as_bid")])
@settings(max_examples=4)
@given(random=seeds, model=models)
def test_a_firm(offers, settlement, random, model):
    reply = check(random, model, offers, settlement, 2)
    assert reply is None or reply.payoff <= reply.upper_bound

"""A table of the auction, against holding it for each order of the tied units."""

from itertools import permutations, product

import numpy as np
import pytest
from pytest import approx
from support import one_bus

import bidadj
from bidadj.auction.auction import Auction
from bidadj.auction.tables import tabulator
from bidadj.auction.tables.filling import PAYOFF
from bidadj.auction.tables.tabulator import Figure, Menu, Tabulator
from bidadj.clearing.engines.choice import choose_engine


def table_of(market, engine, bids):
    count = market.book.bidders
    offers = np.array([[bid, 0, np.nan] for bid in bids])[:, :, None]
    menus = [
        Menu(np.array([n]), np.nan_to_num(offers, nan=market.system.maximum[n]))
        for n in range(count)
    ]
    figures = [Figure(PAYOFF, [n]) for n in range(count)]
    return Tabulator(market, engine, market.system.offers(np.zeros(count))).table(menus, figures)


@pytest.mark.parametrize("settlement", ["pay_as_bid", "nodal", "uniform"])
@pytest.mark.parametrize(
    "model, name", [("transport", "merit"), ("dc", "simplex"), ("dc", "highs")]
)
def test_a_tie_pays_its_mean_over_the_orders(monkeypatch, settlement, model, name):
    monkeypatch.setattr(tabulator, "CHUNKS", (3, 3))  # so that every thread has some
    units = [
        {"bus": bus, "max": most, "cost": {"c": 1}}
        for bus, most in ((1, 9), (1, 5), (2, 7), (2, 3))
    ]
    written = {"generators": units, "loads": {1: 4, 2: 9}, "market": {"settlement": settlement}}
    written["network"] = {
        "model": model,
        "lines": [{"from": 1, "to": 2, "limit": 4, "reactance": 1}],
    }
    market = bidadj.load(written).timeline.opening
    engine = choose_engine(name, [market.system])
    table, auction = table_of(market, engine, [2, 3]), Auction(market, engine)
    for profile in product(range(2), repeat=4):
        offers = market.system.offers(2.0 + np.array(profile))
        orders = [
            auction.hold(offers, lots=np.array(each) / 4).payoff.copy()
            for each in permutations(range(4))
        ]
        assert table[(slice(None), *profile)] == approx(np.mean(orders, axis=0))


def test_many_equal_units_share_a_tie_equally():
    market = bidadj.load(one_bus(20, *[{"max": 6, "cost": {"c": 1}}] * 8)).timeline.opening
    assert table_of(market, choose_engine("auto", [market.system]), [3]).ravel() == approx([5] * 8)

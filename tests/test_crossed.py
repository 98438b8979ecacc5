"""What always holds, whichever features meet. A new feature joins `markets.round_market`.

`CROSSED_MARKETS=2000 pytest tests/test_crossed.py` runs it long.
"""

import contextlib
import os
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from markets import backwards, in_other_units, one_of, round_market
from oracle import cost
from pytest import approx
from support import seeds

import bidadj
from bidadj.auction.auction import Auction
from bidadj.clearing.engines.choice import choose_engine, engines_for
from bidadj.model.offers import BID, CAPACITY, PLURALS, SLOPE
from bidadj.scenario.timeline.solving import solved

MARKETS = int(os.environ.get("CROSSED_MARKETS", "60"))
FOUND_FAULTS = [
    104,
    209,
    924,
    1665,
    1671,
    1791,
    1844,
    1881,
    1899,
]  # seeds of the long run that once failed
FOUND_WITH_DESIGNS = [238, 240, 264, 274, 279, 334, 546, 608, 760, 783, 1342]
BESIDE = 1e-4  # how far from a cost or a corner the brute force tries
HAIR = 3e-8  # settles a tie, and is less than the margin by which a best bid near 1 avoids one
MONEY = 2e-3  # where costs and outputs are in tens
MOST_TRIALS = 400


class Case:
    """A drawn market, the engine that it names, and a profile of offers in round numbers."""

    def __init__(self, seed, with_designs=False):
        self.random = random = np.random.default_rng(seed)
        self.market = None
        while self.market is None:
            self.written = round_market(random, with_designs)
            with contextlib.suppress(bidadj.InfeasibleError):
                self.market = solved(bidadj.load(self.written).timeline, 0).market
        market, self.names = self.market, self.market.book.names
        has_slopes = (
            not market.rules.format.has_paper_rule or "elasticity" in self.written["market"]
        )
        self.engines = engines_for([market.system], has_slopes)
        self.written["engine"] = self.engines[0] if seed % 8 else one_of(random, self.engines)
        self.auction = self.auction_on(self.engines[0])
        count = len(self.names)
        own = market.costs.linear[:count]
        bids = random.choice([*own, *own + 1, 0, 20, 50], count)
        capacities = market.book.maximum[:count] - random.choice([0, 0, 2, 10, 20], count)
        slopes = random.choice([0, 0, 0.5, 1, 2], count)
        offers = market.true_offers
        offers[:, :count] = bids, slopes, capacities
        self.offers = market.in_format(offers)

    def auction_on(self, engine):
        return Auction(self.market, choose_engine(engine, [self.market.system]))

    def by_unit(self, values):
        """A unit of several steps has a list."""
        steps = {unit: values[own].tolist() for unit, own in self.market.book.columns_of.items()}
        return {unit: each if len(each) > 1 else each[0] for unit, each in steps.items()}

    def check(self, written=None, power=1, price=1):
        factors = {BID: price, SLOPE: price / power, CAPACITY: power}
        given = {
            PLURALS[number]: self.by_unit(factors[number] * self.offers[number])
            for number in self.market.rules.format.chosen
        }
        return bidadj.check_equilibrium(written or self.written, **given, time_limit=10)

    def earned(self, offers, units, auction=None):
        """The least and the most that these units earn, as their ties go one way or the other."""
        totals = []
        for shifts in product((-HAIR, HAIR), repeat=len(units)):
            shifted = offers.copy()
            is_flat = offers[SLOPE, units] == 0
            shifted[BID, units] += is_flat * np.multiply(shifts, np.linspace(1, 0.7, len(units)))
            for steps in self.market.book.columns_of.values():  # which stay in their order
                shifted[BID, steps] = np.maximum.accumulate(shifted[BID, steps])
            try:
                totals.append((auction or self.auction).payoffs(shifted)[units].sum())
            except bidadj.InfeasibleError:
                return -np.inf, -np.inf
        return min(totals), max(totals)

    def trials(self, units):
        """Offers on a grid, and just beside every rival's bid, cost and corner."""
        market, offers, rules = self.market, self.offers, self.market.rules
        limits = market.system.minimum, offers[CAPACITY]
        prices = np.r_[
            *(offers[BID] + offers[SLOPE] * limit for limit in limits),
            market.costs.slopes,
            rules.price_floor,
            min(rules.price_cap, 500),
            np.arange(0, 62, 4),
        ]
        outputs = np.arange(-20, 81, 2)
        values = {
            BID: np.unique(rules.allowed(np.add.outer(prices, [-BESIDE, BESIDE]))),
            SLOPE: np.r_[0, np.geomspace(0.01, 1e4, 80)],
            CAPACITY: np.add.outer(outputs, [-BESIDE, 0, BESIDE]).ravel(),
        }
        places = [(number, n) for number in rules.format.chosen for n in units]
        if len(places) == 1:
            choices = values[rules.format.moved][:, None]
        else:
            drawn = [self.random.choice(values[number], MOST_TRIALS) for number, _ in places]
            choices = np.transpose(drawn)
        for choice in choices:
            trial = offers.copy()
            trial[tuple(zip(*places, strict=True))] = choice
            yield market.in_format(trial)


@pytest.mark.parametrize("seed", seeds([*range(MARKETS), *FOUND_FAULTS], quick=5))
def test_what_always_holds(seed, tmp_path):
    all_of_it_holds(Case(seed), tmp_path)


@pytest.mark.parametrize("seed", seeds([*range(MARKETS), *FOUND_WITH_DESIGNS], quick=2))
def test_it_holds_with_steps_and_designs(seed, tmp_path):
    all_of_it_holds(Case(seed, with_designs=True), tmp_path)


def all_of_it_holds(case, tmp_path):
    the_accounts_add_up(case, bidadj.solve_opf(case.written).summary["accounts"])
    market_power_is_never_negative_and_replays(case, tmp_path)
    if the_engines_agree(case):
        a_run_adds_up(case)
        found = case.check()
        best_responses_are_best_and_earn_their_claim(case, found)
        order_and_units_change_nothing(case, found)


def the_accounts_add_up(case, accounts):
    units = {unit["name"]: unit for unit in case.written["generators"]}
    sellers = [name for name, unit in units.items() if unit["max"] > 0 or unit.get("min", 0) >= 0]
    outputs, revenue = accounts["allocation"], accounts["generator_revenue"]
    production = sum(cost(units[name], outputs[name]) for name in sellers)
    for name in sellers:
        if heat_rate := units[name].get("heat_rate"):
            gas, carbon_price = case.written["fuels"]["gas"], case.written["market"]["carbon_price"]
            production += (
                outputs[name] * heat_rate * (gas["price"] + carbon_price * gas["emissions"])
            )
    assert accounts["production_cost"] == approx(production, abs=MONEY)
    assert accounts["served"] == approx(sum(outputs[name] for name in sellers), abs=1e-6)
    profits = sum(accounts["profit"][name] for name in sellers)
    assert revenue + accounts["contract_payment"] - production == approx(profits, abs=MONEY)
    assert accounts["consumer_payment"] == approx(revenue + accounts["congestion_rent"], abs=MONEY)
    assert accounts["congestion_rent"] >= -MONEY and accounts["welfare_loss"] >= -MONEY
    split = accounts["market_payment"] + accounts["redispatch_cost"]
    assert split == approx(accounts["consumer_payment"], abs=MONEY)
    if case.market.rules.settlement not in ("nodal", "zonal") or len(case.written["loads"]) == 1:
        assert accounts["congestion_rent"] == approx(0, abs=MONEY)
    if accounts["served"] > 1e-6:
        paid = accounts["mean_price"] * accounts["served"]
        assert paid == approx(accounts["consumer_payment"], abs=MONEY)


def a_run_adds_up(case):
    fixed = {"generators": "all", "kind": "fixed"}
    for number in case.market.rules.format.chosen:
        name = ("bid", "slope", "capacity")[number]
        fixed[name] = case.by_unit(case.offers[number])
    run = bidadj.run(case.written | {"strategies": [fixed], "stop": {"iterations": 1}})
    the_accounts_add_up(case, run.summary["accounts"])


def the_engines_agree(case):
    """On whether the offers can be cleared, which is returned; and if so, on cost and prices."""
    outcomes = []
    for engine in case.engines:
        auction = case.auction_on(engine)
        try:
            auction.hold(case.offers)
        except bidadj.InfeasibleError:
            outcomes.append(None)
            continue
        offers, outputs = auction.sale.standing, auction.sale.allocation
        asked = (offers[BID] + offers[SLOPE] * outputs / 2) @ outputs
        auction.engine.clear(offers.copy())  # the auction asked it for no prices, if paid as bid
        outcomes.append([asked, *auction.engine.prices()])
    for outcome in outcomes[1:]:
        assert outcome == approx(outcomes[0], abs=1e-4, nan_ok=True)
    return outcomes[0] is not None


def best_responses_are_best_and_earn_their_claim(case, found):
    for name, firm in found.summary["firms"].items():
        units = case.market.book.indices(firm["units"])
        if firm["pivotal"]:
            a_pivotal_firm_has_no_limit(case, units)
            continue
        assert firm["gain"] >= 0, name
        bound = np.inf if firm["upper_bound"] is None else firm["upper_bound"]
        tried = max(case.earned(trial, units)[0] for trial in case.trials(units))
        assert tried <= bound + MONEY, name
        assert not firm["exact"] or bound == approx(firm["best_payoff"], abs=MONEY), name
        if firm["gain"] > MONEY:
            best = case.offers.copy()
            columns = ["best_bid", "best_slope", "best_capacity"]
            best[:, units] = found.generators.loc[firm["units"], columns].to_numpy(float).T
            assert case.market.in_format(best) == approx(best), name
            wanted = found.generators.best_allocation[firm["units"]].to_numpy(float)
            earns_its_claim(case, best, units, wanted, firm["best_payoff"])


def earns_its_claim(case, best, units, wanted, claim):
    market, enough = case.market, claim - MONEY - 1e-5 * abs(claim)
    least, most = case.earned(best, units)
    if least >= enough:
        return
    if market.design.mitigation:
        if market.rules.format.is_price_only and most >= enough:
            return
        # A bid on the threshold fails the screen if it is moved, so the screen is applied first.
        best = case.auction.hold(best).standing.copy()
        market = market.under(market.rules, replace(market.design, mitigation=None))
    if not market.rules.format.is_price_only:
        unscreened = Auction(market, choose_engine(case.engines[0], [market.system]))
        assert case.earned(best, units, unscreened)[0] >= enough
        return
    # Ties go the firm's way, and a slight slope through the point that it wants says which way.
    best[SLOPE, units] = 1e-6
    best[BID, units] -= 1e-6 * wanted
    auction = Auction(market, choose_engine("active_set", [market.system]))
    assert auction.hold(best).allocation[units] == approx(wanted, abs=0.01)
    assert auction.payoffs(best)[units].sum() == approx(claim, abs=0.1, rel=1e-3)


def a_pivotal_firm_has_no_limit(case, units):
    def at(size):
        trials = []
        for movers, number in product([units, *units[:, None]], (BID, SLOPE)):
            trials.append(case.offers.copy())
            trials[-1][CAPACITY, units] = case.market.system.maximum[units]
            trials[-1][number, movers] = size
        return max(case.earned(case.market.in_format(each), units)[1] for each in trials)

    assert at(4e4) > at(2e4) + 1000


def order_and_units_change_nothing(case, found):
    power, price = one_of(case.random, [(1000, 0.001), (0.01, 100), (7, 3)])
    changed = case.check(backwards(in_other_units(case.written, power, price)), power, price)
    if found.firms.exact.all() and changed.firms.exact.all():
        assert (changed.nash, changed.efficient) == (found.nash, found.efficient)
        for name, firm in found.summary["firms"].items():
            other = changed.summary["firms"][name]
            assert other["pivotal"] == firm["pivotal"], name
            if firm["would_deviate"] and other["would_deviate"] and not firm["pivotal"]:
                best = other["best_payoff"] / (power * price)
                assert best == approx(firm["best_payoff"], abs=MONEY, rel=1e-4), name


def market_power_is_never_negative_and_replays(case, folder):
    cap = case.written["market"].get("price_cap", 100)
    firms = bidadj.market_power(case.written, cap, time_limit=10, out=folder).firms
    assert (firms.gain >= 0).all()
    replay = bidadj.load(folder / "best_offers.yaml", {"stop.iterations": 1})
    summary = bidadj.run(replay).summary
    assert all(each["met"] for each in summary["expectations"])
    optimum = bidadj.solve_opf(folder / "scenario.yaml").summary
    assert summary["optimum"]["prices"] == approx(optimum["prices"], abs=1e-6)
    replayed, first = (each["accounts"]["competitive"] for each in (summary, optimum))
    # Where a unit costs just what load is worth, any amount of that load may be served.
    if replayed["served"] == approx(first["served"]):
        assert replayed["consumer_payment"] == approx(first["consumer_payment"], abs=MONEY)

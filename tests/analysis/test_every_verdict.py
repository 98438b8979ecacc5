"""One scenario for each verdict that can be printed, judged by means that share no code with it.

"Equilibrium" is put to `check_equilibrium`. The rest are read off the table of bids.
"""

from typing import get_args

import numpy as np
import pytest
from support import CONFIGS, in_one_line, one_bus, values

import bidadj
from bidadj.summary.run import ConvergenceVerdict, Outcome


def paper(**changes):
    return {"extends": str(CONFIGS / "ieee9.yaml")} | changes


def linear(*costs, most=60):
    return [{"cost": {"c": c}, "max": most} for c in costs]


def replying(market, iterations=200, **keys):
    strategy = {"generators": "all", "kind": "best_response", **keys}
    return market | {"strategies": [strategy], "stop": {"iterations": iterations}}


def fixed(market, bids):
    return market | {"strategies": [{"generators": list(bids), "kind": "fixed", "bid": bids}]}


DUOPOLY = one_bus(80, *linear(10, 10), market={"price_cap": 90})
NODAL_DUOPOLY = DUOPOLY | {"market": {"price_cap": 90, "settlement": "nodal"}}
BERTRAND = one_bus(50, *linear(15, 40), market={"price_cap": 90, "settlement": "nodal"})
SLOPING = [{"cost": {"a": 0.5, "c": 30}, "max": 90}] * 2
BASE_LOAD = one_bus(9030, *linear(20, most=9000), *SLOPING, market={"settlement": "nodal"})
THREE_ALIKE = one_bus(90, *[{"cost": {"a": 0.2, "c": 10}, "max": 100}] * 3)
THREE_ALIKE |= {"market": {"offers": "price_capacity", "lost_load": 200}}
COURNOT = {"extends": str(CONFIGS / "cournot.yaml")}


class Played:
    def __init__(self, market):
        self.market, self.run = market, bidadj.run(market)
        self.summary, self.words = self.run.summary, in_one_line(self.run._repr_html_())
        self.bids = self.run.bids.to_numpy()
        self.late = self.bids[3 * len(self.bids) // 4 :]
        self.competitive = values(bidadj.solve_opf(market).summary["bids"])

    def off(self, bids):
        """From the competitive bids, as a share of the highest."""
        return np.abs(bids - self.competitive).max() / self.competitive.max()

    def check(self, **options):
        return bidadj.check_equilibrium(self.market, self.run, **options)

    def is_still(self):
        return not np.ptp(self.late, axis=0).any()

    def repeats_every(self, period):
        is_repeated = np.allclose(self.bids[-20:], self.bids[-20 - period : -period], rtol=1e-6)
        return is_repeated and np.ptp(self.bids[-period:]) > 1


# Each with its scenario, its verdict, its outcome, its words, and why those are true.
CASES = {
    "converged to an equilibrium": (
        paper(),
        ("converged", None),
        "the bids converged to the equilibrium",
        lambda p: p.off(p.late) < 0.02 and bidadj.check_equilibrium(p.market).nash,
    ),
    "converged to competitive bids": (
        one_bus(100, *[{"cost": {"a": 0.1, "c": c}, "max": 70} for c in (10, 12)]),
        ("converged", None),
        "the bids converged to the competitive ones",
        lambda p: p.off(p.late) < 0.02 and not bidadj.check_equilibrium(p.market).nash,
    ),
    "started there": (
        one_bus(80, *linear(10, 10)),
        ("started_at_equilibrium", None),
        "the bids started at the competitive ones",
        lambda p: p.off(p.bids) == 0 and not p.check().nash,
    ),
    "in a band": (
        paper(stepsize={"kind": "uniform", "low": 0.001, "high": 0.1}),
        ("in_a_band", None),
        "the bids settled in a band near the equilibrium",
        lambda p: 0.02 < p.off(p.late) < 0.25 < p.off(p.bids[0]),
    ),
    "converging": (
        paper(stepsize=1e-4),
        ("converging", None),
        "still converging",
        lambda p: 0.02 < p.off(p.late[-1]) < p.off(p.late[0]),
    ),
    "oscillating": (
        paper(stepsize=0.5),
        ("oscillating", None),
        "did not converge",
        lambda p: p.off(p.late) > 0.25 and not p.is_still(),
    ),
    "diverged": (
        paper(disturbance={"kind": "proportional", "factor": 2}),
        ("diverged", None),
        "diverged",
        lambda p: p.off(p.late) > 1e6,
    ),
    "too short": (
        paper(stop={"iterations": 9}),
        ("too_short", None),
        "too short to judge",
        lambda p: len(p.bids) < 16,
    ),
    "a cartel beside base load": (
        fixed(BASE_LOAD, {"g2": 80, "g3": 80}),
        ("at_rest", "resting_point"),
        "away from the competitive ones",
        lambda p: p.is_still() and p.off(p.late) > 0.25 and not p.check().nash,
    ),
    "fixed at a Nash equilibrium": (
        fixed(NODAL_DUOPOLY, {"g1": 90, "g2": 30}),
        ("at_rest", "nash"),
        "so they are a Nash equilibrium",
        lambda p: p.is_still() and p.check().nash,
    ),
    "came to a Nash equilibrium": (
        COURNOT,
        ("converged", "nash"),
        "came to rest at a Nash equilibrium",
        lambda p: np.ptp(p.run.capacities.to_numpy()[-50:]) < 1e-6 and p.check().nash,
    ),
    "but for the tick": (
        replying(BERTRAND),
        ("converged", "nash_but_for_ticks"),
        "but for what the strategies&#39; ticks give away",
        lambda p: p.is_still() and not p.check().nash and p.check(tolerance=0.006).nash,
    ),
    "a circle that closes": (
        THREE_ALIKE,
        ("converged", "resting_point"),
        "of the competitive ones",
        lambda p: p.off(p.late) < 0.001 and not p.check().nash,
    ),
    "a price war": (
        replying(DUOPOLY, tick=1e-4),
        ("drifting", "moving"),
        "they are falling steadily",
        lambda p: (np.diff(p.late.sum(axis=1)) < 0).all(),
    ),
    "a cycle": (
        replying(DUOPOLY, 300, tick=0.05),
        ("oscillating", "cycle"),
        "they cycle every",
        lambda p: p.repeats_every(p.summary["ending"]["period"]),
    ),
    "at rest, by a search alone": (
        fixed(
            one_bus(50, *linear(10, 12, 30, 30), firms={"acme": ["g1", "g2"]}), {"g1": 30, "g2": 90}
        )
        | {"market": {"settlement": "uniform", "price_cap": 90}}
        | {"network": {"buses": [1, 2], "lines": [{"from": 1, "to": 2, "limit": 10}]}},
        ("at_rest", "unproven"),
        "that is no proof",
        lambda p: p.is_still() and p.check().nash is None,
    ),
}
PLACEBOS = {  # words that may appear only where the verdict or the outcome is one of these
    "bids converged": ("converged",),
    "settled in a band": ("in_a_band",),
    "they cycle": ("cycle",),
    "came to rest in": ("resting_point", "nash_but_for_ticks", "unproven"),
    "steadily": ("drifting",),
    "they are a Nash": ("nash",),
}


@pytest.mark.parametrize("name", CASES)
def test_a_verdict_is_true_and_no_other_is_printed(name):
    market, wanted, words, is_true = CASES[name]
    played = Played(market)
    ending = played.summary["ending"]
    assert (played.summary["convergence"]["verdict"], ending and ending["outcome"]) == wanted
    assert words in played.words and is_true(played)
    for other_words, verdicts in PLACEBOS.items():
        assert other_words not in played.words or set(verdicts) & set(wanted)
    if "the equilibrium" in played.words:
        assert bidadj.check_equilibrium(market).nash


def test_every_verdict_and_outcome_has_its_case():
    covered = {word for _, wanted, _, _ in CASES.values() for word in wanted}
    assert covered >= {*get_args(ConvergenceVerdict), *get_args(Outcome)}


def test_a_small_gap_is_not_enough_while_a_price_setter_is_far_off():
    market = one_bus(9030, *linear(20, most=9000), *linear(30, 90), stepsize=1e-9)
    market["generators"][1]["initial_bid"] = 55
    summary = bidadj.run(market).summary
    assert summary["final"]["relative_gap"] < 0.01
    assert summary["convergence"]["verdict"] != "converged"
    assert summary["convergence"]["bid_error"] == pytest.approx(25 / 30, rel=1e-3)


def test_each_draw_of_the_load_is_compared_with_its_own_optimum():
    stepped = {"cost": {"points": [[0, 0], [20, 800], [90, 5700]]}, "max": 90}
    market = one_bus(60, *linear(15, most=62), stepped, market={"settlement": "nodal"})
    market |= {"load_noise": {"kind": "uniform", "spread": 0.3}, "stop": {"iterations": 400}}
    run = bidadj.run(market | {"strategies": [{"generators": "all", "kind": "truthful"}]})
    accounts, loads = run.summary["accounts"], run.convergence.load.to_numpy()[200:]
    assert (accounts["markup"], accounts["welfare_loss"]) == (0, 0)
    paid = np.mean(loads * np.where(loads > 62, 40, 15))
    assert accounts["competitive"]["consumer_payment"] == pytest.approx(paid)
    assert run.summary["closing"]["dispatch"] == pytest.approx({"g1": 60, "g2": 0})


@pytest.mark.parametrize("has_curve", [False, True])
def test_truthful_quantities_give_the_competitive_price_or_a_note_says_why_not(has_curve):
    market = one_bus(70, *linear(12, 33), market={"offers": "quantity", "lost_load": 200})
    market["demand"] = {1: {"intercept": 50, "slope": 1}} if has_curve else {}
    market |= {"strategies": [{"generators": "all", "kind": "truthful"}], "stop": {"iterations": 4}}
    summary = bidadj.run(market).summary
    assert summary["accounts"]["mean_price"] == pytest.approx(33 if has_curve else 0)
    assert ("quantities ask no price" in " ".join(summary["notes"])) != has_curve


@pytest.mark.parametrize("constant", [0, 900])
def test_generators_who_are_paid_less_than_their_cost_are_mentioned(constant):
    market = one_bus(50, {"cost": {"c": 10, "constant": constant}, "max": 60}, *linear(20))
    words = in_one_line(bidadj.run(market)._repr_html_())
    assert ("generators get 500 for a cost of 1,400" in words) == bool(constant)
    assert ("and so lose" in words) == bool(constant)


def test_competitive_means_nodal_prices_with_learners_too():
    lines = [{"from": 1, "to": 2, "limit": 20}]
    market = {"network": {"lines": lines}, "loads": {2: 50}, "market": {"price_cap": 60}}
    market["generators"] = [
        {"bus": bus, "cost": {"c": c}, "max": 60} for bus, c in ((1, 10), (2, 30))
    ]
    market |= {"strategies": [{"generators": "all", "kind": "exp3"}], "stop": {"iterations": 20}}
    summary = bidadj.run(market).summary
    prices = (
        summary["learning"]["competitive_price"],
        summary["accounts"]["competitive"]["mean_price"],
    )
    assert prices == pytest.approx((30, 30))


def test_it_is_the_firm_that_is_pivotal_and_a_minimum_makes_none_so():
    market = one_bus(90, *linear(10, 20, 30), firms={"acme": ["g1", "g2"]})
    words = in_one_line(bidadj.check_equilibrium(market)._repr_html_())
    assert "acme for 30" in words and "g1 for" not in words
    units = [unit | {"min": 15} for unit in linear(10, 20, 30)]
    assert not bidadj.market_power(one_bus(90, *units)).firms.pivotal_quantity.any()

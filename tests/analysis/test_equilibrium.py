"""Best responses and the Nash check."""

import numpy as np
import pytest
from hypothesis import given
from oracle import Oracle, cost, models, random_market, rescaled, seeds
from pytest import approx
from support import IEEE9, in_one_line, scenario

import bidadj
from bidadj.clearing.engines.choice import choose_engine

TYPED = "3.8139,3.8139,1.2459,1.2459,1.4652,1.4652"


@given(random=seeds, model=models)
def test_no_bid_on_a_grid_beats_the_best_response_and_it_is_attained(random, model):
    market = random_market(random, model)
    oracle, system = Oracle(market), bidadj.load(market).timeline.opening.system
    bids = random.integers(1, 12, oracle.count) / 2
    found = bidadj.check_equilibrium(market, bids).summary["generators"].values()
    engine = choose_engine("auto", [system])(system)
    allocation = np.array([each["allocation"] for each in found])
    assert oracle.allows(allocation)
    assert bids @ allocation == approx(oracle.payment(bids), abs=1e-6)

    for n, (generator, each) in enumerate(zip(market["generators"], found, strict=True)):
        alone = np.arange(oracle.count) == n
        least = oracle.payment(1.0 * alone)
        assert each["pivotal"] == (least > 1e-7)
        if each["pivotal"]:
            assert each["pivotal_quantity"] == approx(least)
            continue
        for bid in np.linspace(0, 15, 151) + 1e-5:
            output = engine.clear_bids(np.where(alone, bid, bids))[n]
            assert bid * output - cost(generator, output) <= each["best_payoff"] + 1e-6
        bid, output = each["best_bid"], each["best_allocation"]
        assert each["best_payoff"] == approx(bid * output - cost(generator, output), abs=1e-7)
        best, held = np.where(alone, bid, bids), oracle.bounds[: oracle.count]
        held[n] = output - 1e-8, output + 1e-8
        assert oracle.payment(best, outputs=held) == approx(oracle.payment(best), abs=1e-6)


@given(random=seeds, model=models)
def test_bus_prices_are_an_equilibrium_of_the_papers_markets(random, model):
    market = random_market(random, model, like_the_paper=True)
    found = bidadj.check_equilibrium(market)
    assert found.summary["existence"]["holds"]
    assert found.nash and (found.efficient or found.summary["notes"])


@pytest.mark.parametrize("power", [1e-3, 1, 100, 1e8])
def test_the_tolerance_does_not_depend_on_the_unit_of_power(power):
    spec = scenario().spec.model_dump(by_alias=True, exclude_none=True)
    market, typed = rescaled(spec, power), np.array(TYPED.split(","), dtype=float)
    found = bidadj.check_equilibrium(market, typed)
    assert found.efficient and found.nash
    assert not bidadj.check_equilibrium(market, typed, tolerance=1e-6).efficient
    typed[0] += 0.002
    assert not bidadj.check_equilibrium(market, typed).nash


def test_a_tie_is_shared_so_that_no_one_gains():
    """Equal rivals above their cost: the solver's vertex gives one of them all the load."""
    market = {"loads": {1: 2}, "generators": [{"bus": 1, "cost": {"a": 1, "c": 0}}] * 2}
    found = bidadj.check_equilibrium(market, [3, 3])
    assert list(found.generators.allocation) == approx([1, 1], abs=1e-4)
    assert list(found.generators.gain) == approx([0.25, 0.25], abs=1e-4)


def test_the_command_passes_the_papers_bids(cli):
    assert "are an efficient Nash equilibrium" in cli("check-equilibrium", IEEE9).stdout
    for engine in ("merit", "cvxpy"):
        found = cli("check-equilibrium", IEEE9, "--bids", TYPED, "--engine", engine, "--json").json
        assert found["efficient"] and found["nash"]
    printed = "configs/ieee9_printed_loads.yaml"
    said = cli("check-equilibrium", printed, "--bids", "marginal-costs", status=1).stdout
    assert "g1 gains 0.095 by bidding 3.8" in said
    assert "g2 idle" in said


def test_lone_generators_are_pivotal(cli):
    lone = "generators=[{name: g1, bus: 1, cost: {a: 0.11, c: 3.5}}, "
    lone += (
        "{name: g3, bus: 2, cost: {a: 0.085, c: 1.2}}, {name: g5, bus: 3, cost: {a: 0.1, c: 1}}]"
    )
    said = cli("check-equilibrium", IEEE9, "--set", lone, status=1).stdout
    assert "g1 for 1.5, g3 for 1.5 and g5 for 2" in said
    found = cli("check-equilibrium", IEEE9, "--set", lone, "--json", status=1).json
    assert found["existence"]["buses_with_one_generator"] == ["1", "2", "3"]
    assert found["generators"]["g1"]["best_payoff"] is None


def test_a_runs_last_bids_are_near_but_not_nash(cli):
    last = cli("run", IEEE9, "--out", "run", "--json").json["final"]
    found = cli("check-equilibrium", IEEE9, "--run", "run", "--json", status=1).json
    assert found["distance"] == approx(last["distance"])
    assert "payoffs jump at a tie" in in_one_line(
        cli("check-equilibrium", IEEE9, "--run", "run", status=1).stdout
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--bids", "1,2"], "6 generators, but 2 bids"),
        (["--bids", "1,2,3,4,5,-6"], "the bid of g6 is -6"),
        (["--bids", "1,2,3,4,5,nan"], "the bid of g6 is nan"),
        (["--bids", "price"], "Give prices, marginal-costs"),
        (["--tolerance", "-1"], "the tolerance is -1"),
        (["--run", "configs"], "not a bidadj result"),
    ],
)
def test_bad_bids_are_refused(cli, options, message):
    assert message in cli("check-equilibrium", IEEE9, *options, status=2).stderr

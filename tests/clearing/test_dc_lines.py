"""DC lines, against a second formulation in which they are lines with no voltage law."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from oracle import Oracle, models, seeds
from pytest import approx

import bidadj
from bidadj.clearing.engines.choice import choose_engine, engines_for


def case_text(loads, generators, branches, dc_lines, switch="mpc = toggle_dcline(mpc, 'on');"):
    tables = {
        "bus": [[bus, 1, load, *[0] * 10] for bus, load in loads.items()],
        "gen": [[bus, *[0] * 6, 1, most, 0] for bus, most, _ in generators],
        "gencost": [[2, 0, 0, 2, cost, 0] for _, _, cost in generators],
        "branch": [[*ends, 0, x, 0, limit, 0, 0, 0, 0, 1] for *ends, x, limit in branches],
        "dcline": [
            [*ends, 1, *[0] * 6, low, high, 0, 0, 0, 0, *loss]
            for *ends, low, high, loss in dc_lines
        ],
    }
    rows = {
        name: ";".join(" ".join(map(str, row)) for row in each) for name, each in tables.items()
    }
    return "mpc.baseMVA = 100;\n" + "".join(f"mpc.{k} = [{v}];\n" for k, v in rows.items()) + switch


@settings(max_examples=25)
@given(random=seeds, model=models)
def test_every_engine_clears_and_prices_them(tmp_path_factory, random, model):
    def ends():
        return (1 + random.choice(5, 2, replace=False)).tolist()

    loads = dict(enumerate(random.integers(0, 4, 5).tolist(), 1))
    generators = [(bus, int(random.integers(4, 12)), random.uniform(1, 9)) for bus in (1, 2, 3, 4)]
    branches = [(*ends(), random.uniform(0.1, 1), int(random.integers(1, 5))) for _ in range(3)]
    dc_lines = [(*ends(), int(random.integers(-3, 2)), 3, (0, 0)) for _ in range(3)]
    lines = [{"from": a, "to": b, "reactance": x, "limit": limit} for a, b, x, limit in branches]
    lines += [{"from": a, "to": b, "reactance": 0} for a, b, *_ in dc_lines]
    oracle = Oracle(
        {
            "network": {"model": model, "buses": list(loads), "lines": lines},
            "loads": loads,
            "generators": [{"bus": bus, "max": most} for bus, most, _ in generators],
        }
    )
    oracle.rows[-3:] = 0
    oracle.bounds[7:10] = [(low, high) for _, _, low, high, _ in dc_lines]
    costs = np.array([cost for _, _, cost in generators])
    assume((least := oracle.payment(costs)) is not None)

    (path := tmp_path_factory.mktemp("dc") / "grid.m").write_text(
        case_text(loads, generators, branches, dc_lines)
    )
    scenario = bidadj.load(path, {"network.model": model})
    optimum, system = bidadj.solve_opf(scenario), scenario.timeline.opening.system
    assert optimum.cost == approx(least, abs=1e-7)
    for name in {*engines_for([system]), "active_set"}:
        engine = choose_engine(name, [system])(system)
        for bids in (random.uniform(1, 9, 4), costs):
            allocation = engine.clear_bids(bids)
            assert oracle.allows(allocation) and bids @ allocation == approx(oracle.payment(bids))
        assert engine.prices() == approx(optimum.buses.price.to_numpy(), nan_ok=True, abs=1e-6)
    if optimum.buses.price.notna().all():
        assert oracle.least_with_free_trade(costs, optimum.buses.price) == approx(least, abs=1e-6)


def island(path, loss=(0, 0), **options):
    """Only the DC line reaches bus 2."""
    path.write_text(case_text({1: 5, 2: 20}, [(1, 99, 10)], [], [(1, 2, -50, 50, loss)], **options))
    return path


def test_one_that_is_left_out_is_named_in_the_error(tmp_path):
    path = island(tmp_path / "grid.m", switch="")
    with pytest.raises(
        bidadj.InfeasibleError, match=r"no line leads there.*from bus 1 to 2.*dc_lines"
    ):
        bidadj.solve_opf(path)
    summary = bidadj.run(bidadj.load(path, {"network.dc_lines": True})).summary
    assert summary["optimum"]["flows"] == {"dc1": 20} and summary["notes"] == []


def test_a_fixed_loss_is_a_load_and_any_other_is_refused(tmp_path):
    assert bidadj.solve_opf(island(tmp_path / "fixed.m", (1, 0))).cost == approx(260)
    with pytest.raises(bidadj.InputError, match=r"LOSS1 = 0\.02"):
        bidadj.load(island(tmp_path / "share.m", (0, 0.02)))

"""Events, load profiles and load noise."""

import numpy as np
import pytest
from pytest import approx
from support import one_bus, play, scenario, values, wide

import bidadj
from bidadj.clearing.engines.reference import ReferenceEngine
from bidadj.game.loop import playthrough as loop
from bidadj.studies.run.preparation import prepare

# Each event, and the same change written into the market itself.
CHANGES = [
    ({"loads": {9: 1.5}}, {"loads.9": 1.5}),
    ({"load_scale": 0.9}, {"loads": {5: 1.8, 7: 2.7, 9: 1.35}}),
    ({"generator": "g4", "online": False}, {"generators.g4.max": 0}),
    ({"generator": "g5", "cost": {"c": 2}}, {"generators.g5.cost": {"a": 0.1225, "c": 2}}),
    ({"generator": "g4", "online": True}, {"generators.g4.max": "inf"}),
    ({"line": "3-6", "limit": 2}, {"network.lines.3-6.limit": 2}),
    ({"line": "9-8", "online": False}, {"network.lines.8-9.online": False}),
]
ENGINES = [("transport", "merit"), ("transport", "cvxpy"), ("dc", "highs"), ("dc", "cvxpy")]


def events(every):
    return [{"at": 1 + every * (1 + at), **event} for at, (event, _) in enumerate(CHANGES)]


@pytest.mark.parametrize("model", ["transport", "dc"])
def test_the_bids_reach_each_new_optimum(model):
    written = {"network.model": model}
    results = play("ieee9_own_cost", written | {"events": events(1000), "stop.iterations": 8000})
    desired = wide(results, "desired")
    for stretch, (_, change) in zip(results.summary["stretches"][1:], CHANGES, strict=True):
        optimum = bidadj.solve_opf(scenario("ieee9", written := written | change)).summary
        assert stretch["optimum"]["cost"] == approx(optimum["cost"])
        assert desired[stretch["end"] - 1] == approx(values(optimum["dispatch"]), abs=0.02)
        assert stretch["distance"] < 0.005 and stretch["settled_after"] < 500
    assert results.summary["optimum"] == stretch["optimum"]
    assert results.summary["convergence"] == {
        "tail_radius": results.convergence.distance[4000:].max(),
        "bid_error": approx(0, abs=1e-3),
        "arrived_at": stretch["arrived_at"],
        **{key: stretch[key] for key in ("verdict", "gap_under", "trend", "settled_at", "rate")},
    }


@pytest.mark.parametrize(("model", "engine"), ENGINES)
def test_every_allocation_meets_its_own_load_at_the_references_payment(model, engine):
    changes = {"network.model": model, "engine": engine, "events": events(8), "stop.iterations": 64}
    game = prepare(scenario("ieee9", changes | {"load_noise": {"kind": "gaussian", "std": 0.2}}))
    unserved = 0
    for block in loop.play(game):
        table, system = block.table, block.stretch.market.system
        reference, unserved = ReferenceEngine(system), unserved + block.unserved.sum()
        assert table.allocation.sum(axis=1) == approx(block.loads.sum(axis=1))
        assert ((block.loads == system.loads).all(axis=1) == block.unserved).all()
        assert table.gap.min() > -1e-8
        for bids, loads, payment in zip(table.bids, block.loads, table.payment, strict=True):
            assert payment == approx(bids @ reference.clear_bids(bids, loads))
    assert 0 < unserved < 32


def test_draws_that_cannot_be_served_are_counted():
    results = play("ieee9", {"load_noise": {"kind": "uniform", "spread": 0.3, "common": True}})
    table, count = results.convergence, results.summary["unserved_draws"]
    assert count == table.unserved_draw.sum() == (table.load == 7).sum()
    assert count / 500 == approx((1.3 - 8 / 7) / 0.6, abs=0.05)  # the network can bring 8
    assert f"{count} load draws could not be served" in results.summary["notes"][0]


@pytest.mark.parametrize("strategies", [[], [{"generators": ["g4"], "kind": "ratchet"}]])
def test_an_offline_generator_gets_nothing_and_keeps_its_bid(strategies):
    noise = {"kind": "gaussian", "std": 0.01}
    results = play("ieee9_outage", {"strategies": strategies, "disturbance": noise})
    assert np.ptp(wide(results, "bid")[399:799, 3]) == 0
    for column in ("allocation", "desired", "payoff"):
        assert not wide(results, column)[399:799, 3].any()
    assert wide(results, "allocation")[799:, 3].any()


@pytest.mark.parametrize(("restart", "wanted"), [(True, 0.1), (False, 0.1 / 400)])
def test_a_decaying_stepsize_can_restart(restart, wanted):
    stepsize = {"kind": "power", "initial": 0.1, "restart": restart}
    assert wide(play("ieee9_outage", {"stepsize": stepsize}), "stepsize")[399, 0] == approx(wanted)


def test_accuracy_stops_no_run_before_its_last_event():
    assert 800 <= play("ieee9_outage", {"stop.relative_gap": 0.01}).summary["iterations"] < 1200


def profile_loads(path, content, **options):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    profile = {"file": str(path), "hold": 2, **options}
    return list(play("ieee9", {"load_profile": profile, "stop.iterations": 6}).convergence.load)


@pytest.mark.parametrize(
    "content",
    [
        "5,9\n1.5,2\n2.25,1\n",
        "\ufeff5;9\r\n1,5;2\r\n2,25;1\r\n",
        "Loads, winter;;\n\nTime;Bus 5;Bus 9\n01.01.2026 00:00;1,5;2\n;;\n01.01.2026 01:00;2,25;1",
        'timestamp,5,9,\n2026-01-01T00:00,"1,5",2,\n2026-01-01T01:00,"2,25",1,\n',
        "Site,North,MW\nwhen,Bus 5,9\n1/2/2026,1.5,2\n2/2/2026,2.25,1\n",
        "hour\t9\t5\n0\t2\t1.5\n1\t1\t2.25\n".encode("utf-16"),
        "sep=;\nLast für März\n5;9\n1,5;2\n2,25;1\n".encode("cp1252"),
    ],
)
def test_profiles_as_spreadsheets_save_them(tmp_path, content):
    assert profile_loads(tmp_path / "p.csv", content) == [6.5] * 2 + [6.25] * 4


def test_a_profile_can_scale_and_repeat(tmp_path):
    loads = profile_loads(tmp_path / "p.csv", "scale\n50%\n1\n", repeat=True)
    assert loads == [3.5, 3.5, 7, 7, 3.5, 3.5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("5,19\n1,2\n", "line 1: column 2 is headed 19"),
        ("5,north\n1,2e0\n", "column 2 is headed north"),
        ("5,north\n1,2 MW\n", "column 2 is headed north"),
        ("time,mine\n00:00,2\n01:00,3\n", "line 1: column 2 is headed mine"),
        ("mine\n2\n3\n", "no row of headings"),
        ("00:00,2\n01:00,3\n", "column 1 is headed 00:00"),
        ("5,Dayton\n1,2\n", "line 1: column 2 is headed Dayton"),
        ("5,9\n1,5,2\n", "line 2: there are more values than headings"),
        ("5,9\n1,\n", "line 2, column 9: an empty cell"),
        ("5,9\n1,nan\n", "line 2, column 9: nan is a gap"),
        ('5,9\n"1,500",2\n', "decimals or thousands"),
        ("5,5\n1,2\n", "heads two columns"),
        ("", "no row of headings"),
    ],
)
def test_bad_profiles_are_refused(tmp_path, content, message):
    with pytest.raises(bidadj.InputError, match=message):
        profile_loads(tmp_path / "p.csv", content)


def test_an_event_stays_when_the_profile_moves_on(tmp_path):
    (tmp_path / "day.csv").write_text("5\n2\n2\n4\n")
    changes = {"load_profile": {"file": str(tmp_path / "day.csv"), "hold": 100}}
    changes |= {"events": [{"at": 50, "load_scale": 0.5}], "stop.iterations": 300}
    assert list(play("ieee9", changes).convergence.load[[0, 60, 150, 250]]) == [7, 3.5, 3.5, 4.5]


@pytest.mark.parametrize(("mark", "load"), [(None, None), ("point", 1.25), ("comma", 1250)])
def test_a_mark_that_could_mean_thousands_must_be_settled(tmp_path, mark, load):
    (tmp_path / "day.csv").write_text("time;1\n00:00;1.250\n01:00;980\n")
    profile = {"file": str(tmp_path / "day.csv"), "hold": 1, "decimal_mark": mark}
    market = one_bus(1, {"cost": {"a": 1}}, load_profile=profile, stop={"iterations": 2})
    if mark:
        assert list(bidadj.run(market).convergence.load) == [load, 980]
    else:
        with pytest.raises(bidadj.InputError, match=r"line 2: .* 1\.250 .*decimal_mark"):
            bidadj.run(market)


def test_a_row_of_totals_is_not_played(tmp_path):
    (tmp_path / "day.csv").write_text("hour,1\n1,3\n2,4\nTotal,7\n")
    profile = {"file": str(tmp_path / "day.csv"), "hold": 1}
    market = one_bus(1, {"cost": {"a": 1}}, load_profile=profile, stop={"iterations": 3})
    assert list(bidadj.run(market).convergence.load) == [3, 4, 4]

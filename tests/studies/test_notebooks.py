"""Tables and figures in Python, and scenarios that come from DataFrames."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx
from support import one_bus, play, scenario

import bidadj


def texts(figure):
    return " | ".join(
        each.get_text() for each in figure.findobj(lambda each: hasattr(each, "get_text"))
    )


def colours(axes):
    legend = axes.get_legend()
    return {
        text.get_text(): line.get_color()
        for text, line in zip(legend.texts, legend.legend_handles, strict=True)
    }


def test_wide_tables_keep_the_generators_order():
    market = one_bus(9, *({"name": f"g{n}", "cost": {"a": n}} for n in (10, 2, 1)))
    results = bidadj.run(market | {"output": {"every": 500}})
    assert list(results.bids) == ["g10", "g2", "g1"]
    assert list(results.allocations.index) == [1, 500, 1000, 1500, 2000]
    assert results.bids.loc[2000].to_dict() == results.summary["final"]["bids"]
    assert pickle.loads(pickle.dumps(results)).payoffs.equals(results.payoffs)
    with pytest.raises(AttributeError, match=r"output\.prices"):
        _ = results.prices


def test_a_figure_is_drawn_alone_or_on_given_axes():
    results = play("ieee9_collusion")
    bids, collusion = results.plot(), results.plot("collusion", title="Mine", size=(5, 4))
    assert isinstance(bids, Figure) and bids._repr_png_().startswith(b"\x89PNG")
    assert "Mine" in texts(collusion) and tuple(collusion.get_size_inches()) == (5, 4)
    in_bids, in_collusion = colours(bids.axes[0]), colours(collusion.axes[0])
    assert len(in_collusion) == 4 and in_collusion["g5 (undercut)"] == in_bids["g5 (undercut)"]
    first = results.payoffs.g1[1] - results.summary["incentives"]["g1"]["equilibrium_payoff"]
    assert collusion.axes[0].lines[0].get_ydata()[0] == approx(first)

    own = Figure()
    for name in set(results.figures) - {"payoffs"}:
        own.clear()
        axes = own.subplots()
        assert results.plot(name, axes) is own and axes.has_data()
    with pytest.raises(bidadj.InputError, match="3 panels"):
        results.plot("payoffs", axes)


def test_a_gap_that_reaches_zero_is_drawn():
    figure = bidadj.run("case_ACTIVSg200").plot("convergence")
    assert "0 from iteration 2" in texts(figure) and "gap ($/h)" in texts(figure)
    assert all(
        axes.get_ylim()[0] < 0 < axes.lines[0].get_ydata()[0] < axes.get_ylim()[1]
        for axes in figure.axes
    )


@pytest.mark.parametrize(
    ("limit", "shown"),
    [(4, ["a: 1", "b: 77", "a-b congested"]), (40, ["one price at the last offers:\n1 "])],
)
def test_the_network_shows_the_prices_that_were_played(limit, shown):
    market = {
        "network": {"lines": [{"from": "a", "to": "b", "limit": limit}]},
        "loads": {"b": 9},
        "generators": [
            {"bus": "a", "cost": {"c": 1}, "max": 50},
            {"bus": "b", "cost": {"c": 2}, "max": 50},
        ],
        "strategies": [{"generators": "all", "kind": "fixed", "bid": {"g1": 1, "g2": 77}}],
        "stop": {"iterations": 3},
    }
    figure = bidadj.run(market).plot("network")
    assert all(each in texts(figure) for each in shown)
    assert len(figure.axes) == (2 if limit == 4 else 1)  # a colour bar only for several prices


def test_every_result_displays_as_a_table():
    market = bidadj.load(one_bus(1, {"name": "<b>", "cost": {"a": 1}}, {"cost": {"a": 1}}))
    run = bidadj.run(market)
    shown = [market, run, bidadj.solve_opf(market), bidadj.check_equilibrium(market)]
    shown += [bidadj.market_power(market), bidadj.compare(run, run)]
    for each in shown:
        assert "<table" in each._repr_html_() and "&lt;b&gt;" in each._repr_html_()
    assert "<table" in bidadj.sweep(market, {"stepsize": [0.1]})._repr_html_()


@pytest.mark.parametrize(
    ("case", "changes"),
    [
        ("case30pwl", {}),
        ("pglib_opf_case300_ieee__sad", {}),
        ("pglib_opf_case300_ieee", {}),
        ("case_RTS_GMLC", {"network.dc_lines": True}),
    ],
)
def test_a_scenarios_tables_load_as_the_same_market(case, changes):
    first = bidadj.load(case, changes)
    network = {"model": "dc", "lines": first.line_table}
    again = bidadj.load(
        {"network": network, "generators": first.generator_table, "loads": first.load_table}
    )
    pd.testing.assert_frame_equal(again.line_table, first.line_table)
    if "sad" not in case:  # which is infeasible
        assert bidadj.solve_opf(again).cost == approx(bidadj.solve_opf(first).cost, rel=1e-8)


def test_frames_as_people_build_them(tmp_path):
    generators = pd.DataFrame({"bus": [1, 2], "c": [1.5, 4], "max": [3, np.nan]})
    hours = pd.DataFrame({2: [4.0, 5.5]}, pd.date_range("2021-01-01", periods=2, freq="h"))
    market = {"network": {"lines": pd.DataFrame({"from": [1], "to": [2], "limit": [9.5]})}}
    market |= {"generators": generators, "loads": pd.Series([1, 4], [2, 2])}
    assert bidadj.solve_opf(market).cost == approx(3 * 1.5 + 2 * 4)
    changes = {"load_profile": {"file": hours, "hold": 2}, "stop.iterations": "profile"}
    bidadj.run(bidadj.load(market, changes), out=tmp_path)
    again = bidadj.run(tmp_path / "scenario.yaml").stretches
    assert list(again.load) == [4, 5.5] and again.time[1] == "2021-01-01 01:00"
    for wrong in (generators, market | {"loads": generators}, market | {"market": generators}):
        with pytest.raises(bidadj.InputError, match="loads"):
            bidadj.load(wrong)


def test_a_pypower_dictionary_is_a_case(tmp_path):
    case = {
        "version": "2",
        "baseMVA": 100.0,
        "bus": np.array([[bus, 3 - 2 * bus, 45 * bus, *[0] * 10] for bus in (0, 1)]),
        "gen": np.array([[0, 0, 0, np.nan, 0, 1, 100, 1, np.inf, 0]]),
        "branch": np.array([[0, 1, 0, 0.1, 0, 0, 0, 0, 0, 0, 1]], dtype=complex),
        "gencost": [[2, 0, 0, 2, 10, 0]],
    }
    assert bidadj.solve_opf(case).cost == approx(450)
    bidadj.run({"network": {"case": case, "load_scale": 2}}, out=tmp_path)
    assert bidadj.solve_opf(tmp_path / "scenario.yaml").cost == approx(900)
    with pytest.raises(bidadj.InputError, match="A adds constraints"):
        bidadj.load(case | {"A": np.eye(2)})


def test_a_comparison_gives_what_differs(cli):
    nodal = {"market.settlement": "nodal", "generators.g1.cost.a": 0.12}
    bidadj.run(scenario("ieee9_deviant", nodal), out="nodal")
    held, stored = play("ieee9_deviant"), bidadj.run(scenario("ieee9_deviant"), out="plain")
    assert bidadj.compare(held, "plain").settings.empty
    compared = bidadj.compare({"as bid": held, "nodal": "nodal"})
    assert compared.settings.to_dict("list") == {
        "as bid": ["pay_as_bid", "0.11"],
        "nodal": ["nodal", "0.12"],
    }
    assert compared.accounts["as bid"].mean_price == stored.summary["accounts"]["mean_price"]
    assert list(colours(compared.plot("convergence").axes[0])) == ["as bid", "nodal"]

    printed = cli("compare", "plain", "nodal", "--out", "both", "--json").json
    assert printed["settings"]["market.settlement"] == {"plain": "pay_as_bid", "nodal": "nodal"}
    assert "is not empty" in cli("compare", "plain", "nodal", "--out", "both", status=2).stderr
    assert (
        "holds a result"
        in cli("compare", "plain", "nodal", "--out", "plain", "--force", status=2).stderr
    )


def test_sweeps_compare_point_by_point():
    one, two = (
        bidadj.sweep(scenario("ieee9", {"loads.9": load}), {"stepsize": [0.01, 0.02]}, jobs=1)
        for load in (1, 2)
    )
    compared = bidadj.compare([one, two])
    assert list(compared.settings.index) == ["loads.9"]
    assert list(compared.accounts.loc["mean_price at stepsize=0.02"]) == [
        one.table.mean_price[1],
        two.table.mean_price[1],
    ]
    assert compared.plot().axes[0].lines[0].get_ydata().tolist() == list(one.table.mean_price)
    with pytest.raises(bidadj.InputError, match="only like compares with like"):
        bidadj.compare(one, play())

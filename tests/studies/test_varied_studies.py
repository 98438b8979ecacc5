"""Market power by the hour, mergers, and studies that are varied or compared."""

from pathlib import Path

import pandas as pd
import pytest
from pytest import approx
from support import CONFIGS, in_one_line, one_bus, scenario, size, start, wait_until

import bidadj
from bidadj.studies.power import study

LIMIT = "network.lines.link.limit"


def day_of(scales, name="coast"):
    profile = {"file": pd.DataFrame({"scale": scales}), "hold": 3}
    return scenario(name, {"load_profile": profile, "stop.iterations": "profile"})


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_hour_equals_a_lone_study_of_that_hour(jobs, monkeypatch):
    monkeypatch.setattr("bidadj.studies.periods.WORTH_WORKERS", 0)
    scales = [0.6, 0.8, 1.0, 0.6, 1.2, 0.9]
    day = bidadj.market_power(day_of(scales), jobs=jobs)
    rows = [each.set_index("firm") for _, each in day.stretches.groupby("start")]
    for scale, row in zip(scales, rows, strict=True):
        alone = bidadj.market_power(scenario("coast", {"network.load_scale": scale})).firms
        for column in "gain", "consumer_payment", "rsi", "pivotal_quantity":
            assert dict(row[column]) == approx(dict(alone[column]), rel=1e-5, abs=1e-4)
    for firm, totals in day.summary["totals"].items():
        assert totals["gain"] == approx(sum(row.gain[firm] for row in rows))
        assert totals["worst_gain"] == approx(max(row.gain[firm] for row in rows))


def test_hours_that_are_alike_are_solved_once(monkeypatch):
    solved, examine = [], study._examine
    monkeypatch.setattr(study, "_examine", lambda *work: solved.append(1) or examine(*work))
    day = bidadj.market_power(day_of([0.6, 0.8] * 4), firms="standby", jobs=1)
    assert len(day.stretches) == 8 and len(solved) == 2


@pytest.mark.parametrize(("load", "gain", "at_cap"), [(40, 400, False), (70, 1300, True)])
def test_only_a_gain_that_the_cap_sets_is_marked(load, gain, at_cap):
    """At 40 the rival's cost sets the price. At 70 the firm sells 20 at 100, not 50 at 20."""
    units = {"cost": {"c": 10}, "max": 50}, {"cost": {"c": 20}, "max": 50}
    first = bidadj.market_power(one_bus(load, *units), 100).summary["firms"]["g1"]
    assert (first["gain"], first["at_cap"]) == (approx(gain), at_cap)


def test_a_merger_is_set_against_the_firms_before_it(cli):
    merged = cli("market-power", "configs/coast_merger.yaml", "--json").json
    before = bidadj.market_power(scenario("coast")).summary
    assert merged["merger"]["hhi_before"] == approx(1e4 * (45**2 + 66**2 + 22**2 + 24**2) / 157**2)
    assert merged["hhi"] == approx(1e4 * (45**2 + 88**2 + 24**2) / 157**2)
    gains = {firm: before["firms"][firm]["gain"] for firm in ("national", "petrol")}
    assert merged["merger"]["gains_before"] == approx(gains)
    assert set(merged["firms"]) == {"upland", "national", "standby"}
    assert before["merger"] is None


def test_a_row_names_the_firm_that_costs_consumers_most():
    table = bidadj.market_power(scenario("coast"), vary={LIMIT: [200, 500]}, jobs=1).table
    for limit, row in zip([200, 500], table.itertuples(), strict=True):
        alone = bidadj.market_power(scenario("coast", {LIMIT: limit})).firms
        assert (row.most_gain, row.most_gain_firm) == (alone.gain.max(), alone.gain.idxmax())
        assert row.most_payment_change == alone.payment_change.max()
        assert row.dearest_firm == alone.payment_change.idxmax()
    assert table.dearest_firm[0] != table.most_gain_firm[0]


@pytest.mark.parametrize("command", ["opf", "market-power", "find-equilibrium"])
def test_an_infeasible_point_is_a_row_that_says_why(cli, command):
    vary = "--vary", "loads.1=40,500,45", "--jobs", 1, "--out", "varied", "--report"
    said = in_one_line(cli(command, "configs/strategic.yaml", *vary, status=1).stdout)
    table = bidadj.read_results("varied").table
    assert list(table.status) == ["ok", "failed", "ok"] and "needs 400 more" in table.reason[1]
    assert "1 of 3 points failed" in said and Path("varied/report.html").exists()


@pytest.mark.slow
def test_a_varied_study_that_is_killed_resumes_to_the_same_table(cli):
    study = "market-power", CONFIGS / "coast.yaml", "--vary", f"{LIMIT}=lin:200:600:16", "--jobs", 1
    cli(*study, "--out", "whole")
    journal, process = Path("killed/journal.jsonl"), start(*study, "--out", "killed")
    wait_until(lambda: size(journal) and journal.read_text().count("most_gain") > 2, process)
    process.kill()
    process.communicate()
    assert not Path("killed/sweep.csv").exists()
    assert "of 16" in cli(*study, "--out", "killed").stderr
    assert Path("killed/sweep.csv").read_bytes() == Path("whole/sweep.csv").read_bytes()


@pytest.mark.parametrize(
    ("command", "effect"),
    [
        ("opf", "least cost: 800 → 1,400"),
        ("market-power", "greatest gain: 0 → 1,600"),
        ("find-equilibrium", "most they pay: 800 → 7,000"),
    ],
)
def test_a_comparison_of_studies_leads_with_what_changed(cli, command, effect):
    market = "configs/strategic.yaml", "--set", "market.settlement=nodal"
    for load in 40, 70:
        cli(command, *market, "--set", f"loads.1={load}", "--out", f"load{load}")
    said = in_one_line(cli("compare", "load40", "load70", "--out", "both").stdout)
    assert said.index("changed loads.1: 40 → 70") < said.index(effect)
    assert Path("both/report.html").exists()


def test_results_of_two_kinds_are_not_compared(cli):
    cli("opf", "configs/coast.yaml", "--out", "optimum")
    cli("market-power", "configs/coast.yaml", "--out", "power")
    assert "different kinds" in in_one_line(cli("compare", "optimum", "power", status=2).stderr)


def test_curves_that_the_time_limit_cuts_short_are_left_out_with_a_note(monkeypatch):
    monkeypatch.setattr("bidadj.studies.power.study.GRACE", -1)
    late, timely = (bidadj.market_power("case30", 10, time_limit=each) for each in (1e-9, 60))
    assert late.firms.equals(timely.firms)
    assert not late.summary["curves"] and "undrawn" in late.summary["notes"][-1]
    assert len(timely.summary["curves"]) == 6 and "undrawn" not in str(timely.summary["notes"])


@pytest.mark.parametrize(("cap", "at_cap"), [(59, True), (60, True), (70, True), (74, False)])
def test_a_firm_of_two_units_is_marked_while_a_higher_cap_would_pay(cap, at_cap):
    now, higher = (
        bidadj.market_power(scenario("coast"), each, firms="national").firms.iloc[0]
        for each in (cap, cap + 0.5)
    )
    assert now.at_cap == at_cap == (higher.gain > now.gain + 0.01)


@pytest.mark.parametrize("cap", [100, 250, 300, 500])
def test_a_firms_best_bids_are_as_exact_as_its_profit(cap):
    """With the refinery full, the price is 90 − 0.2 q, so harbour sells q = 38 / 0.46."""
    best = bidadj.market_power(scenario("coast"), cap, firms="national").summary["firms"]
    price = 90 - 0.2 * 38 / 0.46
    assert best["national"]["prices"]["harbour"] == approx(price, rel=1e-7)
    assert best["national"]["consumer_payment"] == approx(820 * price, rel=1e-6)


def test_a_day_with_infeasible_hours_has_no_totals(cli):
    vary = "--vary", f"{LIMIT}=50,100", "--set", "stop.iterations=1", "--out", "days", "--report"
    done = cli("opf", "configs/coast_day.yaml", *vary, "--jobs", 1, status=1)
    table = bidadj.read_results("days").table
    assert list(table.infeasible) == [2, 0] and "the run ends" not in done.stderr
    for column in "total_cost", "overall_mean_price", "overall_peak_price":
        assert list(table[column].isna()) == [True, False]


def test_a_comparison_says_when_totals_are_of_different_lengths(cli):
    for name in "coast", "coast_merger", "coast_day":
        cli("market-power", f"configs/{name}.yaml", "--firm", "upland", "--out", name)
    assert "periods: 1 → 24" in in_one_line(cli("compare", "coast", "coast_day").stdout)
    assert "unlike" not in cli("compare", "coast", "coast_merger").stdout


def test_a_sale_of_plant_is_called_a_split(cli):
    Path("sale.yaml").write_text("extends: configs/coast.yaml\nfirms: {national: [pit]}")
    said = cli("market-power", "sale.yaml").stdout
    assert "\nsplit " in said and "merger" not in said

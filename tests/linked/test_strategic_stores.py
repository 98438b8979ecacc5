"""Best schedules and conjectures on days that can be worked by hand."""

import json
from pathlib import Path

import pytest
import yaml
from days import battery, day, ramped, unit, written
from pytest import approx
from support import CONFIGS, in_one_line, one_bus

import bidadj

LOSSLESS = {"efficiency": 1}


def power_of(market, firm="battery", **options):
    found = bidadj.market_power(market, firms=[firm], **options)
    return found.summary["totals"][firm], found.schedules.set_index("generator")


def after_sioshansi(stores=1, generators=1, **keys):
    cost = {"cost": {"a": 0.05 * generators, "c": 10}}
    sizes = {"power": 1000, "energy": 1000, "efficiency": {"charge": 0.8, "discharge": 1}}
    storage = [{"bus": 1} | sizes for _ in range(stores)]
    return one_bus([200, 800], *[cost] * generators, storage=storage, **keys)


def after_bushnell():
    dam = {"name": "hydro", "bus": 1, "power": {"charge": 0, "discharge": 80}}
    return one_bus(
        0,
        {"name": "thermal", "cost": {"a": 0.5, "c": 10}},
        demand={1: {"intercept": [100, 120, 140], "slope": 1}},
        storage=[dam | {"energy": 90, "initial": 90}],
    )


def behind_a_ramp():
    return ramped((100, 180), storage=[battery(30, 30, **LOSSLESS)])


def test_a_battery_holds_back_until_the_peaker_sets_the_price():
    totals, schedule = power_of(day())
    assert totals["exact"] and totals["upper_bound"] == totals["best_profit"]
    assert (totals["competitive_profit"], totals["best_profit"]) == approx((793.5, 1353.08642))
    assert totals["consumer_payment"] == approx(16850)
    assert totals["payment_change"] == approx(16850 - 13062.75)
    assert totals["welfare_loss"] == approx(8.35 * 45 - 8.35 / 0.81 * 10)
    assert (schedule.output.iloc[2], schedule.price.iloc[2]) == approx((20, 80))
    assert list(schedule.competitive_price) == approx([10, 36.45, 45, 10])


def test_the_hull_of_revenue_would_claim_more():
    units = unit("base", 100, 10), unit("mid", 60, 60), unit("peak", 100, 80)
    totals, schedule = power_of(one_bus([60, 170], *units, storage=[battery(40, 12, **LOSSLESS)]))
    assert totals["exact"] and totals["best_profit"] == approx(700)
    assert list(schedule.output) == approx([-10, 10])


def test_a_rivals_ramp_gives_a_profit_that_no_hourly_curve_shows():
    totals, schedule = power_of(behind_a_ramp())
    assert totals["best_profit"] == approx(1600) and totals["upper_bound"] >= 1600
    assert [*schedule.output, *schedule.price] == approx([-20, 20, -20, 60])


def test_a_monopoly_store_moves_half_as_much_and_a_generators_store_less_again():
    totals, schedule = power_of(after_sioshansi(), "s1")
    assert totals["exact"] and totals["best_profit"] == approx(2689.024, abs=1e-3)
    assert schedule.output.iloc[0] == approx(-128.049, abs=1e-3)
    assert schedule.competitive_output.iloc[0] == approx(-256.098, abs=1e-3)
    totals, schedule = power_of(after_sioshansi(generators=2, firms={"f": ["g1", "s1"]}), "f")
    assert totals["exact"] and totals["best_profit"] == approx(24375)
    store = schedule.loc["s1"]
    assert [store.output.iloc[0], *store.price] == approx([-125, 45, 110], abs=1e-3)


def test_a_dam_moves_water_away_from_the_peak():
    _, schedule = power_of(after_bushnell(), "hydro")
    assert list(schedule.competitive_output) == approx([10, 30, 50])
    assert list(schedule.output) == approx([20, 30, 40])
    found = bidadj.find_equilibrium(after_bushnell(), conjecture=1)
    assert list(found.schedules.query("generator == 'hydro'").output) == approx([22, 30, 38])
    assert found.summary["audits"][0]["is_nash"] is True


@pytest.mark.parametrize("count", [1, 2, 5])
def test_cournot_stores_move_their_share_of_what_price_takers_would(count):
    firms = [f"s{n + 1}" for n in range(count)]
    found = bidadj.find_equilibrium(after_sioshansi(count), firms, conjecture={"slope": 0.1})
    charged = -found.schedules.query("start == 1 and generator != 'g1'").output.sum()
    assert charged == approx(256.098 * count / (count + 1), abs=1e-3)
    assert all(each["is_nash"] for each in found.summary["stretches"])


def test_the_audit_finds_what_a_wrong_belief_leaves(cli):
    found = bidadj.find_equilibrium(after_sioshansi(), "s1", conjecture=0)
    (audit,) = found.summary["audits"]
    assert audit["is_nash"] is False and audit["gains"]["s1"] == approx(2689.024, abs=1e-3)
    assert found.summary["equilibria"][0]["gains"]["s1"] == approx(2689.024 / 2, abs=1e-3)
    options = "--firms", "s1", "--conjecture"
    said = in_one_line(cli("find-equilibrium", written(after_sioshansi()), *options, "0").stdout)
    assert "s1 could add 2,689 over 2 periods" in said and "audit proves this" not in said


def test_a_firm_that_could_name_any_price_gets_no_verdict():
    summary = bidadj.find_equilibrium(after_sioshansi(), conjecture={"slope": 0.1}).summary
    assert summary["audits"][0]["is_nash"] is None
    assert any("rise or fall without limit" in note for note in summary["notes"])


def test_a_contract_changes_a_conjecture_and_stops_its_audit():
    contracts = {"contracts": {"thermal": {"quantity": 30, "price": 50}}}
    contracts["market"] = {"settlement": "nodal"}
    found = bidadj.find_equilibrium(after_bushnell() | contracts, conjecture=1)
    thermal = found.schedules.query("generator == 'thermal'")
    assert list(thermal.price - (thermal.output - 30)) == approx(list(10 + thermal.output))
    assert not found.summary["audits"] and "no audit was made" in " ".join(found.summary["notes"])


def test_a_store_too_small_to_move_a_price_gains_nothing(cli):
    market = day(store={"power": 1, "energy": 1})
    totals, _ = power_of(market)
    assert totals["competitive_profit"] > 0 and totals["exact"]
    assert totals["gain"] == totals["payment_change"] == totals["welfare_loss"] == 0
    said = in_one_line(cli("market-power", written(market), "--firm", "battery").stdout)
    assert "battery gains nothing" in said and "≥" not in said and "cap sets" not in said


def test_a_firm_that_is_needed_is_held_by_the_cap(cli):
    market = one_bus([50, 120], unit("gas", 100, 20), storage=[battery(30, 30, **LOSSLESS)])
    for cap in (100, 300):
        totals, _ = power_of(market, cap=cap)
        assert totals["at_cap"] == 1 and totals["best_profit"] == approx(20 * (cap - 20))
    said = in_one_line(cli("market-power", written(market), "--firm", "battery").output)
    assert "no cap is given, so it is 200" in said and "The cap sets its price in 1 period" in said


def test_a_search_is_marked_and_has_its_bound(cli):
    said = in_one_line(cli("market-power", written(day()), "--firm", "base").stdout)
    assert "base gains at least" in said and "at most" in said and "≥" in said


@pytest.mark.parametrize(
    ("market", "firm"),
    [
        (day(), "battery"),
        (day(store={"final": "cyclic"}), "battery"),
        (day(horizon={"hours": 2, "look_ahead": 2}), "battery"),
        (day(market={"elasticity": 0.1}), "base"),
        (behind_a_ramp(), "battery"),
        (after_bushnell(), "hydro"),
    ],
)
def test_the_best_offers_replay(market, firm, tmp_path):
    totals, _ = power_of(market, firm, out=tmp_path)
    replay = bidadj.run(tmp_path / "best_offers.yaml").summary
    assert replay["accounts"]["firms"][firm] == approx(totals["best_profit"], rel=1e-3)
    assert [each["met"] for each in replay["expectations"]] == [True]
    assert any("a schedule fixes the output" in note for note in replay["notes"])


def test_a_replay_does_not_call_its_sums_the_last_periods(cli):
    cli("market-power", written(day()), "--firm", "battery", "--out", "power")
    said = in_one_line(cli("run", "power/best_offers.yaml", "--out", "out", "--report").stdout)
    assert "sums over the 4 h" in said and "against following the rule" in said
    assert "last period" not in said + Path("out/report.html").read_text("utf-8").split("Terms")[0]


def test_each_window_stands_alone(cli):
    twice = day((60, 95, 180, 90) * 2, horizon={"hours": 4, "look_ahead": 0})
    totals, _ = power_of(twice)
    assert totals["best_profit"] == approx(2 * 1353.08642)
    said = cli("market-power", written(twice), "--firm", "battery").stdout
    assert "each of 2 is studied alone" in in_one_line(said)
    assert "studied alone" not in cli("market-power", written(day()), "--firm", "battery").stdout


def test_the_dearest_windows_are_audited():
    loads = [200, 700, 200, 900, 200, 800]
    market = after_sioshansi(horizon={"hours": 2, "look_ahead": 0}) | {"loads": {1: loads}}
    summary = bidadj.find_equilibrium(market, "s1", conjecture=0, audit=2).summary
    assert [each["time"] for each in summary["audits"]] == ["hour 3", "hour 5"]
    assert [each["is_nash"] for each in summary["stretches"]] == [None] * 2 + [False] * 4


def test_an_interrupt_keeps_whole_windows_and_the_same_command_goes_on(tmp_path):
    market = day((60, 95, 180, 90) * 3, horizon={"hours": 4, "look_ahead": 0})

    def stop(done, planned):
        if done > planned / 3:
            raise KeyboardInterrupt

    part = bidadj.market_power(market, firms=["battery"], out=tmp_path, progress=stop).summary
    assert len(part["stretches"]) == 4 and not (tmp_path / "best_offers.yaml").exists()
    assert power_of(market, out=tmp_path)[0] == power_of(market)[0]


def test_a_later_window_with_no_dispatch_is_left_out(cli):
    market = day((60, 95, 180, 90, 60, 900), horizon={"hours": 4, "look_ahead": 0})
    for command in (["market-power"], ["find-equilibrium", "--conjecture", "{slope: 1}"]):
        done = cli(command[0], written(market), *command[1:], "--json", "--report", status=3)
        assert "no answer in 2" in json.loads(done.stdout)["left_out"][0]


def test_a_merger_moves_a_store(cli):
    before = after_sioshansi(generators=2, firms={"utility": ["g1"], "merchant": ["s1"]})
    written(before, "before.yaml")
    after = {"extends": "before.yaml", "firms": {"utility": ["g1", "s1"], "merchant": None}}
    summary = json.loads(cli("market-power", written(after), "--json").stdout)
    alone = bidadj.market_power(before).summary["totals"]
    assert summary["totals"]["utility"]["best_profit"] == approx(24375)
    assert summary["merger"]["gains_before"] == {
        firm: approx(alone[firm]["gain"]) for firm in ("utility", "merchant")
    }
    options = "--conjecture", "{slope: 0.2}", "--firms", "utility", "--json"
    change = json.loads(cli("find-equilibrium", "day.yaml", *options).stdout)["change"]
    assert change["consumer_surplus_change"] != 0 and not change["unknown_because"]


def test_several_merchants_serve_consumers_best():
    market = CONFIGS / "battery_owners.yaml"
    paid = {}
    for owner in ("three_merchants", "one_merchant", "the_generator"):
        summary = bidadj.find_equilibrium(bidadj.load(market, {"variant": owner})).summary
        assert summary["audits"][0]["is_nash"]
        paid[owner] = summary["overall"]["consumer_payment"]
    assert sorted(paid, key=paid.get) == ["three_merchants", "the_generator", "one_merchant"]


def test_both_schedules_are_drawn_from_the_folder(cli):
    cli("market-power", written(day()), "--out", "power")
    found = bidadj.read_results("power")
    assert found.figures[:2] == ["schedule", "store_schedule"]
    outputs, prices = found.plot("store_schedule").axes
    assert [each.get_data().values[2] for each in outputs.patches] == approx([28.35, 20])
    assert [each.get_data().values[2] for each in prices.patches] == approx([45, 80])
    conjectured = bidadj.find_equilibrium(after_bushnell(), conjecture=1).plot()
    assert list(conjectured.axes[0].patches[1].get_data().values) == approx([22, 30, 38])
    assert yaml.safe_load(Path("power/best_offers.yaml").read_text())["generators"][0]["schedule"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["market-power", "--as-bid"], "--as-bid does not work with a store"),
        (["market-power", "--set", "contracts.mid={quantity: 5, price: 9}"], "with contracts"),
        (["find-equilibrium", "--conjecture", "0", "--periods", "first"], "--periods first does"),
        (["opf", "--set", "storage.battery.schedule=[0, 0]"], "has 2 values, but"),
        (["opf", "--set", "generators.mid.schedule=[0, 0, 70, 0]"], "has 70 in period 3, where"),
    ],
)
def test_what_cannot_be_asked_is_refused(cli, arguments, words):
    assert words in in_one_line(cli(arguments[0], written(day()), *arguments[1:], status=2).output)


def test_a_schedule_that_a_store_cannot_follow_is_named():
    with pytest.raises(bidadj.InfeasibleError, match="hour 3, the schedule of battery would"):
        bidadj.solve_opf(day(store={"schedule": [-10, 0, 20, 0]}))


def test_a_sum_over_windows_that_rivals_link_is_only_an_estimate(cli):
    windows = {"horizon": {"hours": 2, "look_ahead": 0}, "loads": {1: [100, 180, 100, 180]}}
    totals, _ = power_of(behind_a_ramp() | windows)
    assert totals["is_estimate"] and not totals["exact"]
    command = "market-power", written(behind_a_ramp() | windows), "--firm", "battery"
    said = in_one_line(cli(*command).stdout)
    assert "gains about" in said and "no bound" in said and "at most" not in said
    assert "(an estimate)" in in_one_line(cli(*command, "--vary", "seed=1,2").stdout)
    assert not power_of(day(horizon={"hours": 2}))[0]["is_estimate"]


def test_a_last_window_may_have_one_period():
    market = day(horizon={"hours": 3}, firms={"acme": ["mid", "battery"]})
    assert power_of(market, "acme")[0]["exact"]


def test_a_firm_that_a_schedule_fixes_is_not_acquitted(cli):
    market = day(store={"schedule": [-30, -5, 28.35, 0]})
    summary = bidadj.market_power(market).summary
    assert "battery" not in summary["firms"] and "is not examined" in " ".join(summary["notes"])
    said = cli("market-power", written(market), "--firm", "battery", status=2).output
    assert "nothing to choose" in in_one_line(said)


def test_the_words_name_the_period_in_which_it_holds_back(cli):
    done = cli("market-power", written(day()), "--firm", "battery", "--out", "power")
    assert "at hour 3, from 45 to 80, when its net output is 20" in in_one_line(done.stdout)
    assert not bidadj.read_results("power").summary["welfare"]["cautions"]

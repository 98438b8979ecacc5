"""What the commands say of a scenario's files and keys."""

from pathlib import Path

import pytest
from support import in_one_line, one_bus, scenario, seeds

import bidadj
from bidadj.scenario.unused_keys import TRUE_COSTS
from bidadj.studies.check.study import UNUSED_KEYS
from bidadj.studies.equilibria.study import FindEquilibrium
from bidadj.studies.opf.study import Opf
from bidadj.studies.power.study import MarketPower

BOOK = "configs/order_book.yaml"
PERIODS = "2 periods of 30 minutes, the first at 2031-01-15 17:00 and the last at 2031-01-15 17:30"


def test_validate_shows_each_files_columns_and_periods(cli):
    Path("units.csv").write_text("name;Node;c;Colour\ngas;1;2,5;red\n")
    Path("day.csv").write_text("Date,Hour Ending,load\n15/01/2031,1,5\n15/01/2031,2,6\n")
    Path("s.yaml").write_text(
        "generators: {file: units.csv, columns: {Node: bus}}\nloads: {1: 5}\n"
        "load_profile: {file: day.csv, hold: 1}\n"
    )
    said = in_one_line(cli("validate", "s.yaml").stdout)
    assert "2 periods of 1 hour, the first at 2031-01-15 00:00 and the last at" in said
    assert "Node bus c c Colour unused" in said and "with decimal commas" in said
    day, units = cli("validate", "s.yaml", "--json").json["scenarios"][0]["files"]
    assert (day["periods"], day["minutes"], day["last"]) == (2, [60, 60], "2031-01-15 01:00")
    assert [each["taken_for"] for each in day["columns"]] == ["date", "period's number", "load"]
    assert units["rows"] == 1 and units["periods"] is None


@pytest.mark.parametrize(
    "command",
    [
        ("opf",),
        ("run",),
        ("check-equilibrium",),
        ("market-power", "--cap", 200),
        ("find-equilibrium", "--firms", "upland"),
        ("sweep", "--seeds", 2, "--jobs", 1),
    ],
)
def test_every_command_gives_the_gist_in_a_line(cli, command):
    assert f"Read order_book.csv ({PERIODS}).\n" in cli(*command, BOOK).stderr


def test_with_no_file_or_when_quiet_there_is_no_gist(cli):
    assert "Read" not in cli("opf", "configs/ieee9.yaml").stderr + cli("opf", BOOK, "-q").stderr


@pytest.mark.parametrize(
    "command", [("opf",), ("validate",), ("run", "--report"), ("market-power", "--cap", 99)]
)
def test_no_escape_code_from_a_file_reaches_the_terminal(cli, command):
    rows = [f"{time}\x1b[31m,{firm}\x1b]0;x\a,9,5,\x9b2J" for time in "ab" for firm in "AB"]
    Path("b.csv").write_text("\n".join(["time,firm,quantity,price,\x1b[2Jnote", *rows]), "utf-8")
    Path("s.yaml").write_text("order_book: b.csv\nloads: {1: 4}\n")
    said = cli(*command, "s.yaml").output
    assert "\\x1b[31m" in said and not {"\x1b", "\a", "\x9b"} & set(said)


def test_best_offers_replay_whatever_the_firms_are_called(cli):
    firms = ['"E.ON, S.A."', "null", '"two\nlines"']
    rows = [f"{firm},50,{10 * (at + 1)}" for at, firm in enumerate(firms)]
    Path("b.csv").write_text("\n".join(["firm,quantity,price", *rows]))
    Path("s.yaml").write_text("order_book: b.csv\nloads: {1: 70}\n")
    cli("market-power", "s.yaml", "--cap", 99, "--out", "power")
    replay = cli("run", "power/best_offers.yaml", "--json").json
    assert set(replay["accounts"]["firms"]) == {"E.ON, S.A.", "null", "two lines"}


def test_a_sweep_over_a_tables_file_replays_each_row(cli):
    Path("one.csv").write_text("name,bus,firm,MW,c\na,1,X,9,20\nb,1,X,9,40\n")
    Path("two.csv").write_text("name,bus,firm,MW,c\na,1,X,9,25\nb,1,Y,9,55\n")
    Path("s.yaml").write_text("generators: {file: one.csv, columns: {MW: max}}\nloads: {1: 10}\n")
    cli("sweep", "s.yaml", "--vary", "generators.file=one.csv,two.csv", "--out", "s", "--jobs", 1)
    Path("two.csv").unlink()
    replay = cli("run", "s", "--row", 2, "--json").json
    assert replay["optimum"]["cost"] == 9 * 25 + 55 and [*replay["accounts"]["firms"]] == ["X", "Y"]


# A value, other than its default, for each key that some study does not use.
SETTINGS = {
    **{"seed": 7, "stepsize": 0.3, "market.ties": "listed", "engine": "cvxpy"},
    **{"stop.iterations": 5, "stop.bid_change": 0.1, "stop.relative_gap": 0.1},
    **{"output.every": 2, "output.prices": True, "sweep": {"seeds": 3}},
    **{"generators.*.initial_bid": 30, "generators.*.stepsize": 0.2},
    **{"expect": {"final.gap": {"max": 1}}, "expect_as_written": {"final.gap": {"max": 1}}},
    "initial_bids": {"kind": "random"},
    "disturbance": {"kind": "gaussian", "std": 1},
    "load_noise": {"kind": "gaussian", "std": 0.1},
    "strategies": [{"generators": "g1", "kind": "markup", "factor": 2}],
    "equilibrium": {"firms": ["g1"]},
    "scenario_before": "earlier.yaml",
    "firms_before": {"both": ["g1", "g2"]},
    "market.price_cap": 15,
}
STUDIES = {
    "opf": (bidadj.solve_opf, Opf.unused_keys),
    "market-power": (lambda market: bidadj.market_power(market, 50), MarketPower.unused_keys),
    "find-equilibrium": (bidadj.find_equilibrium, FindEquilibrium.unused_keys),
    "check-equilibrium": (bidadj.check_equilibrium, UNUSED_KEYS),
}


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.parametrize("settlement", seeds(["nodal", "uniform", "vcg"], quick=1))
def test_each_key_that_a_study_says_it_does_not_use_makes_no_difference(name, settlement):
    units = {"cost": {"c": 10}, "max": 60}, {"cost": {"c": 20}, "max": 50}
    market = one_bus(70, *units, market={"settlement": settlement, "lost_load": 50})
    study, keys = STUDIES[name]
    plain = study(market).summary
    assert not any("does not use" in note for note in plain["notes"])
    for key in sorted(set(keys) - {"stop.greedy_steady", TRUE_COSTS}):  # for learners, and a book
        summary = study(bidadj.load(market, {key.replace("*", "g1"): SETTINGS[key]})).summary
        summary["notes"].remove(f"{name} does not use {key}")
        assert summary == plain, key


def test_a_varied_key_that_the_study_does_not_use_is_named_once(cli):
    said = cli("opf", "configs/duopoly.yaml", "--vary", "stepsize=0.1,0.2", "--jobs", 1).stderr
    assert said.count("opf does not use") == 1 and "stepsize" in said
    assert "run does not use sweep" in cli("run", BOOK, "--set", "sweep.seeds=2").stderr


def test_the_bid_stacks_legend_has_its_price():
    figure = bidadj.solve_opf(scenario("ieee9")).plot("bid_stack")
    last = figure.axes[0].get_legend().get_texts()[-1].get_text()
    assert last.endswith("LMP of 1.89")

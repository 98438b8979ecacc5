"""Every study keeps its finished periods, resumes, and replaces a result only with a whole one."""

import os
import signal
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx
from support import in_one_line, nearly, scenario, size, start, wait_until

import bidadj
from bidadj.folders.folder import Folder
from bidadj.studies.power import study as power

# The cheap unit alone meets 60. For 100 the dear one is needed, and 170 is too much for both.
DAY = """
loads: {1: 100}
generators: [{bus: 1, cost: {c: 10}, max: 80}, {bus: 1, cost: {c: 30}, max: 80}]
market: {price_cap: 100}
load_profile: {file: day.csv, hold: 1}
stop: {iterations: profile}
"""
SCALES = [0.6, 1.0, 0.7, 1.1, 0.5]
STUDIES = {"opf": bidadj.solve_opf, "market-power": bidadj.market_power}


def write_day(scales):
    Path("day.yaml").write_text(DAY)
    pd.DataFrame({"scale": scales}).to_csv("day.csv", index=False)


def interrupting_at(share):
    def progress(done, planned):
        if done >= share * planned:
            raise KeyboardInterrupt

    return progress


def cut_short(command, share, **options):
    if command == "opf":
        with pytest.raises(KeyboardInterrupt):
            bidadj.solve_opf("day.yaml", progress=interrupting_at(share), **options)
    else:
        found = bidadj.market_power("day.yaml", progress=interrupting_at(share), **options)
        assert not found.summary["complete"]


def test_a_period_with_no_answer_gets_a_row_that_says_why(cli):
    write_day([0.6, 1.7, 1.0, 1.7])
    done = cli("market-power", "day.yaml", "--out", "out", "--report", status=3)
    assert "not whole no answer in 2 periods" in in_one_line(done.stdout)
    found = bidadj.read_results("out")
    rows = found.stretches
    assert rows.start.tolist() == [1, 1, 2, 3, 3, 4] and not found.summary["complete"]
    assert [each[:16] for each in rows.reason.dropna()] == ["from iteration 2", "from iteration 4"]
    # At a load of 100, g2 must sell 20, and can ask the cap of 100 for what costs it 30.
    assert found.summary["totals"]["g2"]["gain"] == approx(20 * 70)
    assert "This result is not whole: no answer in 2" in Path("out/report.html").read_text("utf-8")
    assert found.plot("hours").axes[0].images[0].get_array().mask.any(axis=0).tolist() == [0, 1] * 2
    varied = bidadj.market_power("day.yaml", vary={"loads.1": [50, 100]}, jobs=1).table
    assert varied.status.tolist() == ["ok", "failed"] and varied.most_gain.isna().tolist()[1]
    write_day([0.6, 1.0, 1.0, 1.0])
    cli("market-power", "day.yaml", "--out", "whole")
    compared = in_one_line(cli("compare", "out", "whole").stdout)
    assert "not whole out: no answer" in compared and "greatest gain: - → " in compared


def test_a_whole_day_says_nothing_of_missing_periods(cli):
    write_day(SCALES)
    done = cli("market-power", "day.yaml", "--out", "out")
    assert "not whole" not in done.stdout and "kept" not in done.stderr
    assert bidadj.read_results("out").summary["complete"]
    assert not Path("out/periods.jsonl").exists()
    assert "is not empty" in cli("market-power", "day.yaml", "--out", "out", status=2).stderr


@pytest.mark.parametrize("command", STUDIES)
def test_an_interrupted_study_keeps_its_periods_and_resumes(cli, command):
    write_day(SCALES)
    cut_short(command, 0.55, out="out")
    part = bidadj.read_results("out").summary
    done = len(part["stretches"])
    assert 2 <= done <= 3 and not part["complete"]
    assert f"interrupted after {done} of 5 periods" in part["notes"]
    assert f"Resuming: {done} of 5 periods" in cli(command, "day.yaml", "--out", "out").stderr
    assert bidadj.read_results("out").summary == nearly(STUDIES[command]("day.yaml").summary)
    assert not Path("out/periods.jsonl").exists()


def test_only_the_rest_is_solved_and_only_of_the_same_study(cli, monkeypatch):
    write_day(SCALES)
    cut_short("market-power", 0.65, out="out")
    said = cli("market-power", "day.yaml", "--out", "out", "--cap", 50, status=2).stderr
    assert "a different study" in said
    write_day([*SCALES[:-1], 0.4])
    assert "a different study" in cli("market-power", "day.yaml", "--out", "out", status=2).stderr
    write_day(SCALES)
    with Path("out/periods.jsonl").open("ab") as journal:
        journal.write(b'{"period": 3, "ro')  # as a kill leaves it
    solved, examine = [], power._examine
    monkeypatch.setattr(
        power, "_examine", lambda *work: solved.append(work[1].position) or examine(*work)
    )
    cli("market-power", "day.yaml", "--out", "out")
    assert solved == [3, 4]


@pytest.mark.parametrize("command", STUDIES)
def test_force_keeps_the_old_result_until_the_new_one_is_whole(cli, command):
    write_day(SCALES[:2])
    cli(command, "day.yaml", "--out", "out", "--report")
    old = Path("out/summary.json").read_bytes()
    Path("out/notes.txt").write_text("mine")
    write_day(SCALES)
    cut_short(command, 0.55, out="out", force=True)
    assert Path("out/summary.json").read_bytes() == old
    assert not bidadj.read_results("out/unfinished").summary["complete"]
    assert "Resuming" in cli(command, "day.yaml", "--out", "out").stderr
    assert len(bidadj.read_results("out").summary["stretches"]) == 5
    left = {each.name for each in Path("out").iterdir()}
    assert "notes.txt" in left and not left & {"unfinished", "figures", "report.html"}


def test_a_run_or_a_sweep_that_is_cut_short_replaces_nothing(cli, monkeypatch):
    monkeypatch.setattr("bidadj.interrupts._Latest.time", -1e9)
    long = scenario("ieee9", {"stop.iterations": 2_000_000, "output.every": 100_000})
    bidadj.run(scenario(), out="run")
    cut = bidadj.run(
        long, out="run", force=True, progress=lambda *_: signal.raise_signal(signal.SIGINT)
    )
    assert cut.folder == Path("run/unfinished") and cut.summary["stop_reason"] == "interrupted"
    assert bidadj.read_results("run").summary["iterations"] == 500

    options = {"out": "sweep", "jobs": 1, "tables": True}
    bidadj.sweep(scenario(), {"stepsize": [0.01]}, **options)
    grid = {"stepsize": [0.02, 0.03, 0.04]}
    with pytest.raises(KeyboardInterrupt):
        bidadj.sweep(scenario(), grid, force=True, progress=interrupting_at(0), **options)
    assert bidadj.read_results("sweep").table.stepsize.tolist() == [0.01]
    assert bidadj.sweep(scenario(), grid, **options).table.stepsize.tolist() == grid["stepsize"]
    assert len(bidadj.read_results("sweep/runs/3").convergence) == 500
    assert not Path("sweep/unfinished").exists()
    bidadj.run(scenario(), out="sweep", force=True)
    assert not Path("sweep/runs").exists()


@pytest.mark.parametrize("command", ["opf", "market-power", "find-equilibrium"])
def test_ctrl_c_waits_while_the_tables_are_written(cli, command, monkeypatch):
    write_day(SCALES)
    write = Folder.write

    def interrupted(folder, name, content):
        if name == "scenario.yaml":
            signal.raise_signal(signal.SIGINT)
        write(folder, name, content)

    monkeypatch.setattr("bidadj.interrupts._Latest.time", -1e9)
    monkeypatch.setattr(Folder, "write", interrupted)
    cli(command, "day.yaml", "--out", "out", status=130)
    assert bidadj.read_results("out").summary["complete"]


def dying_in_the_last_hour(question, period):
    if period.position == 4 and os.getpid() != int(os.environ["MAIN_PROCESS"]):
        os._exit(1)
    return EXAMINE(question, period)


EXAMINE = power._examine


@pytest.mark.slow
def test_a_worker_that_dies_costs_only_its_period(cli, monkeypatch):
    write_day([*SCALES, 0.9])
    monkeypatch.setenv("MAIN_PROCESS", str(os.getpid()))
    monkeypatch.setattr("bidadj.studies.periods.WORTH_WORKERS", 0)
    monkeypatch.setattr(power, "_examine", dying_in_the_last_hour)
    done = cli("market-power", "day.yaml", "--out", "out", "--jobs", 2, status=3)
    assert "its worker died" in done.stderr and "finds the rest" in done.stderr
    assert [each["start"] for each in bidadj.read_results("out").summary["unanswered"]] == [5]
    monkeypatch.setattr(power, "_examine", EXAMINE)
    assert "5 of 6 periods" in cli("market-power", "day.yaml", "--out", "out").stderr
    assert bidadj.read_results("out").summary["complete"]


@pytest.mark.slow
def test_a_killed_study_resumes(cli):
    write_day([0.5 + hour / 30_000 for hour in range(20_000)])
    process = start("opf", "day.yaml", "--out", "out")
    wait_until(lambda: size("out/periods.jsonl") > 1000, process)
    process.kill()
    process.communicate()
    assert "is not finished" in cli("report", "out", status=2).stderr
    assert "Resuming" in cli("opf", "day.yaml", "--out", "out").stderr
    assert bidadj.read_results("out").stretches.start.tolist() == list(range(1, 20_001))


@pytest.mark.parametrize("written", ["dear.csv", "{file: dear.csv}"])
def test_each_file_that_a_point_reads_is_part_of_its_identity_and_travels(cli, written):
    Path("study").mkdir()
    Path("study/cheap.csv").write_text("bus,c,max\n1,10,200\n")
    Path("study/dear.csv").write_text("bus,c,max\n1,50,200\n")
    Path("study/busy.csv").write_text("scale\n1.5\n")
    Path("study/m.yaml").write_text(
        "loads: {1: 100}\ngenerators: cheap.csv\nstop: {iterations: 20}\nvariants:\n  low: {}\n"
        f"  high: {{generators: {written}, load_profile: {{file: busy.csv, hold: 20}}}}\n"
    )
    command = "opf", "study/m.yaml", "--vary", "variant=all", "--jobs", 1, "--json"
    cli("sweep", *command[1:], "--out", "runs")

    def dear_cost():
        return cli(*command).json["points"][1]["figures"]["cost"]["mean"]

    assert dear_cost() == approx(50 * 150)
    Path("study/dear.csv").write_text("bus,c,max\n1,70,200\n")
    assert dear_cost() == approx(70 * 150)

    Path("study").rename("elsewhere")
    replayed = cli("run", "runs", "--row", 2, "--json").json
    assert replayed["optimum"]["cost"] == approx(50 * 150)
    repeated = cli("opf", "runs/scenario.yaml", "--set", "variant=high", "--json").json
    assert repeated["cost"] == approx(50 * 150)
    tables = "generators=elsewhere/cheap.csv,elsewhere/dear.csv"
    cli("sweep", "elsewhere/m.yaml", "--vary", tables, "--jobs", 1, "--out", "by_file")
    Path("elsewhere/dear.csv").unlink()
    assert cli("run", "by_file", "--row", 2, "--json").json["optimum"]["cost"] == approx(7000)


@pytest.mark.parametrize("command", ["run", "opf"])
def test_figures_draw_what_was_stored(cli, command, monkeypatch):
    cli(command, "configs/ieee9.yaml", "--out", "out")
    stored = Path("out/clearing.json").read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr("bidadj.studies.last_clearing.markets_of", pytest.fail)
        cli("report", "out")
    drawn = Path("out/figures/bid_stack.png").read_bytes()
    Path("out/clearing.json").unlink()  # as in an earlier release's result
    cli("report", "out")
    assert Path("out/figures/bid_stack.png").read_bytes() == drawn
    Path("out/clearing.json").write_bytes(stored[:50])
    assert "clearing.json is damaged" in cli("report", "out", status=2).stderr

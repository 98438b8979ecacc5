"""The page and the figures, and names that must stay text everywhere."""

import csv
import json
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx
from support import IEEE9, scenario

import bidadj
from bidadj.report.figures.ticks import label_times
from bidadj.studies.run.figures.thinning import Buckets, thin

NAMES = ["<script>", "[bold]", "$x^$", "=1+1", '_a,"b"', "../:smile:"]


def figures(folder):
    return {path.name for path in Path(folder, "figures").iterdir()}


@pytest.mark.slow
def test_a_runs_page_holds_its_figures(cli):
    cli("run", "configs/ieee9_collusion.yaml", "--out", "run")
    cli("report", "run", "--format", "svg", "--format", "pdf")
    stems = "bids desired allocation convergence collusion payoffs price bid_stack accounts network"
    stems = stems.split()
    assert figures("run") == {f"{stem}.{kind}" for stem in stems for kind in ("svg", "pdf")}
    page = Path("run/report.html").read_text("utf-8")
    assert re.findall(r'(?:src|href)="(.{0,14})', page) == ["data:image/png"] * len(stems)
    order = [
        "off the rule, the bids stay away",
        "<img",
        "Results",
        "<summary>Settings",
        "factor 0.99",
        "Terms",
    ]
    assert sorted(order, key=page.index) == order and not re.search(r"\.\d{8}", page)


@pytest.mark.parametrize(
    "options",
    [
        ["--iterations", 1],
        ["--set", "disturbance={kind: proportional, factor: 5}"],
        ["--set=network.lines=[]", "--set=network.buses=[1, 2, 3]", "--set=loads={1: 0}"],
        ["--set", "strategies=[{generators: g1, kind: markup, start: 900}]", "--every", 400],
    ],
)
@pytest.mark.slow
def test_odd_runs_have_a_page_too(cli, options):
    cli("run", IEEE9, *options, "--out", "run", "--report")
    assert {"bids.png", "convergence.png", "price.png"} <= figures("run")


@pytest.mark.parametrize(
    ("options", "stems"),
    [
        (["--stepsize", "0.01,0.1"], {"tradeoff", "curves"}),
        (["--vary", "stepsize=0.01,own_cost"], {"tradeoff", "curves"}),
        (["--stepsize", "0.01,0.1", "--vary", "loads.9=1,2"], {"tradeoff", "heatmap", "changes"}),
        (["--seeds", 2], {"tradeoff"}),
    ],
)
def test_a_sweeps_page(cli, options, stems):
    cli("sweep", IEEE9, *options, "--jobs", 1, "--out", "s", "--report")
    assert figures("s") == {f"{stem}.png" for stem in stems}


def test_what_is_not_a_result_is_refused(cli):
    assert "not a bidadj result" in cli("report", "configs", status=2).stderr
    Path("configs/summary.json").write_text("[1]")
    assert "not a bidadj result" in cli("report", "configs", status=2).stderr
    cli("run", IEEE9, "--out", "run")
    Path("run/iterations.csv").unlink()
    assert "iterations.csv is missing" in cli("report", "run", status=2).stderr


def test_thinning_keeps_the_extremes():
    values = np.zeros(1_000_000)
    values[[123_456, 987_654]] = 9, -7
    frame = pd.DataFrame({"iteration": np.arange(1, len(values) + 1), "bid": values})
    pieces = [frame[:300_001], frame[300_001:]]
    series = thin(pieces, ["bid"], Buckets.of(len(values), [], False), 1)["bid"]
    assert len(series.mean) <= 800 and (series.greatest.max(), series.least.min()) == (9, -7)
    assert abs(series.iterations[series.greatest.argmax()] - 123_457) < 1500


def test_a_running_mean_keeps_to_its_stretch():
    iterations = np.arange(1, 4001)
    frame = pd.DataFrame(
        {"iteration": iterations, "bid": iterations % 2 * 2.0 + 10 * (iterations > 2000)}
    )
    series = thin([frame], ["bid"], Buckets.of(4000, [1, 2001], False), 1)["bid"]
    at, mean, low, high = series.smoothed().spread(0)
    assert series.jumps() and mean == approx(1 + 10 * (at > 2000), abs=0.21)
    assert (high - low)[-1] == approx(2, abs=0.01)


def test_figures_take_a_title_a_size_and_units(cli):
    cli("run", IEEE9, "--set", "output.units={power: GW}", "--out", "run")
    options = "--format=svg", "--title=$1 <a>$", "--size=4x3", "--unit=price=€/MWh"
    cli("report", "run", "--figure=bids", "--figure=desired", *options)
    bids, desired = (
        Path(f"run/figures/{each}.svg").read_text("utf-8") for each in ("bids", "desired")
    )
    assert 'width="288pt" height="216pt"' in bids and "$1 &lt;a&gt;$" in bids
    assert "bid (€/MWh)" in bids and "desired output (GW)" in desired and len(figures("run")) == 2
    for option, said in (
        ("--figure=x", "Use bids, desired"),
        ("--size=0x1", "inches"),
        ("--unit=prize=x", "price?"),
    ):
        assert said in cli("report", "run", option, status=2).stderr


@pytest.mark.slow
def test_a_batch_gets_an_index(cli):
    Path("a.yaml").write_text("name: <a> b\nloads: {1: 2}\ngenerators: [{bus: 1, cost: {a: 1}}]")
    cli("run", "a.yaml", "a.yaml", "--iterations=20", "--out=batch", "--report")
    index = Path("batch/index.html").read_text("utf-8")
    links = re.findall('href="(.*?)"', index)
    assert len(links) == 2 and all(Path("batch", link).is_file() for link in links)
    assert "&lt;a&gt; b" in index and "Consumers pay" in index


def test_names_stay_text(cli):
    market = {
        "name": "../<script>[bold]$x^$",
        "loads": {"<b>": 3},
        "generators": [{"name": name, "bus": "<b>", "cost": {"a": 1, "c": 1}} for name in NAMES],
        "strategies": [{"generators": NAMES[:4], "kind": "markup"}],
        "expect": {f"final.bids.{name}": {"max": 0} for name in NAMES},
        "stop": {"iterations": 20},
    }
    Path("m.yaml").write_text(json.dumps(market))
    said = cli("run", "m.yaml", "--junit", "j.xml", status=1).stdout
    (folder,) = Path("results").iterdir()
    cli("report", folder, "--format", "svg")
    drawn = (folder / "figures/bids.svg").read_text("utf-8").replace("&lt;", "<")
    cases = [case.get("name") for case in ElementTree.parse("j.xml").iter("testcase")]
    for name in NAMES:
        assert name in said and f"final.bids.{name}" in cases
        label = f"{name} (markup)" if name in NAMES[:4] else name
        assert f"<!-- {label} -->" in drawn.replace("&gt;", ">")
    page = (folder / "report.html").read_text("utf-8")
    assert "&lt;script&gt;" in page and "<script" not in page and "<b>" not in page
    with (folder / "iterations.csv").open() as stream:
        assert [row[1] for row in csv.reader(stream)][1:7] == [*NAMES[:3], "'=1+1", *NAMES[4:]]
    assert list(bidadj.read_results(folder).iterations.generator[:6]) == NAMES

    vary = "--vary", "name='=1+1',$x^$", "--set", "expect={}"
    cli("sweep", "m.yaml", *vary, "--jobs", 1, "--out", "s", "--report")
    table = pd.read_csv("s/sweep.csv")
    assert table.name[0] == "'=1+1" and "'=1+1.gain" in table
    assert "=1+1.gain" in bidadj.read_results("s").table


def test_a_comparison_leads_with_its_tables_price_and_needs_no_report(cli):
    for name in "nodal", "vcg":
        cli("run", "configs/designs.yaml", "--set", f"variant={name}", "--out", name)
    comparison = bidadj.compare("nodal", "vcg")
    bars = comparison.plot(comparison.figures[0]).axes[0].patches
    assert [bar.get_width() for bar in bars] == comparison.accounts.loc["mean_price"].tolist()
    cli("compare", "nodal", "vcg", "--out", "both")
    assert "holds a comparison" in cli("report", "both", status=2).stderr


@pytest.mark.parametrize(("lengths", "crossed"), [([2, 200], [2]), ([200, 300], [])])
def test_a_sweep_marks_the_points_that_are_no_equilibrium(lengths, crossed):
    swept = bidadj.sweep(scenario("cournot"), {"stop.iterations": lengths}, jobs=1)
    lines = swept.plot("curves").axes[0].lines
    assert [x for line in lines if line.get_marker() == "x" for x in line.get_xdata()] == crossed


@pytest.mark.parametrize(("name", "has_deviants"), [("duopoly", False), ("ieee9_deviant", True)])
@pytest.mark.slow
def test_there_are_deviants_only_where_someone_follows_the_rule(cli, name, has_deviants):
    cli("run", f"configs/{name}.yaml", "--out", "run", "--report")
    page = re.sub('src=".*?"', "", Path("run/report.html").read_text("utf-8"))
    assert ("deviant" in page, "u_max" in page) == (has_deviants, has_deviants)


def test_a_time_axis_names_each_day_once():
    axes = Figure().subplots()
    label_times(
        axes, range(48), [f"2031-01-0{1 + at // 24} {at % 24:02}:00:00" for at in range(48)]
    )
    labels = [each.get_text() for each in axes.get_xticklabels()]
    assert labels[:5] == ["00:00\n1 Jan\n2031", "06:00", "12:00", "18:00", "00:00\n2 Jan"]

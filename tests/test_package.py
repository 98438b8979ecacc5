"""The package as a whole: its layers, its API, and where it may be installed."""

import ast
import re

import pandas as pd
import pytest
from pytest import approx
from support import ROOT, scenario

import bidadj

PACKAGE = ROOT / "bidadj"


def test_each_package_imports_only_those_above_it():
    manual = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    table = manual.partition("## Packages")[2].partition("\n## ")[0]
    layers = re.findall(r"^\| `(\w+)` \|", table, re.MULTILINE)
    assert set(layers) == {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    for position, layer in enumerate(layers):
        for path in (PACKAGE / layer).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_bytes())):
                if isinstance(node, ast.ImportFrom) and node.module.startswith("bidadj"):
                    assert node.module.split(".")[1] not in layers[position + 1 :], path


def lines_with(pattern, *folders):
    paths = [path for folder in folders for path in (PACKAGE / folder).rglob("*.py")]
    return [
        f"{path.name}: {line}"
        for path in paths
        for line in path.read_text("utf-8").splitlines()
        if re.search(pattern, line)
    ]


def test_few_lines_ask_which_format_it_is():
    """The others ask the format, or its rule, to do something."""
    traits = r"is_price_only|has_paper_rule|needs_flexible_demand|follows_rising_costs"
    comparisons = r"\.offers [=!]=|\b(chosen|moved) [=!]=|[=!]= \S*\bmoved\b"
    membership = r"(BID|SLOPE|CAPACITY|number) (not )?in \S*chosen\b(?! for)"
    found = lines_with(f"{traits}|{comparisons}|(?<!for ){membership}", ".")
    assert len([each for each in found if not each.startswith("formats.py")]) < 50


def test_no_study_resolves_a_scenario_and_no_report_solves_a_market():
    assert not lines_with(r"(?<![.\w])resolve\b", "studies")
    assert not lines_with(
        r"import.*\bsolve|bidadj\.(clearing|responses|auction\.auction)", "report"
    )


def test_no_two_classes_share_a_name():
    names = [each.split()[2].partition("(")[0] for each in lines_with(r"^class [A-Z]", ".")]
    assert len(names) == len({each.rstrip(":") for each in names})


def test_the_api_gives_data_frames_and_writes_nothing_unasked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    market, steps = scenario(), []
    run = bidadj.run(market, progress=lambda *step: steps.append(step))
    opf, swept = bidadj.solve_opf(market), bidadj.sweep(market, {"stepsize": [0.01]})
    frames = [run.iterations, run.convergence, opf.generators, opf.buses, opf.lines, swept.table]
    frames.append(bidadj.check_equilibrium(market).generators)
    assert all(isinstance(frame, pd.DataFrame) for frame in frames)
    assert [len(frame) for frame in frames] == [3000, 500, 6, 9, 9, 1, 6]
    assert swept.table.final_distance[0] == run.summary["final"]["distance"]
    assert opf.generators.dispatch.sum() == approx(opf.buses.load.sum())
    assert steps[-1] == (500, 500) and not any(tmp_path.iterdir())
    assert all(hasattr(bidadj, name) for name in bidadj.__all__)
    with pytest.raises(bidadj.InputError, match="Did you mean stepsize"):
        scenario(overrides={"stepsise": 1})

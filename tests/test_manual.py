"""The manual's examples run, and its references are complete."""

import re
import runpy
import shlex
from dataclasses import fields
from pathlib import Path

import pytest
import yaml
from support import ROOT, play

import bidadj
from bidadj.folders.stretch_table import OF_A_RUN
from bidadj.game.load_noise import LoadNoise
from bidadj.game.rule.disturbances import Disturbance
from bidadj.game.rule.initial_bids import InitialBids
from bidadj.game.rule.stepsizes import Stepsize
from bidadj.report.text.terms import TERMS
from bidadj.scenario.schema.json_schema import json_schema
from bidadj.studies.equilibria.record import Play
from bidadj.studies.markups.record import BothPrices, Conduct
from bidadj.studies.power.record import FirmPower
from bidadj.summary.learning import LearningSummary
from bidadj.summary.metrics import METRICS
from bidadj.summary.run import Ending

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
WITH_EXAMPLES = [page for page in PAGES if re.search("```(sh|python)\n", page.read_text("utf-8"))]


def text(*names):
    return "\n".join((ROOT / "docs" / f"{name}.md").read_text("utf-8") for name in names)


def in_code(prose):
    """The words that stand between backticks."""
    return set(re.findall(r"\w+", " ".join(re.findall("`(.+?)`", BLOCK.sub("", prose)))))


def timeless(output):
    return re.sub(r"\d{8}-\d{6}", "", output)


def run_lines(cli, lines):
    """A `sh` block holds bidadj commands. One that ends in another status says `# exit 1`."""
    for line in lines.splitlines():
        program, *arguments = shlex.split(line, comments=True)
        assert program == "bidadj"
        done = cli(*arguments, status=int("# exit 1" in line))
    return done.stdout


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
@pytest.mark.slow
def test_the_examples_run_and_print_what_is_shown(cli, page):
    printed = ""
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if file := re.match(r"# (\w+\.(yaml|py))\n", code):
            Path(file[1]).write_text(code, "utf-8")
            if language == "yaml":
                cli("run", file[1])
                if "sweep" in yaml.safe_load(code):
                    cli("sweep", file[1], "--jobs", 1)
        elif language == "python":
            exec(code, {})
        elif language == "sh":
            printed = run_lines(cli, code)
        elif language == "text":
            shown = "\n".join(line.rstrip() for line in printed.splitlines()) + "\n"
            assert timeless(code) in timeless(shown)


def test_the_reference_covers_the_schema():
    def keys(schema):
        if isinstance(schema, dict):
            yield from schema.get("properties", ())
        for inner in schema.values() if isinstance(schema, dict) else schema:
            if isinstance(inner, dict | list):
                yield from keys(inner)

    own = [kind for kind in bidadj.Strategy.kinds.values() if not kind.is_built_in()]
    theirs = {name for kind in own for name in kind.model_fields}  # other tests' plug-ins
    assert set(keys(json_schema())) - theirs <= in_code(
        text(
            "scenarios",
            "markets",
            "offers",
            "strategies",
            "learners",
            "profiles",
            "tables",
            "sweeps",
            "markups",
            "storage",
            "strategic_stores",
        )
        + text(
            "equilibria", "conjectures", "designs", "order_books", "power", "figures", "comparisons"
        )
    )


@pytest.mark.parametrize("family", [Stepsize, Disturbance, InitialBids, LoadNoise, bidadj.Strategy])
def test_each_kind_has_a_row_with_its_parameters(family):
    rows = text("scenarios", "strategies", "learners").splitlines()
    for name, kind in family.kinds.items():
        own = {field.alias or key for key, field in kind.model_fields.items()}
        own -= {*family.model_fields, "restart", "grid", "alone", "steps"}
        found = [row for row in rows if row.startswith(f"| `{name}` |") and own <= in_code(row)]
        assert found or not kind.is_built_in(), name


def test_the_manual_covers_the_summary_and_the_api():
    summary = play("ieee9_deviant", {"events": [{"at": 9, "load_scale": 0.9}]}).summary
    parts = [summary[key] for key in ("optimum", "final", "convergence", "accounts", "theory")]
    parts += [summary, summary["stretches"][0], summary["incentives"]["g4"], *summary["coalitions"]]
    assert {key for part in parts for key in part} <= in_code(
        text("results", "designs", "strategies")
    )
    assert {*summary["overall"], *OF_A_RUN} <= in_code(text("profiles", "tables", "designs"))
    assert {field.name for field in fields(FirmPower)} <= in_code(text("power"))
    assert {field.name for field in fields(Conduct) + fields(BothPrices)} <= in_code(
        text("markups")
    )
    assert {field.name for field in fields(Ending)} <= in_code(text("offers"))
    assert {field.name for field in fields(Play)} <= in_code(text("equilibria"))
    assert {field.name for field in fields(LearningSummary)} <= in_code(text("learners"))
    assert set(bidadj.__all__) - {"__version__"} <= in_code(text("python"))
    assert {field.name for field in fields(bidadj.View)} <= in_code(text("strategies"))


def test_the_glossary_has_the_pages_terms():
    assert all(f"- **{term}**: {meaning}" in text("glossary") for term, meaning in TERMS.items())


def test_the_glossary_defines_each_metric():
    with_metrics = runpy.run_path(str(ROOT / "docs" / "glossary.py"))["with_metrics"]
    assert with_metrics(text("glossary")) == text("glossary"), "run python docs/glossary.py"
    assert all(f"- `{key}`" in text("glossary") for key in METRICS)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.is_file()
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]

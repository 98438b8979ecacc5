"""report.html and the figure files, from a result folder alone."""

import base64
import io
import warnings
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path

import jinja2
import matplotlib
from matplotlib.figure import Figure

from bidadj.report.power_figures import power_figures
from bidadj.report.power_view import describe_power
from bidadj.report.run_figures import run_figures
from bidadj.report.run_view import describe_run
from bidadj.report.style import STYLE
from bidadj.report.sweep_figures import sweep_figures
from bidadj.report.sweep_view import describe_sweep
from bidadj.report.views import Fact, Part
from bidadj.storage.folder import Folder
from bidadj.storage.results import MarketPowerResults, Results, RunResults, read_results
from bidadj.summary.documents import from_document
from bidadj.summary.market_power import PowerSummary
from bidadj.summary.run import RunSummary
from bidadj.summary.sweep import SweepSummary

PAGE = "report.html"
MOST_ROWS = 40


def write_report(path: Path, formats: Iterable[str]) -> Path:
    """The page embeds its figures, so it needs neither a network nor the files beside it."""
    read_results(path)  # so that no lock is put where there is no result
    with (folder := Folder(path)).locked():
        files_out = _page_and_figures(read_results(path), formats)
        folder.require_room(files_out, force=True)
        for name, content in files_out.items():
            folder.write(name, content)
        folder.release_unused_names()
    return path / PAGE


def _page_and_figures(results: Results, formats: Iterable[str]) -> dict[str, bytes]:
    summary: RunSummary | SweepSummary | PowerSummary
    shown = []
    files_out: dict[str, bytes] = {}
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        if isinstance(results, RunResults):
            summary = from_document(RunSummary, results.summary)
            parts, figures = _describe_in_full(summary), run_figures(results, summary)
        elif isinstance(results, MarketPowerResults):
            summary = from_document(PowerSummary, results.summary)
            parts, figures = describe_power(summary, MOST_ROWS), power_figures(summary)
        else:
            summary = from_document(SweepSummary, results.summary)
            parts, figures = describe_sweep(summary, None, MOST_ROWS), sweep_figures(summary)
        for stem, caption, figure in figures:
            rendered = {kind: _rendered(figure, kind) for kind in {"png", *formats}}
            files_out |= {f"figures/{stem}.{kind}": rendered[kind] for kind in formats}
            shown.append((caption, base64.b64encode(rendered["png"]).decode()))
    parts.append([Fact("note", note) for note in summary.notes])
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
    files_out[PAGE] = template.render(summary=summary, parts=parts, figures=shown).encode()
    return files_out


def _describe_in_full(summary: RunSummary) -> list[Part]:
    """With what the terminal's one screen leaves out."""
    reasons = [Fact("theorem", f"also: {reason}") for reason in summary.theory.reasons[1:]]
    expected = [
        Fact("expected", f"{each.path}: {each.wanted}; was {each.actual}", not each.met)
        for each in summary.expectations
    ]
    return [*describe_run(summary, MOST_ROWS), reasons, expected]


def _rendered(figure: Figure, kind: str) -> bytes:
    sink = io.BytesIO()
    figure.savefig(sink, format=kind)
    return sink.getvalue()

"""A batch's index page. For a published experiment, it says whether the run bears the claim out."""

import base64
import re
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from bidadj.errors import InputError
from bidadj.folders.folder import Folder, holds_result
from bidadj.report.figures.canvas import Look, drawn, named_plots, rendered
from bidadj.report.pages.html import render
from bidadj.report.pages.page import PAGE, write_files
from bidadj.report.stored import Stored, read_stored
from bidadj.report.text.parts import Listing, Part, number
from bidadj.summary.run import Checked

INDEX = "index.html"
OF_THE_DISTANCE = {
    "convergence.arrived_at": "arrives in iteration",
    "convergence.tail_radius": "stays within",
}
OPENING = "Each of these runs repeats a published experiment. Does it bear out the claim?"
DISTANCE = (
    "The last two columns measure the distance of the bids from the equilibrium. They have "
    "arrived once it stays under a tenth of its first value, and they stay within its greatest "
    "value in the last half of the run."
)


class IndexEntry(NamedTuple):
    link: str
    name: str
    finding: str
    source: str = ""  # this and the rest are there if it repeats an experiment
    claim: str = ""
    checks: tuple[Checked, ...] = ()
    distances: tuple[float | None, ...] = ()
    figure: tuple[str, str] | None = None  # its caption, and its image

    @property
    def answer(self) -> str:
        if not self.checks:
            return "not judged"
        return "yes" if all(each.met for each in self.checks) else "no"

    @property
    def evidence(self) -> str:
        """Give the distances that judge it. For any other test, give the run's own finding."""
        if not self.checks or any(each.path not in OF_THE_DISTANCE for each in self.checks):
            return self.finding
        return " ".join(map(_in_words, self.checks))


def _in_words(check: Checked) -> str:
    wanted = re.sub(r"\.0\b", "", check.wanted)
    return f"It {OF_THE_DISTANCE[check.path]} {number(check.actual, 2)}, and the test is {wanted}."


def write_index(path: Path) -> Path:
    """Write a page with an entry for each of the folder's results that has a page."""
    members = [it for it in sorted(path.iterdir()) if holds_result(it) and (it / PAGE).is_file()]
    entries = sorted(map(_entry, members), key=lambda each: each.source)  # as a paper's figures go
    page = render("index.html", title=path.resolve().name, entries=entries, parts=_answers(entries))
    with (folder := Folder(path)).locked():
        write_files(folder, {INDEX: page.encode(errors="replace")})
    return path / INDEX


def _answers(entries: list[IndexEntry]) -> list[Part]:
    rows = [
        [each.name, each.answer, *(number(it, 2) for it in each.distances)]
        for each in entries
        if each.distances
    ]
    headings = ["experiment", "borne out", *OF_THE_DISTANCE.values()]
    return [OPENING, Listing(headings, rows, 2, DISTANCE)] if rows else []


def _entry(folder: Path) -> IndexEntry:
    stored, link = read_stored(folder), f"./{quote(folder.name, errors='surrogateescape')}/{PAGE}"
    summary, repeats = stored.summary, _repeated(stored)
    entry = IndexEntry(link, summary.name, stored.finding)
    if not repeats:
        return entry
    entry = entry._replace(source=repeats["source"], claim=repeats["claim"])
    if not stored.kind.is_played or summary.stop_reason == "interrupted":
        return entry
    plots = stored.plots
    (plot,) = named_plots(plots, [repeats["figure"]]) if "figure" in repeats else plots[:1]
    image = rendered(drawn(plot, Look().over(stored.units)), "png")
    arrival = None if summary.incentives else summary.convergence.arrived_at  # deviants never do
    return entry._replace(
        checks=tuple(it for it in summary.expectations if it.path in repeats.get("judged_by", ())),
        distances=(arrival, summary.convergence.tail_radius),
        figure=(plot.caption, base64.b64encode(image).decode()),
    )


def _repeated(stored: Stored) -> dict[str, Any]:
    """Return the keys of any experiment that a result repeats."""
    try:
        return stored.scenario.settings.get("repeats", {})
    except InputError:  # a page needs no scenario.yaml
        return {}

"""report.html and the figure files, from a result folder alone.

A page embeds its figures, so it needs neither a network nor the files beside it.
"""

import base64
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from bidadj.errors import InputError
from bidadj.folders.folder import COMPARISON, Folder, holds_result
from bidadj.folders.replacing import place_of_work, workplace
from bidadj.report.figures.canvas import Look, Plot, drawn, named_plots, rendered
from bidadj.report.figures.comparison import comparison_plots
from bidadj.report.pages.html import fragment, render
from bidadj.report.side_by_side import SideBySide
from bidadj.report.stored import Stored, read_stored
from bidadj.report.text.comparison import comparison_finding, describe_comparison
from bidadj.report.text.parts import PAGE_ROWS, Fact, Part
from bidadj.report.text.settings import settings_facts
from bidadj.report.text.terms import terms_in
from bidadj.report.text.units import with_units
from bidadj.summary.documents import to_json

PAGE = "report.html"


@dataclass(frozen=True)
class Wanted:
    """What the user asks of the figures. With no `names`, all are drawn."""

    formats: tuple[str, ...] = ("png",)
    names: tuple[str, ...] = ()
    look: Look = field(default_factory=Look)


def write_report(path: Path, wanted: Wanted) -> Path:
    stored = read_stored(path)  # so that no lock is put where there is no result
    summary = stored.summary
    with (folder := Folder(path)).locked():
        plots, look = stored.plots, wanted.look.over(stored.units)
        if wanted.names:  # the page keeps all its figures
            files, _ = _figures(named_plots(plots, wanted.names), wanted.formats, look)
        else:
            files, images = _figures(plots, wanted.formats, look)
            files[PAGE] = _page(
                summary.name,
                stored.finding,
                images,
                [*stored.described(PAGE_ROWS), *stored.kind.footnotes(summary)],
                [_settings(stored)],
                summary.versions,
            )
        write_files(folder, files)
    return path / PAGE


def write_comparison(sides: SideBySide, path: Path, wanted: Wanted, force: bool) -> Path:
    if holds_result(path):
        raise InputError(f"{path} holds a result. Choose another --out.")
    plots, look = comparison_plots(sides), wanted.look.over(sides.units)
    plots = named_plots(plots, wanted.names) if wanted.names else plots
    files, images = _figures(plots, wanted.formats, look)
    title, *changes, settings, figures = with_units(
        describe_comparison(sides, PAGE_ROWS), sides.units
    )
    found = comparison_finding(sides)
    files[PAGE] = _page(str(title), found, images, [*changes, figures], [settings], {})
    files[COMPARISON] = to_json(sides.document()).encode()
    with workplace(path, place_of_work(path, force), files) as place:
        with (folder := Folder(place.path)).locked():
            folder.require_room(files, force)
            folder.clear()
            write_files(folder, files)
        place.finish()
    return path / PAGE


def write_files(folder: Folder, files: dict[str, bytes]) -> None:
    folder.require_room(files, force=True)
    for name, content in files.items():
        folder.write(name, content)
    folder.release_unused_names()


def _figures(
    plots: list[Plot], formats: Iterable[str], look: Look
) -> tuple[dict[str, bytes], list[tuple[str, str]]]:
    """Return the files, and each caption with its image for the page."""
    files: dict[str, bytes] = {}
    images = []
    for plot in sorted(plots, key=lambda each: not each.leads):
        figure = drawn(plot, look)
        contents = {kind: rendered(figure, kind) for kind in dict.fromkeys(["png", *formats])}
        files |= {f"figures/{plot.name}.{kind}": contents[kind] for kind in formats}
        if plot.is_on_the_page:
            images.append((plot.caption, base64.b64encode(contents["png"]).decode()))
    return files, images


def _page(
    title: str,
    found: str,
    images: list[tuple[str, str]],
    results: list[Part],
    settings: list[Part],
    versions: dict[str, str],
) -> bytes:
    """Lay out the answer and the first figure, which shows it; then the tables, and the rest."""
    words = [found, fragment(results), fragment(settings), *(caption for caption, _ in images)]
    page = render(
        "page.html",
        title=title,
        finding=found,
        figures=images,
        results=results,
        folded={"Settings": settings, "Terms": [terms_in(" ".join(words))]},
        versions=versions,
    )
    return page.encode(errors="replace")


def _settings(stored: Stored) -> list[Fact]:
    try:
        return stored.kind.settings_shown(stored.summary, settings_facts(stored.scenario))
    except InputError as error:
        return [Fact("unknown", str(error), is_bad=True)]

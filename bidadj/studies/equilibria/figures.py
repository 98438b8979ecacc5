"""The figures of a search for equilibria."""

from functools import partial

import numpy as np

from bidadj.model.arrays import Vector
from bidadj.model.formats import FORMATS
from bidadj.model.offers import BID, CAPACITY, NUMBERS, PLURALS
from bidadj.report.figures.canvas import COLOURS, DASHED, GREY, Canvas, Entries, Plot, legend
from bidadj.report.figures.changes import merger_plots
from bidadj.studies.equilibria.record import Choice, EquilibriaSummary, Play
from bidadj.words import shortened

MOST_BARS = 12


def equilibria_plots(summary: EquilibriaSummary) -> list[Plot]:
    plots = []
    shown = next((each for each in summary.plausible if each.kind == "mixed"), summary.leading)
    if shown:
        title = f"What each firm offers in {_called(summary, shown)}"
        caption = "How likely each generator is to offer at most so much. A jump is a lump of play."
        plots.append(Plot("distributions", title, caption, partial(_distributions, summary, shown)))
    if summary.equilibria:
        caption = "What consumers pay in each outcome that was found, and at competitive LMPs."
        plots.append(Plot("payments", "What consumers pay", caption, partial(_payments, summary)))
    if summary.best_responses:
        caption = (
            "Each firm's best offers against each of the other's, on a grid. A band holds offers "
            "that are equally good. Where the firms' marks meet, the grid has a pure equilibrium."
        )
        plots.append(
            Plot("best_responses", "Best responses", caption, partial(_responses, summary))
        )
    return plots + merger_plots(summary.change)


def _called(summary: EquilibriaSummary, play: Play) -> str:
    if play is summary.closest:
        return "the closest play, which is no equilibrium"
    if len(summary.equilibria) == 1:
        return f"the {play.kind} equilibrium"
    return f"outcome {summary.equilibria.index(play) + 1}"


def _axis(canvas: Canvas, number: int, text: str) -> str:
    quantity = {BID: "price", CAPACITY: "power"}.get(number)
    return canvas.label(text, quantity) if quantity else f"{text} (price / power)"


def _distributions(summary: EquilibriaSummary, play: Play, canvas: Canvas) -> None:
    chosen = FORMATS[summary.offers].chosen[: 1 if canvas.has_one_axes else None]
    firms = sorted(play.profits, key=lambda firm: -play.profits[firm])
    units = [(firm, unit) for firm in firms for unit in summary.firms[firm]][: len(COLOURS)]
    panels = canvas.panels(1, len(chosen), sharey=True)
    for axes, number in zip(panels, chosen, strict=True):
        entries: Entries = []
        for at, (firm, unit) in enumerate(units):
            choices = play.strategies[firm]
            values = np.array([getattr(each, PLURALS[number])[unit] for each in choices])
            order = np.argsort(values)
            reached = np.cumsum([choices[each].probability for each in order])
            width = 1.2 + 1.6 * (len(units) - 1 - at) / len(units)  # so that equal curves all show
            (line,) = axes.step(
                np.r_[values[order[0]], values[order]],
                np.r_[0, reached],
                where="post",
                color=COLOURS[at],
                lw=width,
            )
            entries.append((line, unit if unit == firm else f"{unit} ({firm})"))
        if number == BID:
            for price, label in (
                (summary.competitive.mean_price, "competitive price"),
                (summary.cap, "cap"),
            ):
                if np.isfinite(price) and (label != "cap" or play.at_cap):
                    colour = GREY if label == "cap" else "0.2"
                    entries.append((axes.axvline(price, color=colour, zorder=1, **DASHED), label))
        axes.set_xlabel(_axis(canvas, number, NUMBERS[number]))
        if number == chosen[0]:
            legend(panels[-1], entries)
    panels[0].set(ylabel="probability of at most this", ylim=(0, 1.02))


def _payments(summary: EquilibriaSummary, canvas: Canvas) -> None:
    plays = summary.equilibria[:MOST_BARS] + ([summary.also_mixed] if summary.also_mixed else [])
    (axes,) = canvas.panels(height=1.4 + 0.28 * len(plays))
    labels = [
        f"{at}: {play.kind}" + ", at the cap" * play.at_cap + ", under cost" * bool(play.under_cost)
        for at, play in enumerate(plays, 1)
    ]
    payments = [each.consumer_payment for each in (summary.competitive, *plays)]
    bars = axes.barh(range(len(payments)), payments, color=[GREY] + [COLOURS[0]] * len(plays))
    axes.bar_label(bars, [f"{float(f'{each:.3g}'):,g}" for each in payments], padding=3)
    axes.set_yticks(range(len(payments)), ["competitive", *labels])
    axes.margins(x=0.1)
    axes.invert_yaxis()
    axes.set_xlabel(canvas.label("consumers pay", "money"))


def _responses(summary: EquilibriaSummary, canvas: Canvas) -> None:
    (axes,), number = canvas.panels(height=4.2), FORMATS[summary.offers].moved
    (first, across), (second, up) = summary.best_responses.items()
    entries: Entries = []
    for firm, rows, colour, draw_band in (
        (first, across, COLOURS[0], axes.hlines),
        (second, up, COLOURS[1], axes.vlines),
    ):
        rival, least, most = np.array(rows).T
        draw_band(rival, least, most, color=colour, alpha=0.35, lw=1.5)
        ends: list[Vector] = [np.r_[least, most], np.r_[rival, rival]]
        (dots,) = axes.plot(*ends[:: 1 if firm == first else -1], "o", ms=2.5, color=colour)
        entries.append((dots, f"best for {firm}"))
    for at, play in enumerate(each for each in summary.equilibria if each.kind == "pure"):
        place = [_level(summary, play.strategies[firm][0]) for firm in (first, second)]
        (mark,) = axes.plot(*place, "o", ms=9, mfc="none", color="black")
        entries += [] if at else [(mark, "pure equilibrium")]
    for label, firm in ((axes.set_xlabel, first), (axes.set_ylabel, second)):
        of_several = "total " if number == CAPACITY else "mean "
        what = of_several * (len(summary.firms[firm]) > 1) + NUMBERS[number]
        label(_axis(canvas, number, f"{what} of {shortened(firm, 30)}"))
    if number not in (BID, CAPACITY):
        axes.set(
            xlim=(0, np.median(np.array(up)[:, 0]) * 3),
            ylim=(0, np.median(np.array(across)[:, 0]) * 3),
        )
    legend(axes, entries)


def _level(summary: EquilibriaSummary, choice: Choice) -> float:
    offer_format = FORMATS[summary.offers]
    values = getattr(choice, PLURALS[offer_format.moved]).values()
    return float(offer_format.level(np.array([*values])))

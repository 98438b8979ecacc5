"""The figures of a search for equilibria."""

from functools import partial

import numpy as np

from bidadj.model.arrays import Vector
from bidadj.model.formats import FORMATS
from bidadj.model.offers import BID, CAPACITY, NUMBERS, PLURALS
from bidadj.report.figures.canvas import COLOURS, DASHED, GREY, Canvas, Entries, Plot, legend
from bidadj.report.figures.changes import merger_plots
from bidadj.report.figures.schedule import caption_on_length, draw_schedule
from bidadj.report.stored import Stored
from bidadj.studies.equilibria.price_figures import price_plots
from bidadj.studies.equilibria.record import Choice, EquilibriaSummary, Play
from bidadj.words import shortened

MOST_BARS = 12
MOST_UNITS = len(COLOURS)  # that each have a curve


def equilibria_plots(stored: Stored) -> list[Plot]:
    summary: EquilibriaSummary = stored.summary
    if summary.overall:
        return _schedule_plots(stored) + price_plots(summary) + merger_plots(summary.change)
    plots = []
    shown = next((each for each in summary.plausible if each.kind == "mixed"), summary.leading)
    if shown and not summary.conjecture:
        title = f"What each firm offers in {_called(summary, shown)}"
        caption = "How likely each generator is to offer at most so much. A jump is a lump of play."
        if _has_many_units(summary):
            caption = (
                "How likely each firm's offers are to come to at most so much, over its units."
            )
        plots.append(Plot("distributions", title, caption, partial(_distributions, summary, shown)))
    if shown:
        caption = "What consumers pay in each outcome that was found, and at competitive LMPs."
        caption += " A line gives an estimate's range over independent starts." * bool(
            summary.estimate
        )
        plots.append(Plot("payments", "What consumers pay", caption, partial(_payments, summary)))
    plots += price_plots(summary)
    if summary.best_responses:
        caption = (
            "Each firm's best offers against each of the other's, on a grid. A band holds offers "
            "that are equally good. Where the firms' marks meet, the grid has a pure equilibrium."
        )
        plots.append(
            Plot("best_responses", "Best responses", caption, partial(_responses, summary))
        )
    return plots + merger_plots(summary.change)


def _schedule_plots(stored: Stored) -> list[Plot]:
    summary = stored.summary
    if not summary.windows:
        return []
    caption = "What the strategic firms do under the conjecture, against what they do at true "
    caption += "costs, with the prices of each." + caption_on_length(len(summary.stretches))
    draw = partial(draw_schedule, stored, list(summary.firms), summary.stores)
    return [Plot("schedule", "The strategic firms' schedule", caption, draw, leads=True)]


def _called(summary: EquilibriaSummary, play: Play) -> str:
    if play is summary.closest:
        return "the closest play, which is no equilibrium"
    if len(summary.equilibria) == 1:
        return f"the {play.kind} equilibrium"
    return f"outcome {summary.equilibria.index(play) + 1}"


def _axis(canvas: Canvas, number: int, text: str) -> str:
    quantity = {BID: "price", CAPACITY: "power"}.get(number)
    return canvas.label(text, quantity) if quantity else f"{text} (price / power)"


def _has_many_units(summary: EquilibriaSummary) -> bool:
    return sum(map(len, summary.firms.values())) > MOST_UNITS


def _curves(summary: EquilibriaSummary, play: Play, number: int) -> list[tuple[str, str, Vector]]:
    """List each curve's firm, label and value by choice. Among many units, a firm has one curve."""
    curves = []
    for firm in sorted(play.profits, key=lambda firm: -play.profits[firm]):
        offered = [getattr(each, PLURALS[number]) for each in play.strategies[firm]]
        units, values = [*offered[0]], np.array([[*each.values()] for each in offered])
        if _has_many_units(summary):
            curves.append(
                (firm, firm, values.sum(axis=1) if number == CAPACITY else values.mean(axis=1))
            )
        else:
            labels = [unit if unit == firm else f"{unit} ({firm})" for unit in units]
            curves += [(firm, *each) for each in zip(labels, values.T, strict=True)]
    return curves[: len(COLOURS)]


def _distributions(summary: EquilibriaSummary, play: Play, canvas: Canvas) -> None:
    chosen = FORMATS[summary.offers].chosen[: 1 if canvas.has_one_axes else None]
    panels = canvas.panels(1, len(chosen), sharey=True)
    for axes, number in zip(panels, chosen, strict=True):
        entries: Entries = []
        curves = _curves(summary, play, number)
        for at, (firm, label, values) in enumerate(curves):
            choices = play.strategies[firm]
            order = np.argsort(values)
            reached = np.cumsum([choices[each].probability for each in order])
            width = 1.2 + 1.6 * (len(curves) - 1 - at) / len(curves)  # so equal curves all show
            (line,) = axes.step(
                np.r_[values[order[0]], values[order]],
                np.r_[0, reached],
                where="post",
                color=COLOURS[at],
                lw=width,
            )
            entries.append((line, label))
        if number == BID:
            for price, label in (
                (summary.competitive.mean_price, "competitive price"),
                (summary.cap, "cap"),
            ):
                if np.isfinite(price) and (label != "cap" or play.at_cap):
                    colour = GREY if label == "cap" else "0.2"
                    entries.append((axes.axvline(price, color=colour, zorder=1, **DASHED), label))
        of_several = ("total " if number == CAPACITY else "mean ") * _has_many_units(summary)
        axes.set_xlabel(_axis(canvas, number, of_several + NUMBERS[number]))
        if number == chosen[0]:
            shown, firms = len({firm for firm, _, _ in curves}), len(play.profits)
            legend(panels[-1], entries, f"{shown} of {firms:,} firms" * (shown < firms))
    panels[0].set(ylabel="probability of at most this", ylim=(0, 1.02))


def _payments(summary: EquilibriaSummary, canvas: Canvas) -> None:
    plays = summary.equilibria[:MOST_BARS] + [
        it for it in (summary.also_mixed, summary.estimate) if it
    ]
    (axes,) = canvas.panels(height=1.4 + 0.28 * len(plays))
    labels = [
        f"{at}: {summary.kind_of(play)}"
        + ", at the cap" * play.at_cap
        + ", under cost" * bool(play.under_cost)
        for at, play in enumerate(plays, 1)
    ]
    payments = [each.consumer_payment for each in (summary.competitive, *plays)]
    bars = axes.barh(range(len(payments)), payments, color=[GREY] + [COLOURS[0]] * len(plays))
    for place, play in enumerate(plays, 1):
        if play.payment_range:
            axes.plot(play.payment_range, [place + 0.3] * 2, "|-", color="0.2", lw=1)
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

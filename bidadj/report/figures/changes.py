"""Who gains and who loses against a base, as one figure."""

from functools import partial

import numpy as np

from bidadj.report.figures.canvas import COLOURS, TOTAL, Canvas, Entries, Plot, legend, short_number
from bidadj.report.figures.ticks import set_ticks
from bidadj.report.text.changes import DIGITS, MOST_FIRMS, Changes
from bidadj.report.text.parts import signed
from bidadj.summary.welfare import Change
from bidadj.words import shortened

MOST_SIDE_BY_SIDE, MOST_STACKS = 3, 200  # results
NARROW = 5  # inches
GAIN, LOSS, IN_ALL = COLOURS[0], COLOURS[3], "0.25"
STACKED = [colour for colour in COLOURS if colour != "#000000"]  # black marks the sum


def change_plots(changes: Changes) -> list[Plot]:
    if not 0 < len(known := changes.known) <= MOST_STACKS:
        return []
    caption = f"Each party's gain against {changes.base}, {next(iter(known.values())).basis}."
    if not all(each.is_ranked for each in known.values()):
        caption += " A ? marks ranges of equilibria that overlap: others would give other gains."
    draw = _side_by_side if len(known) <= MOST_SIDE_BY_SIDE else _stacked
    return [Plot("changes", "Who gains and who loses", caption, partial(draw, changes), leads=True)]


def merger_plots(change: Change | None) -> list[Plot]:
    return change_plots(Changes.of_a_merger(change)) if change else []


def _axis_label(changes: Changes, canvas: Canvas) -> str:
    return canvas.label(f"gain against {shortened(changes.base, 50)}", TOTAL)


def _side_by_side(changes: Changes, canvas: Canvas) -> None:
    """Draw a row for each party, with a bar in it for each result."""
    (key, labels), parties = changes.short_labels(), changes.parties(2 * MOST_FIRMS)
    parties.append(("in all", [each.welfare_change for each in changes.known.values()]))
    (axes,) = canvas.panels(height=1.3 + (0.12 + 0.16 * len(labels)) * len(parties))
    rows, thickness, entries = np.arange(len(parties)), 0.8 / len(labels), Entries()
    for at, label in enumerate(labels):
        gains = [values[at] for _, values in parties]
        by_sign = [GAIN if each > 0 else LOSS for each in gains[:-1]] + [IN_ALL]
        places = rows + (at - (len(labels) - 1) / 2) * thickness
        bars = axes.barh(places, gains, thickness, color=COLOURS[at] if labels[1:] else by_sign)
        axes.bar_label(
            bars, [signed(it, DIGITS) if it else "" for it in gains], padding=3, fontsize=7
        )
        entries.append((bars, label))
    axes.axvline(0, color="black", linewidth=0.6)
    axes.axhline(rows[-1] - 0.5, color="0.7", linewidth=0.6)
    axes.set_yticks(rows, [shortened(name, 24) for name, _ in parties])
    axes.invert_yaxis()
    axes.use_sticky_edges = False
    is_narrow = canvas.figure.get_figwidth() < NARROW
    axes.margins(x=0.5 if is_narrow else 0.18)  # room for the bars' labels
    axes.locator_params("x", nbins=4 if is_narrow else 5)
    if labels[1:] and is_narrow and not canvas.has_one_axes:  # or the bars would have no room
        legend(axes, entries, below=True)
    elif labels[1:]:
        legend(axes, entries, shortened(key, 28))
    axes.xaxis.set_major_formatter(short_number)
    axes.set_xlabel(
        _axis_label(changes, canvas) + f"\nwith {shortened(labels[0], 50)}" * (not labels[1:])
    )


def _stacked(changes: Changes, canvas: Canvas) -> None:
    """Draw a stack for each result, with gains above the axis and losses under it."""
    (axes,), (key, labels), entries = canvas.panels(), changes.short_labels(), Entries()
    places, above, below = np.arange(len(labels)), np.zeros(len(labels)), np.zeros(len(labels))
    for (name, values), colour in zip(changes.parties(len(STACKED) - 3), STACKED, strict=False):
        gains = np.array(values)
        entries.append(
            (axes.bar(places, gains, 0.7, np.where(gains > 0, above, below), color=colour), name)
        )
        above, below = above + np.maximum(gains, 0), below + np.minimum(gains, 0)
    in_all = [each.welfare_change for each in changes.known.values()]
    entries.append((axes.plot(places, in_all, "D", color="black", markersize=4)[0], "in all"))
    axes.axhline(0, color="black", linewidth=0.6)
    axes.use_sticky_edges = False
    axes.set_xlabel(shortened(key, 60))
    axes.yaxis.set_major_formatter(short_number)
    set_ticks(axes, "x", labels)
    axes.set_ylabel(_axis_label(changes, canvas).replace("against ", "against\n"))
    legend(axes, entries)

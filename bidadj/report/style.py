"""The look that all figures share: a paper's width, and colours for colour-blind readers."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from bidadj.words import shortened

Entries = list[tuple[Any, str]]  # of a legend: what was drawn, and its label
# Okabe and Ito's palette.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#8C6D31")
GREY = "#B8B8B8"
DASHED: dict[str, Any] = {"linestyle": (0, (4, 3)), "linewidth": 0.8}
STYLE: dict[Any, Any] = {
    "figure.constrained_layout.use": True,
    "savefig.dpi": 200,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.1,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "text.parse_math": False,  # a name such as $x$ is text
    "text.usetex": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "bidadj",
}


def new_figure(
    rows: int = 1, columns: int = 1, height: float = 3.4, **options: Any
) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(6.8, height))
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).ravel())


def log_scale(axes: Axes, which: str) -> None:
    """With plain tick labels, because matplotlib's own are mathematical markup."""
    axes.set(**{f"{which}scale": "log"})
    axis = getattr(axes, f"{which}axis")
    low, high = axis.get_view_interval()
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
    if high < 30 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))


def legend(axes: Axes, entries: Entries, title: str = "") -> None:
    """Beside the axes. Labels are passed outright, or one that starts with _ would vanish."""
    handles, labels = zip(*entries, strict=True)
    shown = axes.legend(
        handles,
        ["-"] * len(labels),
        title=title or None,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        alignment="left",
    )
    for text, label in zip(shown.get_texts(), labels, strict=True):
        text.set_text(shortened(label, 28))

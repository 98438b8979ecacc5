"""What a figure is drawn on, and the look that all share."""

import io
import warnings
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from bidadj.errors import InputError
from bidadj.summary.metrics import metric
from bidadj.words import counted, listed, shortened, suggestion

Entries = list[tuple[Any, str]]  # of a legend: what was drawn, and its label
# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#8C6D31")
GREY = "#B8B8B8"
DASHED: dict[str, Any] = {"linestyle": (0, (4, 3)), "linewidth": 0.8}
BAND: dict[str, Any] = {"alpha": 0.16, "linewidth": 0}
WIDTH = 6.8  # inches: that of a paper's page
LEAST_INCHES, MOST_INCHES = 1, 40
QUANTITIES = ("power", "price", "money")  # which may have units
TOTAL = "total"  # of money, over periods
STYLE: dict[Any, Any] = {
    "figure.constrained_layout.use": True,
    "savefig.dpi": 200,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
    "lines.linewidth": 1.1,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.title_fontsize": 8,
    "text.parse_math": False,  # a name such as $x$ is text
    "text.usetex": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "bidadj",
}


@contextmanager
def _styled() -> Iterator[None]:
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class StyledFigure(Figure):
    """It keeps its look when it is saved, and shows in a notebook with no help from pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with _styled():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        return rendered(self, "png", dpi=110)


def rendered(figure: Figure, kind: str, **options: Any) -> bytes:
    sink = io.BytesIO()
    figure.savefig(sink, format=kind, **options)
    return sink.getvalue()


@dataclass(frozen=True)
class Look:
    """What the user chose. An empty title, or an empty unit, shows nothing."""

    title: str | None = None
    size: tuple[float, float] | None = None
    units: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for kind in self.units.keys() - set(QUANTITIES):
            raise InputError(
                f"there is no unit of {shortened(kind)}. {suggestion(kind, QUANTITIES)}"
            )
        inches = np.ravel(self.size if self.size is not None else (WIDTH, WIDTH))
        is_a_pair = len(inches) == 2 and inches.dtype.kind in "fiu"
        if not is_a_pair or not ((inches >= LEAST_INCHES) & (inches <= MOST_INCHES)).all():
            raise InputError(
                f"a figure's size is its width and height, each from {LEAST_INCHES} to "
                f"{MOST_INCHES} inches."
            )

    def over(self, units: dict[str, str]) -> "Look":
        """Return the look with these units wherever the user chose none."""
        return replace(self, units=units | self.units)


class Canvas:
    """A new figure, or the axes that a user gave."""

    figure: Figure

    def __init__(self, look: Look, given: list[Axes]) -> None:
        self._look, self._given = look, given
        self.has_one_axes = len(given) == 1  # so a second panel that is not needed is left out

    def panels(
        self, rows: int = 1, columns: int = 1, height: float = 3.4, **options: Any
    ) -> list[Axes]:
        if not self._given:
            self.figure = StyledFigure(figsize=self._look.size or (WIDTH, height))
            self._panels = list(
                self.figure.subplots(rows, columns, squeeze=False, **options).ravel()
            )
        elif len(self._given) == rows * columns:
            self.figure, self._panels = self._given[0].figure.figure, self._given
        else:
            raise InputError(
                f"this figure has {counted(rows * columns, 'panel')}, but ax has "
                f"{len(self._given)}. Give a list with an axes for each."
            )
        self._is_side_by_side = columns > 1
        return self._panels

    def label(self, text: str, quantity: str) -> str:
        """Add to a label the unit of a power, a price, money or its total, if that is known."""
        unit = self._look.units.get(quantity)
        if quantity == TOTAL:
            unit = self._look.units.get("money", "").removesuffix("/h")
        return f"{text} ({unit})" if unit else text

    def label_of(self, figure: str, joint: str = " ", totals: Container[str] = ()) -> str:
        text, quantity = metric(figure).label, TOTAL if figure in totals else metric(figure).unit
        return self.label(text, quantity).replace(" (", f"{joint}(", 1) if quantity else text

    def entitle(self, usual: str) -> None:
        title = usual if self._look.title is None else self._look.title
        if title and self._is_side_by_side and not self._given:
            self.figure.suptitle(title, x=0.01, ha="left", fontsize=STYLE["axes.titlesize"])
        elif title:
            self._panels[0].set_title(title, loc="left", parse_math=False)
        for axes in self._given:  # whose texts were made outside our style
            for text in (
                axes.xaxis.label,
                axes.yaxis.label,
                *axes.get_xticklabels(),
                *axes.get_yticklabels(),
            ):
                text.set_parse_math(False)


@dataclass(frozen=True)
class Plot:
    """A figure that has not been drawn yet. Its `name` is its file's stem."""

    name: str
    title: str
    caption: str
    draw: Callable[[Canvas], None]
    is_on_the_page: bool = True
    leads: bool = False  # its page opens with it


def named_plots(plots: list[Plot], names: Iterable[str]) -> list[Plot]:
    by_name = {plot.name: plot for plot in plots}
    for name in names:
        if name not in by_name:
            raise InputError(
                f"there is no figure {shortened(name)} here. Use {listed(by_name, 20, 'or')}."
            )
    return [by_name[name] for name in names]


def drawn(plot: Plot, look: Look, axes: Any = None) -> Figure:
    canvas = Canvas(look, [] if axes is None else list(np.ravel(axes)))
    with _styled():
        plot.draw(canvas)
        canvas.entitle(plot.title)
    return canvas.figure


def plain_number(value: float, _: object) -> str:
    return f"{value:,.0f}" if 1e3 <= value < 1e7 else f"{value:g}"


def short_number(value: float, _: object) -> str:
    """Write a tick's money in few characters, as 2.5M or 400k."""
    size, letter = (1e6, "M") if abs(value) >= 1e6 else (1e3, "k") if abs(value) >= 1e4 else (1, "")
    return f"{value / size + 0.0:,g}{letter}".replace("-", "−")


def log_scale(axes: Axes, which: str) -> None:
    """Make an axis logarithmic, with plain labels, as matplotlib's own are markup."""
    axes.set(**{f"{which}scale": "log"})
    axis = getattr(axes, f"{which}axis")
    low, high = axis.get_view_interval()
    axis.set_major_formatter(plain_number)
    axis.set_minor_formatter(NullFormatter())
    if high < 30 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))


def legend(axes: Axes, entries: Entries, title: str = "", below: bool = False) -> None:
    """Put it beside the axes. Labels are set outright, or one that starts with _ would vanish."""
    handles, labels = zip(*entries, strict=True)
    blanks = ["-"] * len(labels)
    if below:
        shown = axes.figure.legend(handles, blanks, loc="outside lower center", ncols=len(labels))
    else:
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "alignment": "left"}
        shown = axes.legend(handles, blanks, title=title or None, **place)
    for text, label in zip(shown.get_texts(), labels, strict=True):
        text.set_text("\n".join(shortened(line, 28) for line in label.split("\n")))


def say(axes: Axes, text: str) -> None:
    """Write this text in place of a curve that there is nothing to draw for."""
    axes.text(0.5, 0.6, text, transform=axes.transAxes, ha="center", color="0.3")

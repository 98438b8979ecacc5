"""The bid stack: every offer from the cheapest up, against demand, with the clearing point."""

import math
import textwrap
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch

from bidadj.model.arrays import Indices, Mask, Vector
from bidadj.report.figures.canvas import COLOURS, GREY, Canvas, Entries, Plot, legend, say
from bidadj.report.text.parts import number
from bidadj.summary.clearing import ClearedOffers

SLICES = 60  # of a sloping offer
FIRM_COLOURS = [each for each in COLOURS if each != "#000000"]
UNSOLD = 0.3  # the opacity of what is offered and not bought
WIDEST, TALLEST = 2.0, 3.0  # times the clearing quantity and price: what lies beyond is cut off
ROOM = 0.5  # of all that is sold: so much more is drawn of an offer that has no limit
THINNEST = 0.012  # of the price axis, so that an offer at no price still shows


class Slices(NamedTuple):
    """Flat pieces of the offers."""

    column: Indices
    size: Vector
    price: Vector
    is_sold: Mask
    is_forced: Mask  # by a minimum

    def only(self, which: Mask | Indices) -> "Slices":
        return Slices._make(each[which] for each in self)


def bid_stack_plot(whose: str, cleared: Callable[[], ClearedOffers]) -> Plot:
    """`whose` begins the caption. The clearing is read only if the figure is drawn."""
    caption = (
        f"{whose}, from the cheapest up, against demand. Pale offers are not bought; one "
        "that stands among the bought ones is held back by the network. An offer with no "
        "limit is cut short."
    )
    return Plot("bid_stack", "The bid stack", caption, lambda canvas: _draw(cleared(), canvas))


def _slices(cleared: ClearedOffers) -> tuple[Slices, Slices]:
    """Return those that sell, and those that buy. Load that may be shed is among the second."""
    dispatch, lowest, pieces = np.array(cleared.output), np.array(cleared.minimum), []
    with_room = np.maximum(dispatch, 0) + ROOM * np.maximum(dispatch, 0).sum()
    highest = np.where(np.isfinite(cleared.maximum), cleared.maximum, with_room)
    ends = np.cumsum(cleared.segments)
    for n, (start, end) in enumerate(pairwise([0, *ends])):
        slopes, kinks = np.array(cleared.slopes[start:end]), cleared.kinks[start : end - 1]
        cuts = np.r_[0, lowest[n], dispatch[n], highest[n], kinks]
        if cleared.quadratic[n]:
            sold = np.linspace(0, dispatch[n], SLICES)
            cuts = np.r_[cuts, np.linspace(lowest[n], highest[n], SLICES), sold]
        cuts = np.unique(cuts.clip(min(0, lowest[n]), max(0, highest[n])))
        middles = (cuts[1:] + cuts[:-1]) / 2
        prices = slopes[np.searchsorted(kinks, middles)] + 2 * cleared.quadratic[n] * middles
        pieces.append((np.full(len(middles), n), np.diff(cuts), prices, middles))
    column, size, price, middle = map(np.concatenate, zip(*pieces, strict=True))
    every = Slices(column, size, price, middle < dispatch[column], middle < lowest[column])
    sells = (middle > 0) & ~np.isin(column, cleared.sheds)
    return every.only(sells), every.only(~sells)


def _draw(cleared: ClearedOffers, canvas: Canvas) -> None:
    (axes,) = canvas.panels(height=3.8)
    axes.set(xlabel=canvas.label("quantity", "power"), ylabel=canvas.label("price", "price"))
    if cleared.why_not:
        say(axes, textwrap.fill(f"These offers cannot be cleared again: {cleared.why_not}", 70))
        return
    supply, demand = _slices(cleared)
    supply = supply.only(np.lexsort((~supply.is_sold, supply.price, ~supply.is_forced)))
    sold = supply.size * supply.is_sold
    prices = np.nan_to_num(cleared.price)[supply.column]
    quantity = float(sold.sum())
    price = float(prices @ sold / quantity) if quantity else math.nan

    right = min(supply.size.sum(), WIDEST * quantity or math.inf) or 1.0
    shown = supply.price[np.cumsum(supply.size) - supply.size < right]
    paid = np.r_[supply.price[supply.is_sold], prices[supply.is_sold]].max(initial=0)
    top = 1.15 * (max(paid, min(shown.max(initial=0), TALLEST * paid or math.inf)) or 1.0)
    bottom = 1.15 * max(shown.min(initial=0), -top * TALLEST)
    entries = _draw_supply(axes, cleared, supply, THINNEST * (top - bottom))
    entries.append((_draw_demand(axes, demand, cleared.firm_load, 2 * top, bottom), "demand"))
    if quantity:
        (point,) = axes.plot(quantity, price, "o", color="black", mfc="white", mew=1.5, zorder=5)
        is_one_price = np.ptp(prices[supply.is_sold]) <= 1e-6 * abs(price)
        what = "at the price" if is_one_price else "at the sellers' mean\nLMP of"
        entries.append((point, f"clears {number(quantity)}\n{what} {number(price, 4)}"))
    axes.set(xlim=(0, 1.04 * right), ylim=(bottom, top))
    legend(axes, entries)


def _draw_supply(axes: Axes, cleared: ClearedOffers, supply: Slices, thinnest: float) -> Entries:
    """The firms that sell most get a colour each."""
    names, firm = cleared.firms, np.array(cleared.firm)[supply.column]
    weights = np.bincount(firm, supply.size * (UNSOLD + supply.is_sold), len(names))
    largest = sorted(each for each in np.argsort(-weights)[: len(FIRM_COLOURS)] if weights[each])
    by_firm = dict(zip(largest, FIRM_COLOURS, strict=False))
    colours = to_rgba_array([by_firm.get(each, GREY) for each in firm])
    colours[:, 3] = np.where(supply.is_sold, 1, UNSOLD)
    ends = np.cumsum(supply.size)
    starts, feet = ends - supply.size, np.zeros(len(ends))
    tops = np.where(np.abs(supply.price) < thinnest, thinnest, supply.price)
    corners = np.array([[starts, feet], [starts, tops], [ends, tops], [ends, feet]])
    bars = PolyCollection([*corners.transpose(2, 0, 1)], facecolors=colours, linewidths=0)
    bars.set_antialiased(False)  # or seams show between the slices
    axes.add_collection(bars)
    entries: Entries = [(Patch(color=colour), names[each]) for each, colour in by_firm.items()]
    if others := np.count_nonzero(weights) - len(by_firm):
        entries.append((Patch(color=GREY), f"{others:,} more"))
    return entries


def _draw_demand(axes: Axes, demand: Slices, fixed: float, top: float, bottom: float) -> object:
    """The fixed load comes first, at any price."""
    order = np.argsort(-demand.price, kind="stable")
    ends = fixed + np.cumsum(np.r_[0, demand.size[order]])
    prices = np.r_[top, demand.price[order], bottom]
    return axes.plot(np.repeat(ends, 2), np.repeat(prices, 2)[1:-1], color="black", zorder=4)[0]

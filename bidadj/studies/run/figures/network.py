"""The network with the prices and congested lines of a run's last offers."""

from functools import partial

from bidadj.auction.settlements.registry import SETTLEMENTS
from bidadj.report.figures.canvas import Canvas, Plot
from bidadj.report.figures.network import Pricing, draw_network
from bidadj.report.stored import Stored
from bidadj.studies.last_clearing import clearing_of


def network_plot(stored: Stored) -> Plot:
    caption = (
        "The nodal prices, and the lines that are congested, when the last offers are cleared."
    )
    if not SETTLEMENTS[stored.summary.settlement].pays_nodal_prices:
        caption += f" Under {stored.summary.settlement} settlement, these are not what is paid."
    return Plot("network", "Prices across the network", caption, partial(_draw, stored))


def _draw(stored: Stored, canvas: Canvas) -> None:
    cleared = clearing_of(stored)
    shown = stored.summary.optimum if cleared.why_not else cleared
    when = "at the optimum" if cleared.why_not else "at the last offers"
    draw_network(canvas, stored.summary.network, [Pricing(when, shown.prices, shown.congested)])

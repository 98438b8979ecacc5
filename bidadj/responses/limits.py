"""A best response that would need to win a tie at the floor, or to lose one at the cap.

Elsewhere a firm can have a tie its own way, by moving its bid a hair. At a limit it cannot.
"""

import math
from dataclasses import replace

import numpy as np

from bidadj.auction.tables.filling import OUTPUT, PAYOFF
from bidadj.auction.tables.tabulator import Figure, Menu, Tabulator
from bidadj.model.arrays import Indices
from bidadj.model.offers import BID, SLOPE, Offers
from bidadj.model.tolerances import NUDGE
from bidadj.responses.firm import PROVEN, Responder
from bidadj.responses.response import Response


def best_within_the_limits(responder: Responder, offers: Offers, units: Indices) -> Response:
    """Return the firm's best response, in which a tie at a limit is decided by lot."""
    market, best = responder.market, responder.best(offers, units)
    if not market.rules.format.is_price_only or math.isinf(best.payoff):
        return best
    bids, rules = offers[BID], market.rules
    beyond = (bids == rules.price_cap).astype(float) - (bids == rules.price_floor)
    beyond *= np.isin(bids, best.offers[BID]) & (offers[SLOPE] == 0)
    beyond[units], beyond[market.book.bidders :] = 0, 0  # lost load always gives way
    if not beyond.any():
        return best

    def with_rivals_moved(side: int, own: Offers) -> Offers:
        moved = offers.copy()
        moved[BID] += side * beyond * NUDGE * np.maximum(np.abs(bids), market.price_unit)
        moved[:, units] = own
        return moved

    unlucky, lucky = (
        responder.auction.payoffs(with_rivals_moved(side, best.offers))[units].sum()
        for side in (1, -1)
    )
    if lucky - unlucky <= PROVEN * (market.money_unit + responder.revenue(best, units)):
        return best
    others = [responder.best(with_rivals_moved(1, offers[:, units]), units)]
    if (best.offers[BID] != bids[units]).any():  # or it has its share of that tie already
        others.append(_by_lot(responder, offers, units, best))
    found = max(others, key=lambda each: each.payoff)
    if len(units) == 1 or (best.exact and responder.reaches(found, best.upper_bound, units)):
        return found
    return replace(found, upper_bound=best.upper_bound, exact=False)  # its others might then move


def _by_lot(responder: Responder, offers: Offers, units: Indices, best: Response) -> Response:
    tabulator = Tabulator(responder.market, type(responder.auction.engine), offers)
    figures = [Figure(kind, [n]) for kind in (OUTPUT, PAYOFF) for n in units]
    outputs, payoffs = tabulator.table([Menu(units, best.offers[None])], figures).reshape(2, -1)
    return Response(best.offers, outputs, payoffs, float(payoffs.sum()), float(payoffs.sum()))

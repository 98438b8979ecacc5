"""A market in which every generator can offer its true cost, whatever the cost's shape.

A quadratic cost is one offer. Each further segment of a piecewise cost is a further offer of its
unit, in a column of its own.
"""

from dataclasses import dataclass, replace

import numpy as np

from bidadj.model.arrays import Indices
from bidadj.model.costs import Costs
from bidadj.model.market import Market
from bidadj.model.offer_book import offer_book
from bidadj.model.offers import BID, CAPACITY, Offers


@dataclass(frozen=True, eq=False)
class TrueOffers:
    market: Market  # the segments follow the generators
    offers: Offers

    def of_rivals(self, units: Indices) -> Offers:
        """These units' segments offer nothing, so that each unit can make one offer for it all."""
        book, offers = offer_book(self.market), self.offers.copy()
        is_theirs = np.isin(book.unit[book.units : book.bidders_columns], units)
        offers[CAPACITY, book.units + np.flatnonzero(is_theirs)] = 0
        return offers


def true_offers(market: Market) -> TrueOffers:
    system, costs = market.system, market.costs
    ends = np.clip(costs.kinks, system.minimum[:, None], system.maximum[:, None])
    first = (costs.kinks <= system.minimum[:, None]).sum(axis=1)
    rows = np.arange(len(first))
    own = np.array([costs.slopes[rows, first], 2 * costs.quadratic, ends[rows, first]])

    is_later = np.arange(1, ends.shape[1]) > first[:, None]
    owner, before = np.nonzero(is_later & (ends[:, 1:] > ends[:, :-1]))
    widths, zeros = ends[owner, before + 1] - ends[owner, before], np.zeros(len(owner))
    segments = np.array([costs.slopes[owner, before + 1], zeros, widths])
    names = [
        f"{system.generators[n]} segment {at + 2}" for n, at in zip(owner, before, strict=True)
    ]
    wider = replace(
        system,
        generators=(*system.generators, *names),
        buses=np.r_[system.buses, system.buses[owner]],
        minimum=np.r_[system.minimum, zeros],
        maximum=np.r_[system.maximum, widths],
    )
    market = replace(
        market,
        system=wider,
        costs=costs.followed_by(Costs.of_offers(segments[BID], zeros)),
        online=np.r_[market.online, np.ones(len(owner), dtype=bool)],
        further_offers_of=owner,
    )
    return TrueOffers(market, np.hstack([own, segments]))

"""The best responses that strategies ask for, and whose turn it is to make one."""

from collections import OrderedDict

import numpy as np

from bidadj.auction.auction import Auction
from bidadj.errors import InputError
from bidadj.game.setup import Game
from bidadj.model.arrays import Indices
from bidadj.model.market import Market
from bidadj.model.offers import Offers
from bidadj.responses.firm import Responder
from bidadj.words import listed

REMEMBERED_CELLS = 1 << 20  # offers that rest or cycle need no second response
TIME_LIMIT = 10.0  # seconds, for each response of a firm of several units


class Turns:
    """Firms take their turns in the order of their first units, across all strategies."""

    def __init__(self, game: Game) -> None:
        self._game, book = game, game.stretches[0].market.book
        askers = [each for each in game.strategies if "best_response" in each.needs]
        units = np.sort(book.indices(name for each in askers for name in each.generators))
        self._order = list(dict.fromkeys(book.firm[units].tolist()))
        self.turns = max(1, len(self._order))
        self._known: OrderedDict[tuple[bytes, bytes, float], Offers | None] = OrderedDict()

    def enter(self, market: Market) -> None:
        if self._order:
            self._responder = Responder(Auction(market, self._game.engine), TIME_LIMIT)
            self._known.clear()

    def best(self, offers: Offers, members: Indices, iteration: int | None, tick: float) -> Offers:
        """Return the members' offers once each firm has responded, or only one in its iteration."""
        book, offers = self._responder.market.book, self._responder.auction.submit(offers)
        owners, online, responses = book.firm[members], book.online[members], offers.copy()
        firms = self._order if iteration is None else [self._order[(iteration - 1) % self.turns]]
        for firm in firms:
            if (units := members[(owners == firm) & online]).size:
                responses[:, units] = self._respond(offers, units, tick)
        return responses[:, members]

    def _respond(self, offers: Offers, units: Indices, tick: float) -> Offers:
        key = offers.tobytes(), units.tobytes(), tick
        if key not in self._known:
            self._known[key] = self._responder.to_play(offers, units, tick)
            if len(self._known) * offers.size > REMEMBERED_CELLS:
                self._known.popitem(last=False)
        if (best := self._known[key]) is None:
            raise self._pivotal(units)
        return best

    def _pivotal(self, units: Indices) -> InputError:
        who = listed(self._game.generators[n] for n in units)
        mend = self._responder.market.rules.format.how_to_hold_prices
        return InputError(
            f"there is no best response for {who}: the market cannot do without that output, "
            f"so a dearer offer always earns more. Set {mend}."
        )

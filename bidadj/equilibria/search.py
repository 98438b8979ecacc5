"""The search for a game's equilibria: pure ones first, and then a mixed one."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from bidadj.auction.tables.tabulator import Menu, Tensor
from bidadj.equilibria.bounds import has_a_bound
from bidadj.equilibria.families import families_of
from bidadj.equilibria.findings import Finding, likeliest
from bidadj.equilibria.grids import MOST_CHOICES, MOST_PAYOFFS, Grids, most_points
from bidadj.equilibria.mixed import USUAL_POINTS, MixedSearch
from bidadj.equilibria.pure import PureSearch, equilibria_on_grid
from bidadj.equilibria.reading import is_escalating, under_cost
from bidadj.equilibria.strategic_game import StrategicGame
from bidadj.model.book import BUYER
from bidadj.model.offers import BID, Offers

FIRST_POINTS, FIRST_PAYOFFS = 61, 400_000  # at most, of the first table
FEWEST_POINTS = 8  # with which a table is worth making unasked
MOST_FIRST_MOVERS = 8
FEW_CELLS = 200  # of a market's tableau
SAME_AS_PURE = 0.02  # of the greatest sum of money: a mixed outcome that only blurs a pure one


class Search:
    """What it has found stays in it, whatever stops `run`."""

    def __init__(self, game: StrategicGame, given: Mapping[int, Menu], points: int | None) -> None:
        """`given` has the user's menus, by the firm's position. `points` is for the other firms."""
        self._game, self._given, self._points = game, given, points
        self._pure = PureSearch(game)
        self._mixed: MixedSearch | None = None
        self.pivotal: list[int] = []
        self.also_mixed: Finding | None = None  # that was not asked for, beside pure ones
        self.first_table: tuple[list[Menu], Tensor] | None = None

    @property
    def least_choices(self) -> list[int]:
        """Each firm's, in the smallest table that would do."""
        points = self._points or FEWEST_POINTS
        return [len(self._given.get(firm, range(points))) for firm in range(len(self._game.firms))]

    @property
    def is_too_large(self) -> bool:
        choices = self.least_choices
        return len(choices) * math.prod(choices) > MOST_PAYOFFS or max(choices) > MOST_CHOICES

    @property
    def equilibria(self) -> list[Finding]:
        found, mixed = list(self._pure.found), self._mixed
        if mixed and mixed.closest and mixed.excess <= 1:
            outcome = mixed.closest.outcome
            if not any(outcome.is_like(each.outcome, SAME_AS_PURE) for each in found):
                found.append(mixed.closest)
        return [each for each in found if not is_escalating(self._game, each)]

    @property
    def escalates(self) -> bool:
        """Whether some play came near only because the slopes were rising without end."""
        mixed = [self._mixed.closest] if self._mixed and self._mixed.closest else []
        return any(is_escalating(self._game, each) for each in self._pure.found + mixed)

    @property
    def unchecked(self) -> int:
        return self._pure.unchecked

    @property
    def closest(self) -> Finding | None:
        """The best mixed play so far, if that is not near enough to be called an equilibrium."""
        return self._mixed.closest if self._mixed and self._mixed.excess > 1 else None

    def run(self, more_starts: Iterable[Offers], wants_mixed: bool) -> None:
        game, pure = self._game, self._pure
        self.pivotal = pure.pivotal_firms()
        if self.pivotal:
            return
        for start in more_starts:
            pure.try_from(start)
        self._try_the_usual_starts()
        if self.is_too_large:
            self._try_bids_under_cost()
            return

        grids = Grids(game, self._given, self._first_points())
        menus = grids.menus
        table = game.tabulator.table(menus, game.payoff_figures)
        if len(menus) == 2:
            self.first_table = menus, table.copy()
        for start in equilibria_on_grid(game, menus, table):
            pure.try_from(start)
        is_answered = any(not under_cost(game, each).size for each in pure.found)
        self._try_bids_under_cost()
        if wants_mixed or not is_answered:
            self._mixed = MixedSearch(game, grids, self._points)
            self._mixed.run(table)
            if self._mixed.closest:  # it may only blur a pure equilibrium
                pure.try_from(likeliest(game, self._mixed.closest))
        elif self._is_cheap_to_mix:
            self._look_for_a_mixed_one(grids, table)

    @property
    def _is_cheap_to_mix(self) -> bool:
        """Whether the game is of two single bids in a small market. Then it takes a moment."""
        game = self._game
        is_small = len(game.firms) == 2 and game.market.system.cells <= FEW_CELLS
        is_of_bids = game.market.rules.format.is_price_only and not self._given
        return is_small and is_of_bids and all(has_a_bound(game, units) for units in game.firms)

    def _look_for_a_mixed_one(self, grids: Grids, table: Tensor) -> None:
        """Keep a mixed equilibrium if what consumers pay in it is outside the pure ones' range."""
        mixed = MixedSearch(self._game, grids, self._points or USUAL_POINTS[2])
        mixed.run(table)
        if mixed.closest and mixed.excess <= 1:
            paid = mixed.closest.outcome.consumer_payment
            pure = [each for each in self._pure.found if not under_cost(self._game, each).size]
            payments = [each.outcome.consumer_payment for each in pure]
            near = SAME_AS_PURE * max(abs(paid), *map(abs, payments))
            if not min(payments) - near <= paid <= max(payments) + near:
                self.also_mixed = mixed.closest

    def _first_points(self) -> int:
        """Return as many points as are asked for, or if none are, few enough to be quick."""
        free = len(self._game.firms) - len(self._given)
        if self._points or not free:
            return self._points or FEWEST_POINTS
        room = FIRST_PAYOFFS // math.prod(map(len, self._given.values()))
        return min(FIRST_POINTS, max(FEWEST_POINTS, most_points(free, room)))

    def _try_the_usual_starts(self) -> None:
        """Start from true costs with each firm first, from competitive prices, and from the top."""
        game, pure = self._game, self._pure
        for first_mover in range(1 if self.is_too_large else MOST_FIRST_MOVERS):
            if first_mover < len(game.firms):
                pure.try_from(game.truthful, first_mover)
        if not game.market.rules.format.has_paper_rule:
            return
        truthful, prices = game.truthful[BID], game.prices
        is_buyer = game.market.book.role == BUYER
        bids = np.where(is_buyer, np.fmin(truthful, prices), np.fmax(truthful, prices))
        pure.try_from(_bidding(game, bids))
        if not self.is_too_large:
            highest = game.truthful.copy()
            for family in families_of(game):
                highest[:, family.units] = family.menu(np.array([family.highest])).offers[0]
            pure.try_from(highest)

    def _try_bids_under_cost(self) -> None:
        """The paper's equilibrium, in which even an idle unit bids its bus's price."""
        game = self._game
        if game.market.rules.format.has_paper_rule:
            bids = np.where(np.isnan(game.prices), game.truthful[BID], game.prices)
            self._pure.check_if_at_rest(_bidding(game, bids))


def _bidding(game: StrategicGame, bids: Tensor) -> Offers:
    offers, units = game.truthful.copy(), np.concatenate(game.firms)
    offers[BID, units] = game.market.rules.allowed(bids)[units]
    return offers

"""The search for a game's equilibria: pure ones, then a mixed one, and at last an estimate."""

import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from bidadj.auction.tables.tabulator import Menu, Tensor
from bidadj.equilibria.bounds import has_a_bound
from bidadj.equilibria.estimate import Estimator
from bidadj.equilibria.families import families_of
from bidadj.equilibria.findings import Finding, accounts_in, likeliest
from bidadj.equilibria.grids import MOST_CHOICES, MOST_PAYOFFS, Grids, most_points
from bidadj.equilibria.mixed import USUAL_POINTS, MixedSearch
from bidadj.equilibria.pure import PureSearch, equilibria_on_grid
from bidadj.equilibria.reading import is_escalating, under_cost
from bidadj.equilibria.strategic_game import StrategicGame
from bidadj.model.arrays import Vector
from bidadj.model.book import BUYER
from bidadj.model.offers import BID, CAPACITY, Offers, changed

FIRST_POINTS, FIRST_PAYOFFS = 61, 400_000  # at most, of the first table
FEWEST_POINTS = 8  # with which a table is worth making unasked
MOST_FIRST_MOVERS = 8
MOST_LEVELS = 8
STARTS = 3  # of an estimate
MOST_IN_A_FAMILY = 4  # units; one markup for more comes nowhere near an equilibrium
OTHER_PLAY = 0.1  # of the payment: an estimate so far from every equilibrium is told beside them
# Until there is an answer, these shares of the time left go to best responses in turn, and then to
# tables, by whether those can end in a proof. The rest is for the estimate.
FOR_PURE, FOR_TABLES = 0.12, {True: 0.55, False: 0.15}
FEW_CELLS = 200  # of a market's tableau
SAME_AS_PURE = 0.02  # of the greatest sum of money: a mixed outcome that only blurs a pure one


class Search:
    """What it has found stays in it, whatever stops `run`."""

    def __init__(self, game: StrategicGame, given: Mapping[int, Menu], points: int | None) -> None:
        """`given` has the user's menus, by the firm's position. `points` is for the other firms."""
        self._game, self._given, self._points = game, given, points
        self._pure = PureSearch(game)
        self._mixed: MixedSearch | None = None
        self.estimate = Estimator(game)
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
        """The nearest play to an equilibrium so far, of any that cannot be called one."""
        mixed = [self._mixed.closest] if self._mixed and self._mixed.excess > 1 else []
        plays = [each for each in (*mixed, self.estimate.closest) if each]
        plays = [each for each in plays if not is_escalating(self._game, each)]
        closest = min(plays, key=self.estimate.distance, default=None)
        if closest and self.is_answered and self.estimate.closest:
            # The estimate has led to an equilibrium. It is still news if another start did not.
            paid = [each.outcome.consumer_payment for each in self.equilibria]
            least, most = self.estimate.payment_range(closest)
            if max(min(paid) - least, most - max(paid)) <= OTHER_PLAY * max(map(abs, paid)):
                return None
        return closest

    @property
    def payment_range(self) -> list[float]:
        """That of the closest play; none if that is only a failed try beside an equilibrium."""
        if not self.closest or (self.is_answered and not self.estimate.closest):
            return []
        return self.estimate.payment_range(self.closest)

    @property
    def is_answered(self) -> bool:
        """Whether it has an equilibrium in which no one offers output under its cost."""
        return any(not under_cost(self._game, each).size for each in self.equilibria)

    @property
    def is_on_given_grids(self) -> bool:
        return bool(self._given or self._points)

    def run(self, candidates: Iterable[Offers], wants_mixed: bool) -> None:
        """The `candidates` are tried first, and each is made only if it is needed."""
        game, pure, tried = self._game, self._pure, list[Offers]()
        self.pivotal = pure.pivotal_firms()
        if self.pivotal:
            return
        with game.clock.share(1.0 if self.is_on_given_grids else FOR_PURE):
            for start in candidates:
                tried.append(start)
                pure.try_from(start)
                if self._has_the_only_one and not wants_mixed:
                    return
            self._try_the_usual_starts()
        is_small = max(map(len, game.firms)) <= MOST_IN_A_FAMILY or len(game.firms) <= 2
        if not self.is_too_large and (is_small or wants_mixed or self.is_on_given_grids):
            has_bounds = all(has_a_bound(game, units) for units in game.firms)
            is_last = self.is_on_given_grids or (self.is_answered and not wants_mixed)
            with game.clock.share(1.0 if is_last else FOR_TABLES[has_bounds]):
                self._search_tables(wants_mixed)
        if not (self.is_answered or self.is_on_given_grids or self.escalates):
            self.estimate.run([*tried[:1], game.truthful, self._highest(), game.truthful][:STARTS])
            if self.closest:  # it may only blur a pure equilibrium
                pure.try_from(likeliest(game, self.closest))

    @property
    def _has_the_only_one(self) -> bool:
        """Whether it has proved Cournot's equilibrium at one price, which has no rival to seek.

        Firms of one unit are searched on all the same, since that takes only a moment.
        """
        game = self._game
        is_cournot = game.market.rules.format.moved == CAPACITY and not game.market.can_be_congested
        is_slow = self.is_too_large or not all(has_a_bound(game, units) for units in game.firms)
        return is_cournot and is_slow and any("search" not in it.proofs for it in self._pure.found)

    def _search_tables(self, wants_mixed: bool) -> None:
        game, pure = self._game, self._pure
        grids = Grids(game, self._given, self._first_points())
        menus = grids.menus
        table = game.tabulator.table(menus, game.payoff_figures)
        if len(menus) == 2:
            self.first_table = menus, table.copy()
        for start in equilibria_on_grid(game, menus, table):
            pure.try_from(start)
        if wants_mixed or not self.is_answered:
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
            pure.try_from(self._highest())
            for level in self._levels():  # where a firm is indifferent, no response leads there
                at_level = np.where(is_buyer, np.fmin(truthful, level), np.fmax(truthful, level))
                pure.check_if_at_rest(_bidding(game, at_level))
            for offers in self._with_other_price_setters():
                pure.check_if_at_rest(offers)
        # In the paper's equilibrium, even an idle unit bids its bus's price.
        pure.check_if_at_rest(_bidding(game, np.where(np.isnan(prices), truthful, prices)))

    def _with_other_price_setters(self) -> Iterator[Offers]:
        """Yield, for the prices of each equilibrium so far, each firm alone bidding up to them.

        The others' units that run bid low, so that it does not pay to undercut them.
        """
        game = self._game
        for finding in self._pure.found[:MOST_LEVELS]:
            prices = accounts_in(game, finding).prices[game.market.system.buses]
            raised = _bidding(game, np.fmax(game.truthful[BID], prices))
            lowest = game.truthful[BID, np.concatenate(game.firms)].min()
            low = _bidding(game, np.where(game.truthful[BID] < prices, lowest, game.truthful[BID]))
            for units in game.firms:
                yield changed(low, BID, units.tolist(), raised[BID, units])

    def _levels(self) -> Vector:
        """Return the costs and values at which a price may rest, those near the usual one first."""
        game = self._game
        levels = np.unique(game.market.rules.allowed(game.truthful[BID]))
        return levels[np.argsort(np.abs(levels - game.usual_price), kind="stable")[:MOST_LEVELS]]

    def _highest(self) -> Offers:
        """Return the offers in which every firm is at the top of its family."""
        highest = self._game.truthful.copy()
        for family in families_of(self._game):
            highest[:, family.units] = family.menu(np.array([family.highest])).offers[0]
        return highest


def _bidding(game: StrategicGame, bids: Tensor) -> Offers:
    offers, units = game.truthful.copy(), np.concatenate(game.firms)
    offers[BID, units] = game.market.rules.allowed(bids)[units]
    return offers

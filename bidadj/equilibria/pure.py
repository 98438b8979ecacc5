"""Pure equilibria: let the firms respond to each other until they rest, and then check exactly.

As in the check, a tie may be shared in whichever way suits the firms. So a firm rests if the tie
could give it as much as its best response does, and the check says whether it can for all at once.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bidadj.auction.ledger import CONSUMER_PAYMENT, SERVED, SOCIAL_COST
from bidadj.auction.tables.tabulator import Menu, Tensor
from bidadj.equilibria.check import TOLERANCE, Equilibrium, examine
from bidadj.equilibria.findings import Finding, Outcome, Proof
from bidadj.equilibria.finite import stable_profiles
from bidadj.equilibria.reading import under_cost
from bidadj.equilibria.strategic_game import Mix, StrategicGame, rivals_of
from bidadj.equilibria.trials import best_by_trial
from bidadj.errors import InfeasibleError, SolverError
from bidadj.model.arrays import Indices
from bidadj.model.offers import BID, SLOPE, Offers, changed
from bidadj.model.tolerances import ROUNDING
from bidadj.responses.firm import Responder

CHECKS = 3  # from one start, where the check finds a move that the scan missed
SAME_OUTCOME = 1e-3  # of the greatest sum of money
MOST_GRID_STARTS = 10
NARROWINGS = 9
FOR_A_CHECK = 0.5  # of the time left: play that has come to rest deserves that much
LONGEST_PROOF = 20.0  # seconds, for a firm of several units


class _Pace(NamedTuple):
    """How the firms' responses in turn come to rest."""

    rounds: int
    least_gain: float  # of a firm's turnover
    off_a_tie: float  # how many hairs a bid is moved, to win or lose its tie
    prefers_true_costs: bool


# Bids rest at once or start a price war, and may rest near a tie. Quantities and slopes come nearer
# with each round, and their payoffs are level at the peak, which takes more digits to find.
OF_BIDS = _Pace(7, TOLERANCE / 10, 4, prefers_true_costs=True)
OF_CURVES = _Pace(60, ROUNDING / 10, 0.1, prefers_true_costs=False)


class PureSearch:
    """`found` has one equilibrium for each outcome."""

    def __init__(self, game: StrategicGame) -> None:
        self._game, self._responder = game, Responder(game.auction)
        self._pace = OF_BIDS if BID in game.market.rules.format.chosen else OF_CURVES
        self._checked: set[bytes] = set()
        self._as_cleared: list[Outcome] = []  # of those found, with ties as the engine breaks them
        self.found: list[Finding] = []
        self.unchecked = 0  # candidates on which a solver failed

    def pivotal_firms(self) -> list[int]:
        """Return the firms whose payoff has no limit. No equilibrium exists if there is one."""
        game = self._game
        return [
            firm
            for firm, units in enumerate(game.firms)
            if self._responder.has_no_limit(game.truthful, units)
        ]

    def try_from(self, start: Offers, first_mover: int = 0) -> None:
        offers: Offers | None = start
        for _ in range(CHECKS):
            assert offers is not None
            offers = self._at_rest(offers.copy(), first_mover)
            if offers is None or (offers := self._check(offers)) is None:
                return

    def check_if_at_rest(self, offers: Offers) -> None:
        if all(self._better(offers, firm) is None for firm in range(len(self._game.firms))):
            self._check(offers)

    def _check(self, offers: Offers) -> Offers | None:
        """Keep them if they are a new equilibrium. Return any offers worth going on from."""
        game, key = self._game, np.float32(offers).tobytes()
        if key in self._checked:
            return None
        self._checked.add(key)
        as_cleared = self._outcome(offers)
        if any(as_cleared.is_like(each, SAME_OUTCOME) for each in self._as_cleared):
            return None
        game.clock.extend_share(FOR_A_CHECK)
        self._look_at_clock()
        try:
            found = examine(self._responder, offers, game.firms, TOLERANCE, self._look_at_clock)
        except SolverError:
            self.unchecked += 1
            return None
        if not found.tempted.any():
            self._keep(offers, found, as_cleared)
            return None
        for firm in np.flatnonzero(found.tempted):
            units, response = game.firms[firm], found.responses[firm]
            is_missed = response.payoff > self._hope(offers, units) + self._least_gain(units)
            if not self._responder.is_quick(units) and is_missed and response.payoff < math.inf:
                moved = offers.copy()
                moved[:, units] = response.offers
                return moved
        return None

    def _look_at_clock(self, *_: int) -> None:
        clock = self._game.clock
        clock.look()
        self._responder.time_limit = min(LONGEST_PROOF, max(clock.seconds_left / 2, ROUNDING))

    def _keep(self, offers: Offers, found: Equilibrium, as_cleared: Outcome) -> None:
        game = self._game
        outcome = replace(self._outcome(offers, found.dispatch), profits=found.firm_payoffs)
        self._as_cleared.append(as_cleared)
        if any(outcome.is_like(each.outcome, SAME_OUTCOME) for each in self.found):
            return
        gains, proofs = [], list[Proof]()
        for response, profit, is_doubtful in zip(
            found.responses, found.firm_payoffs, found.doubtful, strict=True
        ):
            proofs.append("exact" if response.exact else "search" if is_doubtful else "bound")
            gains.append(
                (response.upper_bound if proofs[-1] == "bound" else response.payoff) - profit
            )
        shares_a_tie = any(
            abs(payoff - profit) > self._least_gain(units) + TOLERANCE * abs(profit)
            for units, profit in zip(game.firms, found.firm_payoffs, strict=True)
            for payoff in self._won_and_lost(offers, units, self._contested(offers, units))
        )
        mixes = [Mix.pure(offers, units) for units in game.firms]
        self.found.append(
            Finding(mixes, outcome, np.maximum(gains, 0), proofs, found.dispatch, shares_a_tie)
        )
        if not under_cost(game, self.found[-1]).size:  # then no time is needed for an estimate
            game.clock.extend_share(1.0)

    def _outcome(self, offers: Offers, dispatch: Tensor | None = None) -> Outcome:
        """Return the outcome of the engine's dispatch, or of another of the ISO's optima."""
        game, sale = self._game, self._game.auction.hold(offers)
        if dispatch is not None:
            game.auction.settle_instead(dispatch)
        return Outcome(
            profits=np.array([sale.payoff[units].sum() for units in game.firms]),
            consumer_payment=float(sale.ledger[CONSUMER_PAYMENT]),
            served=float(sale.ledger[SERVED]),
            social_cost=float(sale.ledger[SOCIAL_COST]),
        )

    def _at_rest(self, offers: Offers, first_mover: int) -> Offers | None:
        """Return where responses in turn lead; None if they go on, or cannot be cleared."""
        game, count, unmoved, seen = self._game, len(self._game.firms), 0, set()
        turns = count * self._pace.rounds
        for turn in range(turns):
            game.clock.look()
            firm = (first_mover + turn) % count
            try:
                better = self._better(offers, firm, is_strict=turn < turns - 2 * count)
            except InfeasibleError:
                return None
            unmoved = unmoved + 1 if better is None else 1
            if better is not None:
                offers[:, game.firms[firm]] = better
            if unmoved == count:
                return offers
            if (state := (firm, np.float32(offers).tobytes())) in seen:
                return None
            seen.add(state)
        return None

    def _better(self, offers: Offers, firm: int, is_strict: bool = False) -> Offers | None:
        """The firm's best offers, unless it may rest. Its true costs come before others as good.

        If `is_strict`, an exact bid is taken for any gain, so that it does not rest beside a peak.
        """
        game, units = self._game, self._game.firms[firm]
        hope, least_gain = self._hope(offers, units), self._least_gain(units)
        if self._responder.is_quick(units):
            response = self._responder.best(offers, units)
            best, payoff = response.offers, response.payoff
            if is_strict and game.market.rules.format.is_price_only:
                least_gain = ROUNDING * game.turnover(units)
        else:
            mixes = [Mix.pure(offers, each) for each in game.firms]
            found = best_by_trial(game, rivals_of(mixes, firm), mixes[firm], NARROWINGS)
            best, payoff = found.menu.offers[0], found.payoff
        if math.isinf(payoff):
            raise InfeasibleError
        if payoff <= hope + least_gain:
            return None
        truthful = offers.copy()
        truthful[:, units] = game.truthful[:, units]
        if self._pace.prefers_true_costs:
            sure = min(self._won_and_lost(truthful, units, units))
            if payoff <= sure + self._least_gain(units):
                return truthful[:, units]
        return best

    def _least_gain(self, units: Indices) -> float:
        return self._pace.least_gain * self._game.turnover(units)

    def _off_ties(self, offers: Offers, units: Sequence[int] | Indices) -> Iterator[Offers]:
        """Yield the offers with these units' flat bids a little lower, and a little higher."""
        flat = [n for n in units if offers[SLOPE, n] == 0]
        for side in (-self._pace.off_a_tie, self._pace.off_a_tie):
            yield changed(offers, BID, flat, self._game.beside(offers[BID, flat], side))

    def _contested(self, offers: Offers, units: Indices) -> Indices:
        """Leave out the units that tie only with lost load, which always gives way."""
        demand, bids = self._game.market.demand, offers[BID, : self._game.market.book.bidders]
        is_alone = np.array([np.count_nonzero(bids == bids[n]) == 1 for n in units])
        return units[~(is_alone & np.isin(bids[units], demand.bids[demand.is_lost_load]))]

    def _won_and_lost(self, offers: Offers, units: Indices, movers: Indices) -> list[float]:
        payoffs = self._game.auction.payoffs
        return [float(payoffs(each)[units].sum()) for each in self._off_ties(offers, movers)]

    def _hope(self, offers: Offers, units: Indices) -> float:
        """Return what the firm would earn if each unit got the share of a tie that it likes."""
        auction, costs = self._game.auction, self._game.market.costs.select(units)
        sale, bids = auction.hold(offers), offers[BID, units]
        payoff, now = float(sale.payoff[units].sum()), sale.allocation[units]
        ends = np.array(
            [
                [auction.hold(each).allocation[n] for each in self._off_ties(offers, [n])]
                for n in units
            ]
        )
        liked = costs.best_output(bids, ends.min(axis=1), ends.max(axis=1), now)
        return payoff + float(
            np.maximum(0, costs.payoff(bids, liked) - costs.payoff(bids, now)).sum()
        )


def equilibria_on_grid(
    game: StrategicGame, menus: Sequence[Menu], table: Tensor
) -> Iterator[Offers]:
    """Yield, for each of some outcomes, the first profile at which no firm gains on the grid."""
    size = np.nanmax(np.abs(table), initial=0) or 1.0
    is_stable = stable_profiles(table)
    profiles, profits = np.argwhere(is_stable), table[:, is_stable].T
    firsts = np.unique(np.rint(profits / (SAME_OUTCOME * size)), axis=0, return_index=True)[1]
    firsts = firsts[np.argsort(profits[firsts].sum(axis=1), kind="stable")]
    spread = np.unique(np.linspace(0, len(firsts) - 1, min(len(firsts), MOST_GRID_STARTS)).round())
    for profile in profiles[firsts[spread.astype(int)]]:
        offers = game.truthful.copy()
        for menu, choice in zip(menus, profile, strict=True):
            offers[:, menu.units] = menu.offers[choice]
        yield offers

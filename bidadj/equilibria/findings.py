"""What a search finds: a profile of strategies, its outcome, and what each firm could gain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from bidadj.auction.ledger import CONSUMER_PAYMENT, SERVED, SOCIAL_COST, Ledger
from bidadj.auction.tables.filling import BUS_PRICE, OUTPUT, PAYOFF, TOTAL
from bidadj.auction.tables.tabulator import Figure, Menu
from bidadj.equilibria.strategic_game import Mix, StrategicGame
from bidadj.model.arrays import Vector
from bidadj.model.offers import Offers

Proof = Literal["exact", "bound", "search"]
ACCOUNTS_OF_AN_OUTCOME = CONSUMER_PAYMENT, SERVED, SOCIAL_COST


@dataclass(frozen=True, eq=False)
class Outcome:
    """Its figures are means over the firms' play."""

    profits: Vector  # by firm
    consumer_payment: float
    served: float
    social_cost: float  # true costs, less what the power is worth to those who may go without

    def is_like(self, other: "Outcome", share: float) -> bool:
        """Say whether no sum of money differs by this share of the greatest."""
        own, others = (
            np.r_[each.profits, each.consumer_payment, each.social_cost] for each in (self, other)
        )
        size = np.abs(np.r_[own[:-1], others[:-1]]).max() or abs(own[-1])
        return bool(np.abs(own - others).max() <= share * size)


@dataclass(frozen=True, eq=False)
class Deviation:
    menu: Menu  # the best offers that were found come first
    payoff: float
    bound: float  # on what any offers earn; infinite if there is none

    @property
    def is_bounded(self) -> bool:
        return self.bound < math.inf


@dataclass(frozen=True, eq=False)
class Finding:
    mixes: list[Mix]  # by firm, as are the gains and their proofs
    outcome: Outcome
    gains: Vector
    proofs: list[Proof]
    # Only of one that the exact check has passed:
    dispatch: Vector | None = None
    shares_a_tie: bool = False  # in whichever way suits the firms

    # Only of an estimate, whose profiles are too many to go through:
    sample: Mix | None = None  # some draws of all the firms' offers
    accounts: "PlayAccounts | None" = None

    @property
    def is_pure(self) -> bool:
        return self.dispatch is not None


class PlayAccounts(NamedTuple):
    """Means over the firms' play."""

    ledger: Ledger
    prices: Vector  # the market's, by bus


def accounts_in(game: StrategicGame, finding: Finding) -> PlayAccounts:
    if finding.dispatch is None:
        return finding.accounts or accounts_of(game, finding.mixes)
    game.auction.hold(likeliest(game, finding))
    prices = game.auction.settle_instead(finding.dispatch).prices.copy()
    return PlayAccounts(game.auction.ledger, prices)


def accounts_of(game: StrategicGame, mixes: Sequence[Mix]) -> PlayAccounts:
    auction, market = game.auction, game.market
    bidders = market.book.bidders
    sizes = {OUTPUT: bidders, PAYOFF: bidders, BUS_PRICE: len(market.loads)}
    sizes[TOTAL] = len(auction.sale.ledger)
    figures = [Figure(kind, [each]) for kind, size in sizes.items() for each in range(size)]
    output, payoff, prices, row = np.split(
        _means(game, mixes, figures), np.cumsum([*sizes.values()])[:-1]
    )
    return PlayAccounts(Ledger.of(market, auction.settlement, row, output, payoff), prices)


def _means(game: StrategicGame, mixes: Sequence[Mix], figures: Sequence[Figure]) -> Vector:
    return game.means(mixes[:-1], mixes[-1].menu, figures) @ mixes[-1].probabilities


def likeliest(game: StrategicGame, finding: Finding) -> Offers:
    """Return everyone's offers, with each firm's most probable choice."""
    offers = game.truthful.copy()
    for mix in finding.mixes:
        offers[:, mix.menu.units] = mix.menu.offers[mix.probabilities.argmax()]
    return offers


def outcome_of(game: StrategicGame, mixes: Sequence[Mix]) -> Outcome:
    figures = [*game.payoff_figures, *(Figure(TOTAL, [each]) for each in ACCOUNTS_OF_AN_OUTCOME)]
    *profits, payment, served, social_cost = _means(game, mixes, figures).tolist()
    return Outcome(np.array(profits), payment, served, social_cost)

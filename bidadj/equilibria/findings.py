"""What a search finds: a profile of strategies, its outcome, and what each firm could gain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bidadj.auction.ledger import CONSUMER_PAYMENT, SERVED, SOCIAL_COST, Ledger
from bidadj.auction.tables.filling import OUTPUT, PAYOFF, TOTAL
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

    @property
    def is_pure(self) -> bool:
        return self.dispatch is not None


def ledger_of(game: StrategicGame, finding: Finding) -> Ledger:
    """Return all the accounts of an equilibrium, as means over the firms' play."""
    auction, market, mixes = game.auction, game.market, finding.mixes
    if finding.dispatch is not None:
        auction.hold(likeliest(game, finding))
        auction.settle_instead(finding.dispatch)
        return auction.ledger
    columns, accounts = range(market.book.bidders), range(len(auction.sale.ledger))
    figures = [Figure(kind, [n]) for kind in (OUTPUT, PAYOFF) for n in columns]
    figures += [Figure(TOTAL, [each]) for each in accounts]
    means = game.means(mixes[:-1], mixes[-1].menu, figures) @ mixes[-1].probabilities
    output, payoff, row = np.split(means, [len(columns), 2 * len(columns)])
    return Ledger.of(market, auction.settlement, row, output, payoff)


def likeliest(game: StrategicGame, finding: Finding) -> Offers:
    """Return everyone's offers, with each firm's most probable choice."""
    offers = game.truthful.copy()
    for mix in finding.mixes:
        offers[:, mix.menu.units] = mix.menu.offers[mix.probabilities.argmax()]
    return offers


def outcome_of(game: StrategicGame, mixes: Sequence[Mix]) -> Outcome:
    figures = [*game.payoff_figures, *(Figure(TOTAL, [each]) for each in ACCOUNTS_OF_AN_OUTCOME)]
    means = game.means(mixes[:-1], mixes[-1].menu, figures) @ mixes[-1].probabilities
    *profits, payment, served, social_cost = means.tolist()
    return Outcome(np.array(profits), payment, served, social_cost)

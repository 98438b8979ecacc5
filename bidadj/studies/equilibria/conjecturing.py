"""The equilibrium of a conjecture in one period, and its audit by exact best responses."""

from dataclasses import replace

import numpy as np

from bidadj.analysis.accounts import competitive_ledger
from bidadj.analysis.surpluses import surpluses_of
from bidadj.auction.settlements.registry import at_nodal_prices
from bidadj.equilibria.check import TOLERANCE, examine
from bidadj.equilibria.clock import Clock, TimeIsUp
from bidadj.equilibria.conjecture import slopes_by_firm
from bidadj.errors import InfeasibleError, SolverError
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import by_name
from bidadj.model.formats import Quantity
from bidadj.model.tolerances import CERTIFICATE, SAME_PRICE
from bidadj.responses.firm import Responder
from bidadj.responses.search import GRACE
from bidadj.scenario.market_rules import require_minimums
from bidadj.studies.equilibria.money import (
    competitive_money,
    money_in,
    truthful_units,
)
from bidadj.studies.equilibria.question import EquilibriumQuestion
from bidadj.studies.equilibria.record import Answered, Choice, Found, Play
from bidadj.studies.equilibria.setting import Setting, conjectured
from bidadj.studies.periods import Accounted, Period, unheeded
from bidadj.words import listed

NEEDS_DEMAND = (
    "no audit was made: against a fixed load and fixed quantities, a firm could name any price. "
    "Set market.lost_load or market.elasticity"
)
OVER_THE_CAP = "some prices are over market.price_cap, which holds only bids and so plays no part"
UNDER_THE_FLOOR = (
    "some prices are under market.price_floor, at which the demand curves end. Lower it to let "
    "them go on"
)
IDLE_DEMAND = (
    "a demand curve buys nothing at these prices, but its slope counts in the conjecture, so the "
    "firms believe that they move the price less than they do. {slope: …} sets the belief itself"
)


def conjecture_period(question: EquilibriumQuestion, is_audited: bool, period: Period) -> Accounted:
    clock, stretch = Clock(question.seconds, unheeded), period.stretch.by_unit
    require_minimums(market := stretch.market)
    solved = conjectured(stretch, question.markups_in(market))
    play, notes = play_of(question, stretch, solved, is_first=not period.position)
    if is_audited and not market.demand.buses.size:
        notes.append(NEEDS_DEMAND)
    elif is_audited:
        try:
            setting = Setting(question, _in_quantities(stretch), clock)
            play = _audited(play, setting, solved)
            if play.is_nash is not False and (needed := _needed_firms(setting, solved)):
                play = replace(play, is_nash=None)
                notes.append(
                    f"with the others' outputs held, the fixed load needs {listed(needed, 4)}, so "
                    "offering just that would leave the price with no upper limit. The audit takes "
                    "the lowest; set market.lost_load for a proof"
                )
        except TimeIsUp:
            notes.append("the time limit ended an audit. Give a longer one, or fewer --firms")
        except (InfeasibleError, SolverError) as error:
            notes.append(f"an audit failed: {error}".rstrip("."))
    return row_of(question, stretch, solved, play, notes)


def play_of(
    question: EquilibriumQuestion, stretch: Stretch, solved: Stretch, is_first: bool
) -> tuple[Play, list[str]]:
    """Return the play and its notes. `solved` is the period with the conjecture's outcome."""
    market, firms = stretch.market, question.firms_in(stretch.market)
    play = Play(
        **money_in(stretch, firms, competitive_ledger(solved), solved.optimum.prices),
        kind="conjectural",
        strategies={firm: [_outputs(solved, firm)] for firm in firms} if is_first else {},
        gains={},
        proofs={},
        exact=False,
        at_cap=False,
        shares_a_tie=False,
        under_cost=[],
        scenario=None,
        slopes=dict.fromkeys(firms, 0.0) | slopes_by_firm(market, question.markups_in(market)),
    )
    beliefs = question.beliefs_of(firms).values()
    return play, _notes(solved, has_a_share=any(each.theta for each in beliefs))


def row_of(
    question: EquilibriumQuestion, stretch: Stretch, solved: Stretch, play: Play, notes: list[str]
) -> Accounted:
    firms = question.firms_in(stretch.market)
    found = Found(
        firms=firms,
        truthful=truthful_units(stretch, firms),
        stop_reason="done",
        competitive=competitive_money(stretch, firms),
        equilibria=[play],
    )
    surpluses = surpluses_of(solved.market, competitive_ledger(solved))
    return Accounted(Answered(found=found, notes=notes), surpluses)


def _notes(solved: Stretch, has_a_share: bool) -> list[str]:
    """`has_a_share` if some belief is a share of the slope of demand."""
    market, prices, notes = solved.market, solved.optimum.prices, []
    if (prices > market.rules.price_cap).any():
        notes.append(OVER_THE_CAP)
    if (prices < market.rules.price_floor - SAME_PRICE * market.price_unit).any():
        notes.append(UNDER_THE_FLOOR)
    curves = slice(market.book.bidders, None)
    bought = (market.system.maximum - solved.optimum.dispatch)[curves][market.demand.slopes > 0]
    if has_a_share and (bought <= CERTIFICATE * market.system.power_unit).any():
        notes.append(IDLE_DEMAND)
    return notes


def _needed_firms(setting: Setting, solved: Stretch) -> list[str]:
    """Name the firms without which the others' outputs would not meet the fixed load."""
    responder, offers = Responder(setting.game.auction), setting.offering(solved.optimum.dispatch)
    return [
        firm
        for firm, units in zip(setting.names, setting.game.firms, strict=True)
        if responder.could_name_any_price(offers, units)
    ]


def _outputs(solved: Stretch, firm: str) -> Choice:
    """Give the firm's outputs as offers of quantities, which bid the floor."""
    units, floor = solved.market.units, solved.market.rules.price_floor
    own = np.flatnonzero(units.owners == units.firms.index(firm))
    names, outputs = (
        tuple(units.names[n] for n in own),
        solved.market.system.without_dust(solved.optimum.dispatch[own]),
    )
    bids = dict.fromkeys(names, float(floor))
    return Choice(probability=1.0, bids=bids, slopes={}, capacities=by_name(names, outputs))


def _in_quantities(stretch: Stretch) -> Stretch:
    market = at_nodal_prices(stretch.market)
    return replace(
        stretch, market=market.under(replace(market.rules, offers=Quantity.name), market.design)
    )


def _audited(play: Play, setting: Setting, solved: Stretch) -> Play:
    """Add what each firm could gain by its best quantities, if the others keep to theirs."""
    game, responder = setting.game, Responder(setting.game.auction)

    def share_the_time(done: int, count: int) -> None:
        if game.clock.seconds_left < -GRACE and done < count:
            raise TimeIsUp
        slow = sum(len(units) > 1 for units in game.firms[done:count])
        responder.time_limit = max(0.0, game.clock.seconds_left / max(slow, 1) - GRACE)

    share_the_time(0, len(game.firms))
    offers = setting.offering(solved.optimum.dispatch)
    found = examine(responder, offers, game.firms, TOLERANCE, share_the_time)
    places = {firm: setting.names.index(firm) for firm in setting.firms}
    profits = np.array([play.profits[firm] for firm in setting.names])
    best = np.array([each.payoff for each in found.responses])
    near = 2 * TOLERANCE * np.abs(profits) + CERTIFICATE * game.market.money_unit
    # Where the quantities leave a price open, the ISO may clear them at another.
    clears_alike = bool((np.abs(found.firm_payoffs - profits) <= near).all())
    gains = np.where(best - profits > near / 10, best - profits, 0.0)
    return replace(
        play,
        gains={firm: float(gains[at]) for firm, at in places.items()},
        proofs={
            firm: "exact" if found.responses[at].exact else "search" for firm, at in places.items()
        },
        exact=all(each.exact for each in found.responses),
        tempted=[firm for firm, at in places.items() if found.tempted[at] and gains[at]],
        is_nash=found.nash if clears_alike else False,
    )

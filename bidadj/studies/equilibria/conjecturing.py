"""The equilibrium of a conjecture in one period, and its audit by exact best responses."""

from dataclasses import replace

import numpy as np

from bidadj.analysis.accounts import competitive_ledger
from bidadj.analysis.surpluses import surpluses_of
from bidadj.auction.settlements.registry import at_nodal_prices
from bidadj.equilibria.check import TOLERANCE, examine
from bidadj.equilibria.clock import Clock, TimeIsUp
from bidadj.equilibria.conjecture import markups_of, slopes_by_firm
from bidadj.errors import InfeasibleError, SolverError
from bidadj.game.stretch import Stretch
from bidadj.model.arrays import by_name
from bidadj.model.formats import Quantity
from bidadj.model.tolerances import CERTIFICATE
from bidadj.responses.firm import Responder
from bidadj.responses.search import GRACE
from bidadj.scenario.market_rules import require_minimums
from bidadj.studies.equilibria.money import (
    competitive_money,
    money_in,
    truthful_units,
    without_dust,
)
from bidadj.studies.equilibria.question import EquilibriumQuestion
from bidadj.studies.equilibria.record import Answered, Choice, Found, Play
from bidadj.studies.equilibria.setting import Setting, conjectured
from bidadj.studies.periods import Accounted, Period, unheeded

NEEDS_DEMAND = (
    "no audit was made: against a fixed load and fixed quantities, a firm could name any price. "
    "Set market.lost_load or market.elasticity"
)
OVER_THE_CAP = "some prices are over market.price_cap, which holds only bids and so plays no part"


def conjecture_period(question: EquilibriumQuestion, is_audited: bool, period: Period) -> Accounted:
    clock, stretch = Clock(question.seconds, unheeded), period.stretch.by_unit
    require_minimums(market := stretch.market)
    firms = question.firms_in(market)
    markups = markups_of(market, question.beliefs_of(firms))
    solved = conjectured(stretch, markups)
    ledger, prices = competitive_ledger(solved), solved.optimum.prices
    play = Play(
        **money_in(stretch, firms, ledger, prices),
        kind="conjectural",
        strategies={} if period.position else {firm: [_outputs(solved, firm)] for firm in firms},
        gains={},
        proofs={},
        exact=False,
        at_cap=False,
        shares_a_tie=False,
        under_cost=[],
        scenario=None,
        slopes=dict.fromkeys(firms, 0.0) | slopes_by_firm(market, markups),
    )
    notes = [OVER_THE_CAP] if (prices > market.rules.price_cap).any() else []
    if is_audited and not market.demand.buses.size:
        notes.append(NEEDS_DEMAND)
    elif is_audited:
        try:
            play = _audited(play, Setting(question, _in_quantities(stretch), clock), solved)
        except TimeIsUp:
            notes.append("the time limit ended an audit. Give a longer one, or fewer --firms")
        except (InfeasibleError, SolverError) as error:
            notes.append(f"an audit failed: {error}".rstrip("."))
    found = Found(
        firms=firms,
        truthful=truthful_units(stretch, firms),
        stop_reason="done",
        competitive=competitive_money(stretch, firms),
        equilibria=[play],
    )
    return Accounted(Answered(found=found, notes=notes), surpluses_of(market, ledger))


def _outputs(solved: Stretch, firm: str) -> Choice:
    """Give the firm's outputs as offers of quantities, which bid the floor."""
    units, floor = solved.market.units, solved.market.rules.price_floor
    own = np.flatnonzero(units.owners == units.firms.index(firm))
    names, outputs = (
        tuple(units.names[n] for n in own),
        without_dust(solved, solved.optimum.dispatch[own]),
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

"""What a search has found, as the record that users see."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from bidadj.analysis.accounts import (
    Reckoning,
    by_firm,
    competitive_ledger,
    price_of,
    truthful_ledger,
)
from bidadj.analysis.surpluses import SurplusSum, surpluses_of
from bidadj.auction.ledger import Ledger
from bidadj.auction.tables.tabulator import Menu
from bidadj.equilibria.findings import Finding, ledger_of
from bidadj.equilibria.reading import is_at_cap, under_cost
from bidadj.equilibria.search import Search
from bidadj.equilibria.strategic_game import Mix
from bidadj.model.arrays import Vector, by_name
from bidadj.model.offers import BID
from bidadj.model.tolerances import ROUNDING
from bidadj.scenario.designs import design_in_words
from bidadj.scenario.market_rules import note_on_buyers
from bidadj.studies.equilibria.record import Choice, EquilibriaSummary, Money, Play
from bidadj.studies.equilibria.setting import Setting
from bidadj.summary.heading import InPeriod
from bidadj.summary.welfare import FRINGE_AT_COST, Welfare
from bidadj.words import counted, listed, named

PURE_ROUNDING = 1e-5  # of the money: how near to a pure equilibrium the search comes
MIXED_MARGIN = 0.02  # of the payment: how far off a mixed one's may be
StopReason = Literal["done", "time_limit", "interrupted"]


@dataclass(frozen=True, kw_only=True)
class Searched(InPeriod):
    setting: Setting
    search: Search
    stop_reason: StopReason

    @cached_property
    def found(self) -> list[Finding]:
        """The cheapest for consumers first; of equals, the one that favours the cheaper firms."""

        def order(finding: Finding) -> tuple[float, ...]:
            return float(f"{finding.outcome.consumer_payment:.6g}"), *-finding.outcome.profits

        return sorted(self.search.equilibria, key=order)


def scenario_name(number: int) -> str:
    return f"equilibrium_{number}.yaml"


def summarise(searched: Searched, seconds: float, heading: dict[str, Any]) -> EquilibriaSummary:
    setting, search, stop_reason = searched.setting, searched.search, searched.stop_reason
    stretch, found = setting.stretch, searched.found
    rules, names = stretch.market.rules, stretch.market.book.unit_names
    summary = EquilibriaSummary(
        **heading,
        settlement=rules.settlement,
        offers=rules.offers,
        cap=rules.price_cap,
        firms=setting.firms,
        truthful=[
            *dict.fromkeys(names[n] for n in setting.others if stretch.market.book.online[n])
        ],
        stop_reason=stop_reason,
        design=design_in_words(stretch.market),
        competitive=_money(setting, competitive_ledger(stretch)),
        at_true_costs=_money(setting, truthful_ledger(stretch, setting.others)),
        equilibria=[_play(setting, each, number) for number, each in enumerate(found, 1)],
        none_because=None if found else _why_none(setting, search, stop_reason, seconds),
        closest=_play(setting, search.closest, 0) if search.closest else None,
        best_responses=_best_responses(setting, search),
        also_mixed=_play(setting, search.also_mixed, 0) if search.also_mixed else None,
    )
    return replace(summary, welfare=_welfare(searched, summary)) if found else summary


def _welfare(searched: Searched, summary: EquilibriaSummary) -> Welfare:
    """Give who gets what in the cheapest equilibrium, and the range of payments in all."""
    game, plays = searched.setting.game, summary.compared
    cheapest = searched.search.also_mixed
    if cheapest is None or plays[0] is not summary.also_mixed:
        cheapest = searched.found[summary.equilibria.index(plays[0])]
    cautions = {
        "the cap sets an equilibrium": any(each.at_cap for each in plays),
        "only a search vouches for an equilibrium": not all(each.exact for each in plays),
        "an equilibrium needs an idle unit to bid under its cost": bool(plays[0].under_cost),
        "a mixed equilibrium is known to about a percent": plays[0].kind == "mixed",
        "a search was stopped early, and may have missed some": summary.stop_reason != "done",
        FRINGE_AT_COST: game.auction.settlement.pays_as_bid and bool(summary.truthful),
    }
    surpluses = surpluses_of(game.market, ledger_of(game, cheapest))
    when = " of the first period" * (len(searched.setting.scenario.timeline) > 1)
    return (
        SurplusSum()
        .plus(surpluses, 1.0, searched.time)
        .welfare(
            game.market.units,
            basis=f"in the cheapest equilibrium found{when}",
            rounding=PURE_ROUNDING,
            payment_range=[plays[0].consumer_payment, plays[-1].consumer_payment],
            margin=MIXED_MARGIN if any(each.kind == "mixed" for each in plays) else 0.0,
            cautions=[text for text, is_true in cautions.items() if is_true],
        )
    )


def _money(setting: Setting, ledger: Ledger) -> Money:
    market = setting.stretch.market
    accounts, profits = Reckoning(market, ledger, ledger), by_firm(market, ledger.payoff)
    return Money(
        mean_price=accounts["mean_price"],
        consumer_payment=accounts["consumer_payment"],
        welfare_loss=0.0,
        profits={firm: profits[firm] for firm in setting.firms},
    )


def _play(setting: Setting, finding: Finding, number: int) -> Play:
    game, stretch, outcome = setting.game, setting.stretch, finding.outcome
    places = {firm: setting.names.index(firm) for firm in setting.firms}
    dust = ROUNDING * sum(map(game.turnover, game.firms))

    def tidy(money: float) -> float:
        return float(money) if abs(money) > dust else 0.0

    def is_tempted(at: int) -> bool:
        allowed = game.allowed_gain(game.firms[at], outcome.profits[at])
        return not finding.is_pure and finding.gains[at] > allowed

    least_cost = stretch.optimum.cost + stretch.optimum.demand_cost
    return Play(
        kind="pure" if finding.is_pure else "mixed",
        mean_price=price_of(stretch.market, tidy(outcome.consumer_payment), outcome.served),
        consumer_payment=tidy(outcome.consumer_payment),
        welfare_loss=tidy(outcome.social_cost - least_cost),
        profits={firm: tidy(outcome.profits[at]) for firm, at in places.items()},
        strategies={firm: _choices(setting, finding.mixes[at]) for firm, at in places.items()},
        gains={firm: tidy(finding.gains[at]) for firm, at in places.items()},
        proofs={firm: finding.proofs[at] for firm, at in places.items()},
        exact="search" not in finding.proofs,
        at_cap=is_at_cap(game, finding),
        shares_a_tie=finding.shares_a_tie,
        under_cost=[game.market.book.names[n] for n in sorted(under_cost(game, finding))],
        scenario=scenario_name(number) if finding.is_pure else None,
        tempted=[firm for firm, at in places.items() if is_tempted(at)],
    )


def _choices(setting: Setting, mix: Mix) -> list[Choice]:
    """List a firm's choices, from the lowest offers up."""
    market, order = setting.game.market, np.argsort(mix.menu.units)
    names = tuple(market.book.names[n] for n in mix.menu.units[order])
    choices = []
    for choice in np.argsort(_levels(setting, mix.menu), kind="stable"):
        offers = mix.menu.offers[choice][:, order]
        choices.append(
            Choice(
                probability=float(mix.probabilities[choice]),
                bids=by_name(names, offers[BID]),
                **market.rules.format.beyond_bids(offers, names),
            )
        )
    return choices


def _levels(setting: Setting, menu: Menu) -> Vector:
    """Return each choice's mean bid or slope over its units, or their total capacity."""
    offer_format = setting.game.market.rules.format
    return offer_format.level(menu.offers[:, offer_format.moved])


def _best_responses(setting: Setting, search: Search) -> dict[str, list[list[float]]]:
    if not search.first_table:
        return {}
    (menus, table), found = search.first_table, {}
    for firm in setting.firms:
        at = setting.names.index(firm)
        own, rivals = (_levels(setting, menus[each]) for each in (at, 1 - at))
        by_rival = np.nan_to_num(table[at].T if at == 0 else table[at], nan=-np.inf)
        near = ROUNDING * np.nanmax(np.abs(table), initial=0)
        bests = [own[payoffs >= payoffs.max() - near] for payoffs in by_rival]
        found[firm] = sorted(
            [float(rival), float(best.min()), float(best.max())]
            for rival, best in zip(rivals, bests, strict=True)
        )
    return found


def _why_none(setting: Setting, search: Search, stop_reason: StopReason, seconds: float) -> str:
    if search.pivotal:
        firms = [firm for firm in setting.firms if setting.names.index(firm) in search.pivotal]
        who = f"{listed(firms)} {'is' if len(firms) == 1 else 'are each'} pivotal"
        why, mend = "there is no cap", "Set market.price_cap"
        if not setting.game.market.rules.format.is_held_by(caps=np.ones(1)):
            why, mend = "no cap holds a slope", "Set market.lost_load, or add demand curves"
        return f"{who} and {why}, so profit has no limit, and no equilibrium exists. {mend}"
    if search.escalates:
        return (
            "each firm's best reply to the others' slopes is steeper still, so prices keep rising. "
            "Set market.elasticity, or add demand curves or more firms"
        )
    if stop_reason == "interrupted":
        return "the search was interrupted"
    if stop_reason == "time_limit":
        return (
            f"the time limit of {seconds:g} s ran out. Try a longer --time-limit, or fewer --firms"
        )
    if setting.asked.points or setting.asked.grids:
        return (
            "the grids that were asked for are too coarse. Give more points, or leave it to bidadj"
        )
    return "finer grids came no nearer to one. Try fewer --firms, or your own equilibrium.grids"


def notes_on_search(setting: Setting, search: Search) -> list[str]:
    scenario, market = setting.scenario, setting.stretch.market
    notes = note_on_buyers(market)
    if search.unchecked:
        notes.append(f"no solver could check {counted(search.unchecked, 'candidate')} accurately")
    if len(scenario.timeline) > 1:
        notes.append("the market changes during a run; this is the game of iteration 1")
    if BID in market.rules.format.chosen and market.rules.price_cap < math.inf:
        is_dear = setting.stretch.optimum.bids > market.rules.price_cap
        is_dear[setting.others] = False
        if dear := market.book.names_where(
            is_dear & (market.system.minimum < market.system.maximum)
        ):
            who = named("generator", dear)
            notes.append(f"the cap is under the cost of {who}, so they may have to sell at a loss")
    return notes

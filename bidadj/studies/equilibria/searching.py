"""The search for Nash equilibria in one period, and what it finds as a record."""

import math
from dataclasses import replace

import numpy as np

from bidadj.analysis.accounts import truthful_ledger
from bidadj.analysis.surpluses import surpluses_of
from bidadj.auction.tables.tabulator import Menu
from bidadj.equilibria.clock import Clock, TimeIsUp
from bidadj.equilibria.findings import Finding, PlayAccounts, accounts_in
from bidadj.equilibria.grids import MOST_CHOICES, MOST_PAYOFFS, most_points
from bidadj.equilibria.reading import is_at_cap, under_cost
from bidadj.equilibria.search import FEWEST_POINTS, Search
from bidadj.equilibria.strategic_game import BESIDE, Mix
from bidadj.errors import InputError
from bidadj.model.arrays import Vector, by_name
from bidadj.model.offers import BID, CAPACITY
from bidadj.model.tolerances import ROUNDING
from bidadj.scenario.market_rules import note_on_buyers
from bidadj.studies.equilibria.money import (
    competitive_money,
    money_in,
    truthful_units,
)
from bidadj.studies.equilibria.question import EquilibriumQuestion
from bidadj.studies.equilibria.record import Answered, Choice, Found, Money, Play, StopReason
from bidadj.studies.equilibria.setting import Setting
from bidadj.studies.periods import Accounted, CutShort, Period
from bidadj.words import counted, listed, named

OFF_TIES = 2 * BESIDE  # of the turnover: what it can cost to move mixed offers off their ties


def search_period(question: EquilibriumQuestion, period: Period) -> Answered | Accounted:
    clock = Clock(question.seconds, period.progress)  # the optimum, solved next, takes its share
    setting = Setting(question, period.stretch, clock)
    search = Search(setting.game, setting.given_menus(), question.asked.points)
    needs_a_table = search.is_too_large and search.is_on_given_grids
    if needs_a_table and question.asked.mixed:
        raise _too_large(search, "")
    stop_reason: StopReason = "done"
    try:
        search.run(setting.candidates(), question.asked.mixed)
    except TimeIsUp:
        stop_reason = "time_limit"
    except KeyboardInterrupt:
        stop_reason = "interrupted"
    clock.drop_limit()
    if stop_reason == "done" and needs_a_table and not search.equilibria and not search.pivotal:
        raise _too_large(search, "no pure equilibrium was found, and ")
    if stop_reason == "done" and clock.has_cut_a_part and search.equilibria:
        stop_reason = "time_limit"
    answer = _Telling(question, setting, search, not period.position).answer(stop_reason)
    if stop_reason == "interrupted":
        raise CutShort(answer.row if isinstance(answer, Accounted) else answer)
    return answer


def scenario_name(number: int) -> str:
    return f"equilibrium_{number}.yaml"


class _Telling:
    """It puts what a search has found into records. Only one `in_full` has strategies and files."""

    def __init__(
        self, question: EquilibriumQuestion, setting: Setting, search: Search, in_full: bool
    ) -> None:
        self._question, self._setting = question, setting
        self._search, self._in_full = search, in_full
        self._accounts: dict[int, PlayAccounts] = {}  # by the identity of each play

    def answer(self, stop_reason: StopReason) -> Answered | Accounted:
        setting, search, stretch = self._setting, self._search, self._setting.stretch
        equilibria, closest = sorted(search.equilibria, key=_cheapest_first), search.closest
        why_none = _why_none(setting, search, stop_reason, self._question.seconds)
        at_true_costs = truthful_ledger(stretch, setting.others)
        found = Found(
            firms=setting.firms,
            truthful=truthful_units(stretch, setting.firms),
            stop_reason=stop_reason,
            competitive=competitive_money(stretch, setting.firms),
            at_true_costs=Money(**money_in(stretch, setting.firms, at_true_costs, None)),
            equilibria=[self._play(each, number) for number, each in enumerate(equilibria, 1)],
            none_because=None if equilibria else why_none,
            closest=self._play(closest, 0, search.payment_range) if closest else None,
            best_responses=_best_responses(setting, search) if self._in_full else {},
            also_mixed=self._play(search.also_mixed, 0) if search.also_mixed else None,
        )
        row = Answered(found=found, notes=_notes(setting, search))
        if found.compared:
            ledger = self._accounts[id(found.compared[0])].ledger
            return Accounted(row, surpluses_of(setting.game.market, ledger))
        is_one_of_many = self._question.periods > 1 and stop_reason != "interrupted"
        return replace(row, reason=f"{why_none}.") if is_one_of_many else row

    def _play(
        self, finding: Finding, number: int, payment_range: list[float] | None = None
    ) -> Play:
        setting, game, outcome = self._setting, self._setting.game, finding.outcome
        places = {firm: setting.names.index(firm) for firm in setting.firms}
        accounts = accounts_in(game, finding)
        dust = (ROUNDING if finding.is_pure else OFF_TIES) * sum(map(game.turnover, game.firms))

        def tidy(money: float) -> float:
            return float(money) if abs(money) > dust else 0.0

        def is_tempted(at: int) -> bool:
            allowed = game.allowed_gain(game.firms[at], outcome.profits[at])
            return not finding.is_pure and finding.gains[at] > allowed

        prices = None if game.auction.settlement.pays_as_bid else accounts.prices
        money = money_in(setting.stretch, setting.firms, accounts.ledger, prices)
        money["profits"] = {firm: tidy(outcome.profits[at]) for firm, at in places.items()}
        money["welfare_loss"] = tidy(money["welfare_loss"])
        strategies = places if self._in_full else {}
        play = Play(
            **money,
            kind="pure" if finding.is_pure else "mixed",
            strategies={
                firm: _choices(setting, finding.mixes[at]) for firm, at in strategies.items()
            },
            gains={firm: tidy(finding.gains[at]) for firm, at in places.items()},
            proofs={firm: finding.proofs[at] for firm, at in places.items()},
            exact="search" not in finding.proofs,
            at_cap=is_at_cap(game, finding),
            shares_a_tie=finding.shares_a_tie,
            under_cost=[game.market.book.names[n] for n in sorted(under_cost(game, finding))],
            scenario=scenario_name(number) if finding.is_pure and self._in_full else None,
            tempted=[firm for firm, at in places.items() if is_tempted(at)],
            payment_range=payment_range or [],
        )
        self._accounts[id(play)] = accounts
        return play


def _cheapest_first(finding: Finding) -> tuple[float, ...]:
    """Of two that cost consumers the same, the one that favours the cheaper firms comes first."""
    return float(f"{finding.outcome.consumer_payment:.6g}"), *-finding.outcome.profits


def _choices(setting: Setting, mix: Mix) -> list[Choice]:
    """List a firm's choices, from the lowest offers up."""
    market, order = setting.game.market, np.argsort(mix.menu.units)
    names = tuple(market.book.names[n] for n in mix.menu.units[order])
    choices, truthful = [], setting.game.truthful[:, mix.menu.units]
    for choice in np.argsort(_levels(setting, mix.menu), kind="stable"):
        # An estimate moves even a fixed bid by a hair.
        offers = market.rules.format.only_chosen(mix.menu.offers[choice], truthful)[:, order]
        offers[CAPACITY] = setting.stretch.market.system.without_dust(offers[CAPACITY])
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
    if search.is_on_given_grids and stop_reason == "done":
        return (
            "the grids that were asked for are too coarse. Give more points, or leave it to bidadj"
        )
    if stop_reason == "done":
        return "no play passed the test for one, and more time would not change that"
    ran_out = f"the time limit of {seconds:g} s ran out"
    if not search.closest:
        return f"{ran_out}. Try a longer --time-limit, or fewer --firms"
    if search.estimate.is_improving:
        return f"{ran_out} while the play was still coming nearer, so a longer one may help"
    return f"{ran_out}, but the play had stopped coming nearer"


def _notes(setting: Setting, search: Search) -> list[str]:
    market = setting.stretch.market
    notes = note_on_buyers(market)
    if setting.asked.mixed and search.is_too_large:
        notes.append("the game is too large to tabulate, so no mixed equilibrium was sought")
    if search.unchecked:
        notes.append(f"no solver could check {counted(search.unchecked, 'candidate')} accurately")
    is_dear = setting.stretch.optimum.bids > market.rules.format.cap_on_bids(market.rules.price_cap)
    is_dear[setting.others] = False
    if dear := market.book.names_where(is_dear & (market.system.minimum < market.system.maximum)):
        who = named("generator", dear)
        notes.append(f"the cap is under the cost of {who}, so they may have to sell at a loss")
    return notes


def _too_large(search: Search, opening: str) -> InputError:
    choices = search.least_choices
    firms, profiles = len(choices), math.prod(choices)
    size = f"{profiles:,}" if profiles < 10**12 else f"about 1e{len(str(profiles)) - 1}"
    fitting = min(MOST_CHOICES, int((MOST_PAYOFFS / firms) ** (1 / firms)))
    mend = f"Give --points {fitting} or less, or name fewer --firms"
    if fitting < FEWEST_POINTS:
        most = max(count for count in range(1, firms) if most_points(count) >= FEWEST_POINTS)
        mend = f"Name fewer --firms (up to {most} fit), or give fewer --points"
    return InputError(
        f"{opening}the game is too large to tabulate: {counted(firms, 'firm')} with up to "
        f"{max(choices):,} offers each make {size} profiles, and there is room for "
        f"{min(MOST_PAYOFFS // firms, MOST_CHOICES**firms):,}. {mend}."
    )

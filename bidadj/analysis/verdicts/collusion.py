"""Did the learners collude? High prices alone do not say, so one is also made to undercut.

Learning is frozen, each agent makes its favourite offer, and everyone else's last offers are held.
Collusion shows as a punishment that makes the undercut a loss, and then a return to the old prices.
"""

import math
from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from bidadj.analysis.accounts import at_the_optimum
from bidadj.analysis.meters.record import Record
from bidadj.equilibria.grid_game import Profile
from bidadj.game.learning.learning import Learning
from bidadj.game.learning.rules import next_state
from bidadj.model.arrays import Vector
from bidadj.model.offers import CAPACITY, Offers
from bidadj.model.tolerances import ROUNDING
from bidadj.summary.learning import Cycle, LearningSummary, Response, Undercut
from bidadj.summary.run import Accounts

LONGEST_WAY = 1000  # iterations, to a cycle and round it
SHOWN = 16  # iterations of a cycle, or after an undercut
HORIZON = 100  # iterations over which an undercut is judged
State = tuple[int, ...]  # each agent's


class Round(NamedTuple):
    state: State
    profile: Profile
    payoffs: Vector
    price: float


def judge_learning(record: Record, learners: Learning, accounts: Accounts) -> LearningSummary:
    assert record.prices is not None
    units, names = np.concatenate(learners.units), record.game.generators
    frozen = _Frozen(learners, record.latest.offers(-1))
    competitive = float(at_the_optimum(record.latest.stretch).payoff[units].sum())
    best, market = frozen.game.best_joint_payoff(), record.latest.stretch.market.with_demand_columns

    def gain(profit: float) -> float:
        has_room = best - competitive > ROUNDING * market.price_unit * market.system.power_unit
        return (profit - competitive) / (best - competitive) if has_room else math.nan

    rounds, cycle = frozen.cycle(), None
    if rounds:
        cycle = Cycle(
            length=len(rounds),
            mean_price=float(np.mean([each.price for each in rounds])),
            profit_gain=gain(float(np.mean([each.payoffs.sum() for each in rounds]))),
            offers=[
                {names[n]: float(frozen.numbers(each.profile)[n]) for n in units}
                for each in rounds[:SHOWN]
            ],
        )
    joint = sum(accounts.profit[names[n]] for n in units)
    return LearningSummary(
        mean_price=accounts.mean_price,
        competitive_price=accounts.competitive.mean_price,
        joint_profit=joint,
        competitive_profit=competitive,
        best_joint_profit=best,
        best_is_exact=frozen.game.is_small,
        profit_gain=gain(joint),
        steady_for=min(record.iterations, int(learners.state.tables.steady[0])),
        cycle=cycle,
        undercut=frozen.undercut(rounds, names) if rounds else None,
        price_path=record.prices.path(),
    )


class _Frozen:
    def __init__(self, learners: Learning, held: Offers) -> None:
        self.game, self._units = learners.one_shot(held), learners.units
        self._agents = learners.state.tables.records.copy()
        self._greedy = learners.state.tables.greedy
        self._last_state: State = tuple(self._agents["state"].tolist())
        self._outcome = cache(self.game.outcome)
        self._number = self.game.market.rules.format.moved
        self._sign = -1 if self._number == CAPACITY else 1

    def numbers(self, profile: Profile) -> Vector:
        return self.game.offers(profile)[self._number]

    def _softness(self, profile: Profile) -> Vector:
        """By agent: how high it bids, or how little it offers."""
        numbers = self.numbers(profile)
        return self._sign * np.array([numbers[units].mean() for units in self._units])

    def _play(self, state: State, first: Profile | None = None) -> Iterator[Round]:
        agents = self._agents.copy()
        agents["state"] = state
        while True:
            profile = first or tuple(self._greedy[agents["first_state"] + agents["state"]].tolist())
            payoffs, price = self._outcome(profile)
            yield Round(tuple(agents["state"].tolist()), profile, payoffs, price)
            agents["choice"], first = profile, None
            agents["state"] = [next_state(agents, a, price) for a in range(len(agents))]

    def cycle(self) -> list[Round]:
        """Empty if none comes within reach."""
        seen: dict[State, int] = {}
        rounds: list[Round] = []
        for each in islice(self._play(self._last_state), LONGEST_WAY):
            if each.state in seen:
                return rounds[seen[each.state] :]
            seen[each.state] = len(rounds)
            rounds.append(each)
        return []

    def undercut(self, cycle: list[Round], names: tuple[str, ...]) -> Undercut | None:
        """By whoever earns most at once from a keener offer; None if there is none, or no rival."""
        start, count = cycle[0], len(self._units)
        usual = self._softness(start.profile)
        trials = [
            (a, (*start.profile[:a], choice, *start.profile[a + 1 :]))
            for a in range(count if count > 1 else 0)
            for choice in range(self.game.choices[a])
        ]
        keener = [(a, profile) for a, profile in trials if self._softness(profile)[a] < usual[a]]
        if not keener:
            return None
        a, profile = max(
            keener, key=lambda each: (self._outcome(each[1])[0] - start.payoffs)[each[0]]
        )
        undisturbed, disturbed = (
            list(islice(self._play(start.state, each), HORIZON)) for each in (None, profile)
        )

        on_cycle, others = {each.state for each in cycle}, np.arange(count) != a
        back = next((k for k in range(1, HORIZON) if disturbed[k].state in on_cycle), None)
        gains = np.array(
            [
                new.payoffs[a] - old.payoffs[a]
                for old, new in zip(undisturbed, disturbed, strict=True)
            ]
        )
        gain = float(gains @ float(self._agents[a].discount) ** np.arange(HORIZON))

        def mean_lot(rounds: list[Round]) -> Vector:
            """The others' softness, and what the one who undercut earns."""
            lots = [
                (self._softness(each.profile)[others].mean(), each.payoffs[a]) for each in rounds
            ]
            return np.mean(lots, axis=0)

        aftermath = disturbed[1 : back or HORIZON]
        response: Response = "ignore"
        if (
            aftermath
            and (
                mean_lot(aftermath) < (usually := mean_lot(cycle)) - ROUNDING * np.abs(usually)
            ).all()
        ):
            response = "punish" if back is None else "punish_and_return"
        shown = [cycle[-1], *disturbed[:SHOWN]]
        offers = self._sign * np.array([self._softness(each.profile) for each in shown])
        return Undercut(
            by=[names[n] for n in self._units[a]],
            response=response,
            returned_after=back,
            gain=gain,
            prices=[each.price for each in shown],
            own_offers=offers[:, a].tolist(),
            others_offers=offers[:, others].mean(axis=1).tolist(),
        )

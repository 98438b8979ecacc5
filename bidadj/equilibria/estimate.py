"""The closest play to an equilibrium that several independent starts come to, on every core."""

import itertools
import threading
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from dataclasses import replace

from bidadj.equilibria.approach import Approach
from bidadj.equilibria.clock import ThreadClock
from bidadj.equilibria.findings import Finding
from bidadj.equilibria.strategic_game import StrategicGame
from bidadj.model.offers import Offers
from bidadj.threads import threads_limited_to, usable_threads

# These are greatest gains, as shares of the stake.
GOOD_ENOUGH = 0.003  # the search ends here
COMPARABLE = 0.05  # play this near counts in the range of payments, however near the closest is
FURTHER = 2  # as does play with up to so many times the closest one's gain
FEWEST_JUDGINGS = 6  # before a start may end; the first ones look less hard for a gain
NEARER = 0.9  # of the gain of two judgings before: play that has fallen under this still improves
PATIENCE = 0.05  # seconds, between looks at the clock


class Estimate:
    """What it has found stays in it, whatever stops `run`."""

    def __init__(self, game: StrategicGame) -> None:
        self._game = game
        self._by_start: list[list[Finding]] = []

    def run(self, profiles: Sequence[Offers]) -> None:
        """Start from each of these offers. The starts take turns, a round at a time."""
        game, is_over = self._game, threading.Event()
        game.tabulator.compile()  # here, since the clock would run while another thread compiled
        own_games = [replace(game, clock=ThreadClock(is_over)) for _ in profiles]
        rounds = [each.findings() for each in map(Approach, own_games, profiles, itertools.count())]
        self._by_start = [[] for _ in profiles]
        with ThreadPoolExecutor(usable_threads() if game.engine.entry_point else 1) as pool:
            try:
                under_way = {pool.submit(_next, each): at for at, each in enumerate(rounds)}
                while under_way and not self._ends_here(under_way.values()):
                    game.clock.look()
                    for future in wait(under_way, PATIENCE, FIRST_COMPLETED).done:
                        at, (goes_on, finding) = under_way.pop(future), future.result()
                        self._by_start[at] += [finding] if finding else []
                        if goes_on and not self._lags(at):
                            under_way[pool.submit(_next, rounds[at])] = at
            finally:
                is_over.set()

    def _lags(self, start: int) -> bool:
        """Say whether a start lags so far that its time is better spent on the others."""
        count = len(self._by_start[start])
        if count < FEWEST_JUDGINGS:
            return False
        best = min(self.distance(it[count - 1]) for it in self._by_start if len(it) >= count)
        return self.distance(self._by_start[start][-1]) > max(COMPARABLE, FURTHER * best)

    def _ends_here(self, starts: Collection[int]) -> bool:
        """Say whether one of them was near enough at a judging that all have had. Keep that."""
        shared = min(len(self._by_start[at]) for at in starts)
        if shared < FEWEST_JUDGINGS:
            return False
        if min(self.distance(self._by_start[at][shared - 1]) for at in starts) > GOOD_ENOUGH:
            return False
        self._by_start = [each[:shared] for each in self._by_start]
        return True

    def distance(self, finding: Finding) -> float:
        """Return the most that a firm could gain, as a share of the stake."""
        return float(finding.gains.max()) / self._game.stake(finding.outcome.profits)

    @property
    def latest(self) -> list[Finding]:
        """Each start's. An earlier one may seem nearer, but was judged less strictly."""
        return [each[-1] for each in self._by_start if each]

    def payment_range(self, closest: Finding) -> list[float]:
        """Return the least and the most that consumers pay, in play that is nearly as close."""
        near = max(COMPARABLE, FURTHER * self.distance(closest))
        others = [it for each in self._by_start for it in each[-2:] if self.distance(it) <= near]
        payments = [each.outcome.consumer_payment for each in (closest, *others)]
        return [min(payments), max(payments)]

    @property
    def is_improving(self) -> bool:
        """Whether the closest play was still coming nearer, or had had too few rounds to tell."""
        if not self.latest:
            return True
        best = min(filter(None, self._by_start), key=lambda each: self.distance(each[-1]))
        if len(best) < FEWEST_JUDGINGS:
            return True
        return GOOD_ENOUGH < self.distance(best[-1]) < NEARER * self.distance(best[-3])


def _next(rounds: Iterator[Finding | None]) -> tuple[bool, Finding | None]:
    """Play one round. Return whether there was one, and any finding."""
    with threads_limited_to(1):
        for finding in rounds:
            return True, finding
    return False, None

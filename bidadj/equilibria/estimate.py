"""The closest play to an equilibrium that several independent starts come to.

The starts take turns, and each is judged after ever more rounds. Those that lag are dropped, and
the last part of the time goes to the closest alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from bidadj.equilibria.approach import Approach
from bidadj.equilibria.clock import TimeIsUp
from bidadj.equilibria.findings import Finding
from bidadj.equilibria.strategic_game import StrategicGame
from bidadj.model.offers import Offers

JUDGED_AFTER = (0, 2, 5, 10, 16, 25, 40, 60, 90, 135, 200, 300, 450)  # so many rounds
FEWEST_ROUNDS = 16  # before a start may end; earlier judgings look less hard for a gain
# These two are greatest gains, as shares of the stake.
GOOD_ENOUGH = 0.003  # the search ends here
COMPARABLE = 0.05  # play this near goes on, and counts in the range of payments
FURTHER = 2  # as does play with up to so many times the closest one's gain
FOR_THE_CLOSEST = 0.6  # of the time
FIRST_ROUNDS = 5  # that every start has, before any is preferred
TO_SPARE = 1.4  # times as long as the last round and judging should take
NEARER = 0.9  # of the gain of two judgings before: play that has fallen under this still improves


@dataclass(eq=False)
class _Start:
    approach: Approach
    findings: list[Finding] = field(default_factory=list)
    judged_after: int = 0  # rounds
    pace: float = 0.0  # of its last judging, in seconds for a unit of effort


class Estimator:
    """What it has found stays in it, whatever stops `run`."""

    def __init__(self, game: StrategicGame) -> None:
        self._game = game
        self._starts: list[_Start] = []

    def run(self, profiles: Sequence[Offers]) -> None:
        """Start from each of these offers."""
        clock = self._game.clock
        going = self._starts = [
            _Start(Approach(self._game, it, n)) for n, it in enumerate(profiles)
        ]
        last_part = FOR_THE_CLOSEST * clock.seconds_left
        for rounds in range(JUDGED_AFTER[-1] + 1):
            if clock.seconds_left < last_part and rounds > FIRST_ROUNDS:
                self._finish(min(going, key=self._distance_of))
                return
            if rounds in JUDGED_AFTER:
                for start in going:
                    self._judge(start)
                least = min(map(self._distance_of, going))
                if rounds >= FEWEST_ROUNDS and least <= GOOD_ENOUGH:
                    return
                if rounds >= FEWEST_ROUNDS:
                    going = [it for it in going if self._distance_of(it) <= _near_to(least)]
            for start in going:
                start.approach.play_a_round()

    def _finish(self, start: _Start) -> None:
        """Play on for as long as that leaves the time to judge the play."""
        clock, approach, last_round = self._game.clock, start.approach, 0.0
        while approach.rounds < JUDGED_AFTER[-1]:
            before = clock.seconds_left
            if before < TO_SPARE * (start.pace * approach.effort + last_round):
                self._judge(start)
                raise TimeIsUp
            approach.play_a_round()
            last_round = before - clock.seconds_left
        self._judge(start)

    def _judge(self, start: _Start) -> None:
        before = self._game.clock.seconds_left
        if finding := start.approach.judged():
            start.findings.append(finding)
        start.judged_after = start.approach.rounds
        start.pace = (before - self._game.clock.seconds_left) / start.approach.effort

    def distance(self, finding: Finding) -> float:
        """Return the most that a firm could gain, as a share of the stake."""
        return float(finding.gains.max()) / self._game.stake(finding.outcome.profits)

    def _distance_of(self, start: _Start) -> float:
        return self.distance(start.findings[-1]) if start.findings else float("inf")

    @property
    def _best(self) -> _Start | None:
        """The closest of the starts that were judged late, and so strictly."""
        judged = [each for each in self._starts if each.findings]
        latest = max((each.judged_after for each in judged), default=0)
        strict = [each for each in judged if each.judged_after >= latest / 2 - 1]
        return min(strict, key=self._distance_of, default=None)

    @property
    def closest(self) -> Finding | None:
        return self._best.findings[-1] if self._best else None

    def payment_range(self, closest: Finding) -> list[float]:
        """Return the least and the most that consumers pay, in play that is nearly as close."""
        rivals = [it for it in self._starts if it.findings and it.findings[-1] is not closest]
        next_closest = min(map(self._distance_of, rivals), default=0.0)
        near = max(_near_to(self.distance(closest)), next_closest)  # one start alone is no range
        others = [
            it for each in self._starts for it in each.findings[-2:] if self.distance(it) <= near
        ]
        payments = [each.outcome.consumer_payment for each in (closest, *others)]
        return [min(payments), max(payments)]

    @property
    def is_improving(self) -> bool:
        """Whether the closest play was still coming nearer, or had had too few rounds to tell."""
        best = self._best
        if not best or best.judged_after < FEWEST_ROUNDS:
            return True
        return GOOD_ENOUGH < self._distance_of(best) < NEARER * self.distance(best.findings[-3:][0])


def _near_to(least: float) -> float:
    return max(COMPARABLE, FURTHER * least)

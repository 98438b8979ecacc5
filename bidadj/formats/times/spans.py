"""When some periods start, and how long they last."""

from typing import NamedTuple, Self

import numpy as np

from bidadj.formats.times.stamps import A_DAY, AN_HOUR
from bidadj.model.arrays import Indices, Mask, Vector

DIGITS_OF_A_MINUTE = 3
LAST_REPEATED_HOUR = 3  # when clocks go back


class Spans(NamedTuple):
    """One reading of some rows' times, in minutes. What the file does not tell is NaN."""

    ticks: Vector  # rise with the time, by equal steps if the periods are steady
    minutes: Vector  # how long each lasts
    starts: Vector  # on the file's own clock
    offsets: Vector  # by which that clock is ahead of UTC

    @classmethod
    def unknown(cls, count: int) -> Self:
        return cls(np.arange(float(count)), *np.full((3, count), np.nan))

    def only(self, rows: Indices) -> "Spans":
        return Spans._make(each[rows] for each in self)

    @property
    def may_repeat(self) -> Mask:
        """Which periods lie in the small hours, one of which comes twice when clocks go back."""
        clock = self.starts % A_DAY
        is_at_night = (clock >= AN_HOUR) & (clock <= AN_HOUR * LAST_REPEATED_HOUR)
        return is_at_night & ~(self.minutes > AN_HOUR)

    @property
    def goes_back(self) -> Mask:
        """Which steps go back in time, other than by putting the clocks back."""
        steps = steps_of(self.ticks)
        return (steps < 0) & ~((steps == self.minutes[1:] - AN_HOUR) & self.may_repeat[1:])


def steps_of(ticks: Vector) -> Vector:
    return np.diff(ticks).round(DIGITS_OF_A_MINUTE)


def usual(steps: Vector) -> float:
    """Return the commonest step, and of several the least."""
    values, counts = np.unique(steps, return_counts=True)
    return float(values[counts.argmax()]) if steps.size else 0.0

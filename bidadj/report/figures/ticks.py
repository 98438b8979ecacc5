"""The ticks of an axis that runs over periods or over names, so that they are easy to read."""

import calendar
import math
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import Locator

from bidadj.words import shortened

NUMBERED = "period "  # as a day's periods are named, where no clock is given
DATED = re.compile(r"(\d{4})[-/](0[1-9]|1[0-2])[-/](\d\d)[ T]?(.*)")
CLOCK = re.compile(r"^(\d\d:\d\d).*")  # without its seconds and its offset
MOST_TICKS = 8
CHARACTERS_AN_INCH = 13  # of a tick's label
ROUND_STEPS = (1, 2, 3, 4, 6, 12, 24, 48)  # of rows between ticks, so that hours fall evenly


class _TimesThatFit(Locator):
    """It picks the ticks as the figure is drawn, since only then is the axis's length known."""

    def __init__(self, places: Sequence[float], times: Sequence[str]) -> None:
        self.places, self._times = places, times
        self._are_dated = all(DATED.match(each) for each in times)

    def __call__(self) -> Sequence[float]:
        return list(self.places[:: self.step()])

    def labels(self, step: int) -> list[str]:
        times = self._times[::step]
        return _dates(times) if self._are_dated else [shortened(each, 24) for each in times]

    def step(self) -> int:
        axes: Any = self.axis.axes  # type: ignore[union-attr]
        room = axes.bbox.width / axes.figure.dpi * CHARACTERS_AN_INCH
        for most in range(MOST_TICKS, 0, -1):
            step = _step(len(self._times), most)
            widest = max(len(line) for each in self.labels(step) for line in each.split("\n"))
            if (widest + 2) * len(self._times) / step <= room:
                break
        return step


def label_times(axes: Axes, places: Sequence[float], times: Sequence[str]) -> None:
    """A row's time is a date, or else whatever text its file had."""
    ticks = _TimesThatFit(places, times)

    def label(place: float, _: object) -> str:
        step = ticks.step()
        return dict(zip(places[::step], ticks.labels(step), strict=True)).get(place, "")

    axes.xaxis.set_major_locator(ticks)
    axes.xaxis.set_major_formatter(label)


def _step(rows: int, most: int) -> int:
    least = -(-rows // most)
    return next((each for each in ROUND_STEPS if each >= least), 48 * -(-least // 48))


def _dates(times: Sequence[str]) -> list[str]:
    """A day or a year is named only where it begins, and a time of day only if they differ."""
    parts = [match.groups() for each in times if (match := DATED.match(each))]
    has_hours = len({rest for *_, rest in parts}) > 1
    labels, before = [], ("", "", "")
    for year, month, day, rest in parts:
        lines = [shortened(CLOCK.sub(r"\1", rest).removeprefix(NUMBERED), 10)] if has_hours else []
        if (year, month, day) != before:
            lines.append(f"{int(day)} {calendar.month_abbr[int(month)]}")
        if year != before[0]:
            lines.append(year)
        labels.append("\n".join(lines))
        before = year, month, day
    return labels


def tick_text(value: Any) -> str:
    return shortened(value, 20) if isinstance(value, str) else f"{value:.3g}"


def set_ticks(axes: Axes, which: str, values: list[Any]) -> None:
    places = range(0, len(values), math.ceil(len(values) / MOST_TICKS))
    is_crowded = which == "x" and sum(len(tick_text(values[place])) for place in places) > 24
    slant = {"rotation": 30, "ha": "right"} if is_crowded else {}
    getattr(axes, f"set_{which}ticks")(
        places, [tick_text(values[place]) for place in places], **slant
    )


def label_periods(axes: Axes, table: pd.DataFrame) -> None:
    """Label an axis that has a place for each row of a table of periods."""
    is_timed = table["time"].notna().all()
    times = [str(each) for each in table["time" if is_timed else "start"]]
    label_times(axes, list(range(len(table))), times)
    is_numbered = is_timed and bool(DATED.match(times[0])) and NUMBERED in times[0]
    axes.set_xlabel("period" if is_numbered else "time" if is_timed else "iteration")

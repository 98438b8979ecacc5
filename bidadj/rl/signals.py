"""What an agent may ask to see of the coming iteration, beside its own last figures."""

from collections.abc import Callable

from bidadj.errors import InputError
from bidadj.formats.times.stamps import AN_HOUR, SERIAL, serial_stamp, stamp_of
from bidadj.game.stretch import Stretch
from bidadj.scenario.timeline.timeline import Timeline
from bidadj.words import shortened, suggestion


def _time(timeline: Timeline, stretch: Stretch) -> float:
    """The hour of the day; or if the profile has no clock, the number of its row, from 0."""
    position = timeline.position_at(stretch.start)
    label = timeline.time(position) or ""
    number = label.rpartition(" ")[2]  # which may follow its heading
    is_serial = SERIAL.fullmatch(number) and not number.isdecimal()
    minute = (serial_stamp(number) if is_serial else stamp_of(label)).minute
    return timeline.row_of(position) if minute is None else minute / AN_HOUR


def _load(_: Timeline, stretch: Stretch) -> float:
    """Return a forecast: the total before any noise."""
    return float(stretch.market.loads.sum())


SIGNALS: dict[str, Callable[[Timeline, Stretch], float]] = {"time": _time, "load": _load}


def check_signals(names: tuple[str, ...], timeline: Timeline) -> None:
    for name in names:
        if name not in SIGNALS:
            mend = suggestion(str(name), SIGNALS)
            raise InputError(f"observe has {shortened(name)}, which cannot be observed. {mend}")
    if "time" in names and not timeline.periods:
        raise InputError("observe has time, but this market has none. Add a load_profile.")

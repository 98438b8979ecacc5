"""One table gives one result, whatever holds it, however it spells the time, and in any order."""

import datetime
import io
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import one_bus, seeds

import bidadj

BERLIN = "Europe/Berlin"
# In the first two, the day and the month could be swapped.
FIRST_DAYS = ["2031-01-05", "2031-03-01", "2031-12-31", "2031-06-13"]


@dataclass
class Drawn:
    """Each row has a `start`. The periods are whole days' worth, or only a few."""

    rows: pd.DataFrame
    minutes: int
    count: int

    @property
    def starts(self):
        return self.rows.start

    @property
    def number(self):
        return 1 + (60 * self.starts.dt.hour + self.starts.dt.minute) // self.minutes


def written(form):
    return lambda it: {"time": it.starts.dt.strftime(form)}


def ends(it):
    return it.starts + pd.Timedelta(minutes=it.minutes)


SPELLINGS = {
    "typed": lambda it: {"time": it.starts},
    "typed, in a zone": lambda it: {"time": it.starts.dt.tz_localize(BERLIN)},
    "ISO": written("%Y-%m-%dT%H:%M:%S"),
    "ISO with Z": written("%Y-%m-%dT%H:%M:%SZ"),
    "with a zone's name": written("%Y-%m-%d %H:%M CET"),
    "day first": written("%d/%m/%Y %H:%M"),
    "month first": written("%m/%d/%Y %I:%M %p"),
    "German": written("%d.%m.%Y %H:%M"),
    "month's name": written("%d-%b-%y %H:%M"),
    "typed date and clock": lambda it: {
        "date": it.starts.dt.normalize(),
        "time": it.starts.dt.time,
    },
    "clock and date": lambda it: {
        "Time": it.starts.dt.strftime("%H:%M"),
        "Date": it.starts.dt.strftime("%Y%m%d"),
    },
    "typed date and number": lambda it: {"Date": it.starts.dt.normalize(), "Period": it.number},
    "numbered from 0": lambda it: {"date": it.starts.dt.date, "interval": it.number - 1},
    "calendar": lambda it: {
        **{"Year": it.starts.dt.year, "Month": it.starts.dt.month, "Day": it.starts.dt.day},
        "Period": it.number,
    },
    "hour and minute": lambda it: {
        "minute": it.starts.dt.minute,
        "hour": it.starts.dt.hour,
        "date": it.starts.dt.date,
    },
    "start and end": lambda it: {"end": ends(it), "start": it.starts},
    "ending": lambda it: {"Interval Ending": ends(it).dt.strftime("%Y-%m-%d %H:%M")},
    "range": lambda it: {
        "MTU": it.starts.dt.strftime("%d.%m.%Y %H:%M - ") + ends(it).dt.strftime("%d.%m.%Y %H:%M")
    },
    "serial": lambda it: {"time": (it.starts - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)},
    "unknown heading": lambda it: {"Lieferbeginn": it.starts},
}
ZONES = {"typed, in a zone": BERLIN, "ISO with Z": "UTC", "with a zone's name": "+01:00"}


def as_csv(**options):
    return lambda frame, index: frame.to_csv(index=index, **options).encode()


def as_workbook(frame, index):
    zoned = frame.select_dtypes("datetimetz")
    frame.assign(**{key: zoned[key].astype(str) for key in zoned}).to_excel(
        saved := io.BytesIO(), index=index
    )
    return saved.getvalue()


def as_ragged_csv(frame, index):
    """With a title, spaces before its quotes, and an empty line: Arrow cannot read it."""
    text = frame.to_csv(index=index, quoting=1, lineterminator="\r\n").replace('","', '", "')
    return ("Made up\r\n\r\n" + text + "\r\n").encode("utf-16")


CONTAINERS = {
    "CSV": as_csv(),
    "European CSV": as_csv(sep=";", decimal=","),
    "ragged CSV": as_ragged_csv,
    "workbook": as_workbook,
    "Parquet": lambda frame, index: frame.to_parquet(index=index),
    "DataFrame": lambda frame, index: frame if index else frame.reset_index(drop=True),
}


def draw_times(random):
    minutes = int(random.choice([15, 30, 60]))
    is_whole = random.random() < 0.3
    count = 1440 // minutes if is_whole else int(random.integers(4, 9))
    first = pd.Timestamp(random.choice(FIRST_DAYS))
    first += pd.Timedelta(hours=0 if is_whole else int(random.choice([0, 7, 22])))
    return pd.date_range(first, periods=count, freq=f"{minutes}min"), minutes


def draw_book(random):
    """Return it with each period's price: that of the last offer that a sorted stack needs."""
    (starts, minutes), rows, prices = draw_times(random), [], []
    for start in starts:
        sizes, asks = random.integers(1, 9, 3) + 0.5, random.integers(1, 400, 3) / 4
        load, order = random.integers(1, sizes.sum()) - 0.25, np.argsort(asks)
        prices.append(asks[order][np.searchsorted(sizes[order].cumsum(), load)])
        rows += [(start, "sell", *each) for each in zip("ABC", sizes, asks, strict=True)]
        rows.append((start, "buy", None, load, 500))
    rows = pd.DataFrame(rows, columns=["start", "side", "firm", "quantity", "price"])
    return Drawn(rows, minutes, len(starts)), prices


def every_form(drawn, random, folder):
    """Yield each spelling in two containers, in a random order of rows and of columns."""
    for spelling, spell in SPELLINGS.items():
        frame = drawn.rows.drop(columns="start").assign(**spell(drawn))
        for container in random.choice(list(CONTAINERS), 2, replace=False):
            mixed = frame.iloc[random.permutation(len(frame)), random.permutation(frame.shape[1])]
            file = CONTAINERS[container](mixed, bool(random.integers(2)))
            if isinstance(file, bytes):
                (path := folder / f"{random.integers(10**9)}").write_bytes(file)
                file = str(path)
            is_numbered = "number" in spelling or spelling == "calendar"
            keys = {"minutes": drawn.minutes} if is_numbered and drawn.count < 24 else {}
            yield f"{spelling}, as {container}", {"file": file, **keys}


def refusal_is_fair(form, error):
    if form.startswith("unknown heading"):
        return "is the column Lieferbeginn part of the time?" in str(error)
    return form.startswith(("day first", "month first")) and "date_order" in str(error)


@pytest.mark.parametrize("seed", seeds(range(30), quick=1))
def test_a_book_gives_one_result_in_every_form(seed, tmp_path):
    drawn, prices = draw_book(random := np.random.default_rng(seed))
    for form, keys in every_form(drawn, random, tmp_path):
        try:
            found = bidadj.solve_opf({"order_book": keys}).stretches
        except bidadj.InputError as error:
            assert refusal_is_fair(form, error), f"{form}: {error}"
            continue
        assert found.competitive_price.tolist() == prices, form
        assert found.hours.tolist() == [drawn.minutes / 60] * drawn.count, form


@pytest.mark.parametrize("seed", seeds(range(30), quick=1))
def test_a_profile_meets_another_at_the_same_times_in_every_form(seed, tmp_path):
    """The first file has the loads. The second, in each form, has the cost that is the price."""
    starts, minutes = draw_times(random := np.random.default_rng(seed))
    costs = random.integers(1, 400, len(starts)) / 4
    drawn = Drawn(pd.DataFrame({"start": starts, "g1 cost": costs}), minutes, len(starts))
    loads = {"file": pd.DataFrame({"load": 5}, starts), "hold": 1}
    for form, keys in every_form(drawn, random, tmp_path):
        first = loads | {"time_zone": ZONES.get(form.rpartition(", as ")[0])}
        if form.startswith("numbered from 0") and drawn.number.min() > 1:
            keys["time_marks"] = "start"  # as no period has the number 0
        market = one_bus(5, {"cost": {"c": 1}, "max": 9}, load_profile=[first, keys])
        try:
            assert bidadj.solve_opf(market).stretches.competitive_price.tolist() == approx(costs), (
                form
            )
        except bidadj.InputError as error:
            assert refusal_is_fair(form, error), f"{form}: {error}"


@pytest.mark.parametrize("seed", seeds(range(10), quick=1))
def test_a_profile_alone_gives_one_total_in_every_form(seed, tmp_path):
    starts, minutes = draw_times(random := np.random.default_rng(seed))
    loads = random.integers(1, 400, len(starts)) / 4
    drawn = Drawn(pd.DataFrame({"start": starts, "load": loads}), minutes, len(starts))
    for form, keys in every_form(drawn, random, tmp_path):
        market = one_bus(5, {"cost": {"c": 1}}, load_profile=keys | {"hold": 1})
        try:
            energy = bidadj.solve_opf(market).summary["overall"]["energy"]
        except bidadj.InputError as error:
            assert refusal_is_fair(form, error), f"{form}: {error}"
            continue
        assert energy == approx(loads.sum() * minutes / 60), form


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("has_index", [False, True])
def test_a_table_of_units_is_one_market_in_every_container(container, has_index, tmp_path):
    units = {"name": ["b", "a", "c"], "bus": 1, "firm": ["X", None, "X"], "c": [20.25, 10, 1.125]}
    frame = pd.DataFrame(units | {"max": [60, 30, 20.5]}, [2, 0, 1])
    table = CONTAINERS[container](frame, has_index)
    if isinstance(table, bytes):
        (tmp_path / "units").write_bytes(table)
        table = str(tmp_path / "units")
    summary = bidadj.solve_opf({"generators": table, "loads": {1: 70}}).summary
    assert summary["dispatch"] == {"b": 19.5, "a": 30, "c": 20.5}
    assert (summary["prices"], set(summary["accounts"]["firms"])) == ({"1": 20.25}, {"X", "a"})
    assert not summary["notes"]


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2031-01-05", periods=3, freq="30min"),
        pd.timedelta_range("0h", periods=3, freq="30min"),
        pd.MultiIndex.from_product(
            [[datetime.date(2031, 1, 5)], ["00:00", "00:30", "01:00"]], names=["date", "time"]
        ),
    ],
)
def test_any_index_of_times_gives_the_periods(index):
    profile = {"file": pd.DataFrame({"load": [2, 4.5, "6"]}, index), "hold": 1}
    summary = bidadj.solve_opf(one_bus(5, {"cost": {"c": 1}}, load_profile=profile)).summary
    assert summary["overall"]["energy"] == 6.25

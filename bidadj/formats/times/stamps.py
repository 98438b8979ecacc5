"""What one cell says of the time: any of a date, a clock, a zone, and counters such as period 3."""

import datetime
import math
import re
from functools import lru_cache
from typing import NamedTuple

AN_HOUR = 60  # minutes, in which all times are counted
A_DAY = 24 * AN_HOUR
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
A_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]*"
DATE = re.compile(
    rf"(?i)(?<![\d:])(?:(\d{{4}})[-/.](\d\d?|{A_MONTH})[-/.](\d\d?)"  # 2031-05-01
    r"|((?:19|20)\d\d)(\d\d)(\d\d)"  # 20310501
    rf"|(\d\d?)[-./ ]*({A_MONTH})[-./ ]*(\d{{4}}|\d\d)"  # 1 May 2031, 01MAY31
    rf"|({A_MONTH})\.? (\d\d?),? (\d{{4}})"  # May 1, 2031
    r"|(\d\d?)([-/.])(\d\d?)\14(\d{4}|\d\d))(?!\d)[:T]?"  # 1.5.2031, 5/1/31
)
WHOLE_MONTH = re.compile(  # 2031-05, 2031M05, May 2031, 05/2031
    rf"(?i)(?P<year>\d{{4}})[-/M](?P<month>0[1-9]|1[0-2]|{A_MONTH})"
    rf"|(?P<its_month>0?[1-9]|1[0-2]|{A_MONTH})[-/ ](?P<its_year>\d{{4}})"
)
CLOCK = re.compile(
    r"(?<![\d+:-])(?P<hour>\d\d?)[AB]?:(?P<minute>\d\d)(?::(?P<second>\d\d?(?:[.,]\d+)?))?"
    r" ?(?P<half>[AaPp]\.?[Mm]\b\.?)?"
)
ZONE = re.compile(r"\(?((?:UTC|GMT)? ?[-+]\d\d?(?::?\d\d)?|UTC|[A-Z]{0,3}[TZ]\b|\w+/[\w/]+)\)?")
SERIAL = re.compile(r"[3-6]\d{4}([.,]\d+)?")  # a spreadsheet's count of days
SERIAL_EPOCH = datetime.date(1899, 12, 30).toordinal()
COUNTER = re.compile(r"\d{1,9}")


class Stamp(NamedTuple):
    """A day is a date's ordinal, and NaN if there is no such date."""

    days: tuple[float, float] | None = None  # if the day comes first, and if the month does
    minute: float | None = None  # on the clock
    zone: str = ""
    counters: tuple[int, ...] = ()


def stamp_of(text: str) -> Stamp:
    days = None
    if found := WHOLE_MONTH.fullmatch(text):
        day = _ordinal(
            found["year"] or found["its_year"], found["month"] or found["its_month"], "1"
        )
        return Stamp((day, day))
    if date := DATE.search(text):
        days, text = _days(date.groups()), f"{text[: date.start()]} {text[date.end() :]}"
    if not (clock := CLOCK.search(text)):
        if zone := ZONE.fullmatch(text.strip()):
            return Stamp(days, zone=zone[1])
        return Stamp(days, counters=tuple(map(int, COUNTER.findall(text))))
    hour, seconds = int(clock["hour"]), float((clock["second"] or "0").replace(",", "."))
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"][0] in "Pp" else 0)
    zone = ZONE.match(text[clock.end() :].strip())
    minute = AN_HOUR * hour + int(clock["minute"]) + round(seconds) / 60
    return Stamp(days, minute, zone[1] if zone else "")


def serial_stamp(text: str) -> Stamp:
    day, minute = divmod(round(float(text.replace(",", ".")) * A_DAY), A_DAY)
    return Stamp((SERIAL_EPOCH + day, SERIAL_EPOCH + day), minute)


def as_datetime(minute: float) -> datetime.datetime:
    """Return the time that is so many minutes after the start of the day whose ordinal is 0."""
    last = A_DAY * (datetime.date.max.toordinal() - 1)
    return datetime.datetime.min + datetime.timedelta(minutes=min(max(0, minute - A_DAY), last))


@lru_cache(maxsize=4096)
def _days(groups: tuple[str | None, ...]) -> tuple[float, float]:
    first, *_, second, third = found = [each for each in groups if each]
    if groups[0] or groups[3]:
        day = _ordinal(first, second, third)
    elif groups[9]:
        day = _ordinal(third, first, second)
    else:
        day = _ordinal(third, second, first)
    could_be_either = groups[12] and found[1] != "."
    return day, _ordinal(third, first, second) if could_be_either else day


def _ordinal(year: str, month: str, day: str) -> float:
    month_number = int(month) if month.isdecimal() else 1 + MONTHS.index(month[:3].lower())
    try:
        century = 2000 if len(year) < 3 else 0
        return datetime.date(century + int(year), month_number, int(day)).toordinal()
    except ValueError:
        return math.nan

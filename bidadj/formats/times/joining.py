"""Which rows of one file belong to each row of another."""

from collections import Counter
from itertools import product

import numpy as np
from scipy import sparse

from bidadj.errors import InputError
from bidadj.formats.times.periods import Periods
from bidadj.formats.times.spans import Spans
from bidadj.formats.times.stamps import A_DAY, AN_HOUR
from bidadj.model.arrays import Indices, Vector
from bidadj.model.tolerances import CERTIFICATE
from bidadj.words import counted, shortened


def shares(first: Periods, other: Periods) -> sparse.csr_array:
    """Return, by the first file's rows and the other's, the share of the one that the other fills.

    So a longer row is held, and shorter ones are averaged.
    """
    if not first.labels or not other.labels:
        if len(other) != len(first):
            timeless = other if first.labels else first
            raise InputError(
                f"{timeless.file_name} has no times, so the files are joined row by row; but "
                f"{other.file_name} has {counted(len(other), 'row')}, and {first.file_name} has "
                f"{len(first):,}. Give both a column of times, or pick as many rows of each."
            )
        return sparse.eye_array(len(first), format="csr")
    same = _with_the_same_labels(first, other)
    by_label = np.ones(len(first)), (np.arange(len(first)), same.clip(0))
    is_timed = not np.isnan(np.r_[first.spans.starts, other.spans.starts]).any()
    if not is_timed or first.is_dated != other.is_dated:
        if (same < 0).any():
            mend = "Write the times of both alike, or give both dates and clocks"
            raise _do_not_meet(first, other, int(same.argmin()), mend)
        return sparse.csr_array(by_label, (len(first), len(other)))
    in_utc = _meet_in_utc(first, other)
    pairs = [
        (_ranges(own, in_utc), _ranges(theirs, in_utc))
        for own, theirs in product(first.possible, other.possible)
    ]
    if (same >= 0).all() and any(np.array_equal(own, theirs[:, same]) for own, theirs in pairs):
        return sparse.csr_array(by_label, (len(first), len(other)))
    if not in_utc:
        _require_steady_clocks(first, other)
    return _in_the_only_way(first, other, [_overlaps(*pair) for pair in pairs])


def _with_the_same_labels(first: Periods, other: Periods) -> Indices:
    """Return the other's row for each of the first's, or -1. An hour may come twice in both."""
    in_first, rows = Counter(first.labels), dict[str, list[int]]()
    for row, label in enumerate(other.labels):
        rows.setdefault(label, []).append(row)
    may_repeat = other.spans.may_repeat
    for label, own in rows.items():
        if len(own) > max(1 + may_repeat[own[0]], in_first[label]):
            raise InputError(
                f"{other.file_name} has {len(own)} rows for {shortened(label)}. Keep one."
            )
    return np.array([rows[label].pop(0) if rows.get(label) else -1 for label in first.labels])


def _meet_in_utc(first: Periods, other: Periods) -> bool:
    """Say whether the files meet in UTC, or else on their own clocks, which must then be one."""
    lacking = [each for each in (other, first) if np.isnan(each.spans.offsets).any()]
    zones = [each.zone or each.zone_of_heading or "no zone" for each in (first, other)]
    are_whole_days = any(not (each.spans.starts % A_DAY).any() for each in lacking)
    if lacking and zones[0] != zones[1] and not are_whole_days:
        key = f"{lacking[0].reading.key}.time_zone"
        what = f"{first.file_name} tells the time in {zones[0]}, "
        what += f"and {other.file_name} in {zones[1]}"
        if first.zone or other.zone or "no zone" not in zones:
            mend = f"Set {key} for {lacking[0].file_name}, as to UTC or Europe/Berlin"
            other.reading.ask(f"{what}. {mend}.")
        else:  # only a heading names a zone
            other.reading.notes.append(f"{what}; they are taken to be alike, unless {key} is set")
    return not lacking


def _require_steady_clocks(first: Periods, other: Periods) -> None:
    """A day of 23 or 25 numbered hours meets another file's hours only in a known zone."""
    if max(first.hours.max(), other.hours.max()) >= 24:
        return
    for each in (first, other):
        days, at = np.unique(each.spans.starts // A_DAY, return_inverse=True)
        lengths = np.bincount(at, each.spans.minutes) - A_DAY
        is_short = (lengths == -AN_HOUR) & (days < days[-1]) & (days > days[0])
        if each.are_numbered and (changes := (lengths == AN_HOUR) | is_short).any():
            other.reading.ask(
                f"in {each.file_name}, the clocks seem to change on the day of "
                f"{shortened(each.labels[changes[at].argmax()])}. To join its numbered periods "
                "with other times, give each file its time_zone, such as Europe/Berlin."
            )


def _ranges(spans: Spans, in_utc: bool) -> Vector:
    """Return the periods' starts, and under them their ends."""
    starts = spans.starts - spans.offsets if in_utc else spans.starts
    return np.array([starts, starts + np.nan_to_num(spans.minutes, nan=AN_HOUR)])


def _overlaps(own: Vector, theirs: Vector) -> sparse.csr_array:
    """Return the share of each of the own ranges that each of theirs covers."""
    order = np.argsort(theirs[0], kind="stable")
    starts, ends = theirs[:, order]
    lowest = np.searchsorted(np.maximum.accumulate(ends), own[0], "right")
    counts = np.maximum(0, np.searchsorted(starts, own[1]) - lowest)
    rows = np.repeat(np.arange(len(counts)), counts)
    met = np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts - lowest, counts)
    minutes = np.minimum(ends[met], own[1, rows]) - np.maximum(starts[met], own[0, rows])
    share = np.maximum(0, minutes) / (own[1] - own[0])[rows]
    return sparse.csr_array((share, (rows, order[met])), (len(counts), len(order)))


def _in_the_only_way(
    first: Periods, other: Periods, ways: list[sparse.csr_array]
) -> sparse.csr_array:
    """Each way to read the files' times in which the other covers the first must agree."""
    is_short = [each.sum(axis=1) < 1 - CERTIFICATE for each in ways]
    covering = [at for at, short in enumerate(is_short) if not short.any()]
    if not covering:
        mend = "Add what is missing, or hold each row until the next with gaps: previous"
        raise _do_not_meet(first, other, max(int(short.argmax()) for short in is_short), mend)
    found = ways[covering[0]]
    for at in covering[1:]:
        if (ways[at] != found).nnz:
            is_the_others = at % len(other.possible) != covering[0] % len(other.possible)
            (other if is_the_others else first).ask_how_to_read()
    return sparse.csr_array(found / found.sum(axis=1)[:, None])


def _do_not_meet(first: Periods, other: Periods, row: int, mend: str) -> InputError:
    earliest, latest = shortened(other.labels[0]), shortened(other.labels[-1])
    return InputError(
        f"{other.file_name} does not cover all of the row of {first.file_name} for "
        f"{shortened(first.labels[row])}. Its own times run from {earliest} to {latest}. {mend}; "
        "or give the first file times that both have, as in times: {from: …, to: …}."
    )

"""A study over a grid of scenarios, in words."""

import math
from collections.abc import Iterator
from functools import partial

from bidadj.kinds import kind_named
from bidadj.report.kind import ResultKind
from bidadj.report.text.changes import Changes, change_parts
from bidadj.report.text.parts import Fact, Listing, Part, number
from bidadj.report.text.settings import as_text
from bidadj.summary.metrics import metric
from bidadj.sweeps.record import Point, SweepSummary
from bidadj.words import counted, shortened

AT_CAP = "*"
OF_THE_PLAY = (
    "seed",
    "initial_bids",
    "stepsize",
    "disturbance",
    "stop",
    "engine",
    "output",
    "strategies",
    "load_noise",
)
LEFT_OUT = "other equilibria, in which a unit offers output under its cost, are left out"
MEANINGS = {  # of the kinds of play that are no plain Nash equilibrium
    "estimate": "an estimate is the closest play found, and no equilibrium",
    "under cost": "under cost: an equilibrium in which a unit offers output under its cost",
    "conjectural": "a conjectural equilibrium is not a Nash one unless an audit proves it",
}


def describe_varied(summary: SweepSummary, most: int) -> list[Part]:
    title = f"{summary.name}: {summary.study} at {counted(summary.runs, 'point')}"
    title += kind_named(summary.study).caveat(point.means for point in summary.points)
    gains = change_parts(changes, most) if (changes := changes_in(summary)) else []
    return [title, *gains, [*varied_facts(summary)], _points(summary, most)]


def changes_in(summary: SweepSummary) -> Changes | None:
    """Return each later point's change, unless the sweep is only about how the game is played."""
    base, *others = summary.points
    is_of_the_play = summary.study == "run" and all(map(_is_of_the_play, summary.varied))
    by_label = {_where(point): point.change for point in others if point.change}
    if not by_label or is_of_the_play:
        return None
    return Changes(_where(base), by_label, _notes_on_varied_keys(summary))


def _notes_on_varied_keys(summary: SweepSummary) -> list[str]:
    """Pick the notes that name a varied key, as one does which says that it plays no part."""
    keys = [key for key in summary.varied if "." in key]
    return [note for note in summary.notes if any(key in note for key in keys)]


def _is_of_the_play(key: str) -> bool:
    path = key.split(".")
    return (
        path[0] in OF_THE_PLAY
        or key == "market.ties"
        or bool({"initial_bid", "stepsize"} & {*path})
    )


def _value(point: Point, name: str) -> float:
    return point.figures[name].mean if name in point.figures else math.nan


def _where(point: Point) -> str:
    return ", ".join(f"{key} = {shortened(as_text(each, 6))}" for key, each in point.values.items())


def varied_facts(summary: SweepSummary) -> Iterator[Fact]:
    """Say how each leading figure runs, from its least value to its greatest."""
    study = kind_named(summary.study)
    for name, subject in study.subjects(summary.columns).items():
        known = [point for point in summary.points if math.isfinite(_value(point, name))]
        if not known:
            continue
        least, most = (pick(known, key=lambda each: _value(each, name)) for pick in (min, max))
        in_words = partial(_with_doubts, study, name)
        if in_words(least) == in_words(most):  # then another may still differ in its doubts
            most = next((each for each in known if in_words(each) != in_words(least)), most)
        low, high = in_words(least), in_words(most)
        text = f"is {low} at every point" + " that has one" * (len(known) < len(summary.points))
        if low != high:
            text = f"is {high} at {_where(most)}, and {low} at {_where(least)}"
        yield Fact("result", f"{subject} {text}")
    if tempted := [point for point in summary.points if _value(point, "not_nash") > 0]:
        where = _where(tempted[0]) if len(tempted) == 1 else f"{len(tempted):,} of the points"
        text = f"at {where}, the audit finds that a firm could gain by leaving the equilibrium"
        yield Fact("not Nash", f"{text} of beliefs. Study such a point alone to see which firm")
    if failed := [point for point in summary.points if point.failed]:
        why = failed[0].texts["reason"].rstrip(".")
        which = f"{len(failed):,} of {counted(summary.runs, 'point')} failed"
        yield Fact("failed", f"{which}. At {_where(failed[0])}, {why}", is_bad=True)


def _with_doubts(study: type[ResultKind], name: str, point: Point) -> str:
    before, after = study.doubts(name, point.means)
    return before + number(_value(point, name), _digits(point)) + after


def _digits(point: Point) -> int:
    return 3 if any(kind in point.texts.get("kind", "") for kind in ("mixed", "estimate")) else 4


def _differs(point: Point, name: str, other: str) -> bool:
    return number(_value(point, name), _digits(point)) != number(
        _value(point, other), _digits(point)
    )


def _points(summary: SweepSummary, most: int) -> Listing:
    points, study = summary.points, kind_named(summary.study)
    names = [name for name in study.leading_among(summary.columns) if name in summary.columns]
    for end in ("least_consumer_payment", "most_consumer_payment"):
        if not any(_differs(each, end, "consumer_payment") for each in points):
            names = [name for name in names if name != end]
    is_at_lmps = all(
        number(_value(each, "mean_price"), 6) == number(_value(each, "competitive_price"), 6)
        for each in points
    )
    if "cost" in names and not is_at_lmps:
        names.append("consumer_payment")
    words = [name for name in study.worded if name in summary.columns]
    if "stretches" in summary.columns and "congested" in words:
        words.remove("congested")  # it is of the first period alone, and the rest are totals
    shown, rows = points[:: math.ceil(len(points) / most)], []
    for point in shown:
        figures = [number(_value(point, name), _digits(point)) for name in names]
        if figures and _value(point, "exact") == 0:
            figures[0] = "~" + figures[0]
        if figures and _value(point, "at_cap") == 1:
            figures[0] += AT_CAP
        values = [shortened(as_text(each, 6), 40) for each in point.values.values()]
        rows.append(
            [*values, *(shortened(point.texts.get(name, "-"), 24) for name in words), *figures]
        )
    marks = {
        f"{AT_CAP} the cap sets this row": any(_value(each, "at_cap") == 1 for each in shown),
        "~ only a search found this row": any(_value(each, "exact") == 0 for each in shown),
        LEFT_OUT: any(_value(each, "under_cost") > 0 for each in shown),
        **{
            meaning: any(kind in each.texts.get("kind", "") for each in shown)
            for kind, meaning in MEANINGS.items()
        },
        "gains and payments are totals over the periods": "worst_at" in summary.columns,
        "payments and losses are totals over the periods": {"kind", "stretches"}
        <= {*summary.columns},
        "could gain is the most that the audit found for one firm, in an hour": "audit_gain"
        in names,
        f"{len(shown)} of {len(points):,} points": len(shown) < len(points),
    }
    headings = [*summary.varied, *(study.worded[name] for name in words)]
    return Listing(
        [*headings, *(metric(name).label for name in names)],
        rows,
        len(headings),
        "; ".join(text for text, is_needed in marks.items() if is_needed),
    )

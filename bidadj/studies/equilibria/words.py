"""A search for equilibria in words. The first lines are the ones that people quote."""

import math
from collections.abc import Callable, Iterable, Iterator

from bidadj.auction.settlements.registry import SETTLEMENTS
from bidadj.model.formats import FORMATS
from bidadj.model.offers import PLURALS
from bidadj.model.tolerances import CERTIFICATE
from bidadj.report.text.changes import merger_finding, merger_parts
from bidadj.report.text.parts import (
    Fact,
    Listing,
    Part,
    excerpt,
    lower_bound,
    number,
    offered,
    percent,
    span,
    upper_bound,
)
from bidadj.studies.equilibria.overall import in_brief
from bidadj.studies.equilibria.period_words import (
    NO_BOUND,
    audit_fact,
    facts_over_time,
    tables_over_time,
    windows_audit_fact,
)
from bidadj.studies.equilibria.record import Answered, Choice, EquilibriaSummary, Play
from bidadj.words import capitalised, counted, listed

RARE = 0.002  # of the probability, at either end of a mix: its range in words leaves that out
LUMP = 0.1  # of the probability: so much on one offer is mentioned
AT_THE_CAP = 1e-3  # of the cap: so near a bid is said to be at it
MARKS = {"exact": "", "bound": "≤", "search": "≥"}
ROUNDINGS: dict[str, Callable[[float, int], str]] = {
    "exact": number,
    "bound": upper_bound,
    "search": lower_bound,
}
MEANINGS = {
    "exact": "gains are exact",
    "bound": "≤ marks a proven bound",
    "search": "≥ marks the most that a search found",
}
VERBS = {"bids": "bids", "slopes": "has the slope", "capacities": "offers"}
PURE_DIGITS, MIXED_DIGITS = 4, 3  # a mixed equilibrium is known to about a percent
AS_NODAL_WORDS = "the market is paid as bid, but a conjecture is about nodal prices"
MANY = 4  # outcomes
MOST_UNITS = 4  # whose offers are spelt out


def describe_equilibria(summary: EquilibriaSummary, most: int) -> list[Part]:
    parts: list[Part] = [_title(summary), *merger_parts(summary.change, most)]
    parts.append([*equilibria_facts(summary)])
    if summary.overall:
        return [*parts, *tables_over_time(summary, summary.overall, most), [*_the_rest(summary)]]
    if len(summary.equilibria) > 1 or summary.also_mixed:
        parts.append(_outcomes(summary, most))
    if shown := summary.leading:
        parts.append(_firms(summary, shown, most))
    return [*parts, [*_limits(summary)]]


def _title(summary: EquilibriaSummary) -> str:
    settlement = SETTLEMENTS[summary.settlement]
    paid = f"under {summary.design or settlement.in_words}"
    if summary.design in (None, settlement.in_words) and not settlement.clears_again:
        paid = "paid as bid" if settlement.pays_as_bid else f"at {settlement.in_words}"
    how = f"{summary.conjecture}, " if summary.conjecture else FORMATS[summary.offers].in_heading
    title = f"{summary.name}: {counted(len(summary.firms), 'strategic firm')}, {how}{paid}"
    if summary.time and not summary.overall:
        title += f", at {summary.time} alone, with money for an hour"
    was_chosen = summary.is_paid_otherwise and not summary.has_default_settlement
    return title + f"; {AS_NODAL_WORDS}" * was_chosen


def equilibria_facts(summary: EquilibriaSummary) -> Iterator[Fact]:
    if summary.windows:
        yield windows_audit_fact(summary.audits or [], summary.windows)
    elif summary.conjecture:
        yield audit_fact(summary.stretches or [in_brief(Answered(found=summary))])
    if summary.overall:
        yield from facts_over_time(summary, summary.overall)
        return
    estimate = summary.estimate
    plays = [each for each in summary.compared if each is not estimate]
    if plays:
        yield Fact("consumers", _paid(summary, plays))
    else:
        yield Fact("none", f"no equilibrium was found: {summary.none_because}", is_bad=True)
    if estimate:
        yield Fact("estimate", _estimated(summary, estimate))
        yield Fact("caution", NO_BOUND)
        plays = plays or [estimate]
    settlement = SETTLEMENTS[summary.settlement]
    has_a_fringe_at_cost = settlement.pays_as_bid and bool(summary.truthful)
    if plays and summary.at_true_costs and (settlement.clears_again or has_a_fringe_at_cost):
        truthful = number(summary.at_true_costs.consumer_payment, 4)
        text = f"with true costs under this design, they would pay {truthful}"
        text += ". Those who are not strategic get only their costs" * has_a_fringe_at_cost
        yield Fact("truthful", text)
    if summary.equilibria and not summary.conjecture:
        yield Fact("found", _found(summary, plays))
    payments, digits = [each.consumer_payment for each in plays], _digits(plays)
    if len(plays) > MANY and _range(payments, digits) == _range(payments[:1], digits):
        yield Fact("many", "they differ only in how the firms share, and may sample a continuum")
    if 0 < sum(math.isnan(each.mean_price) for each in plays) < len(plays):
        yield Fact("no trade", "in one of them nothing is sold, which is why nothing is paid")
    if capped := [each for each in plays if each.at_cap]:
        which = "the result" if len(capped) == len(plays) else f"{len(capped)} of these outcomes"
        yield Fact(
            "cap",
            f"the cap of {number(summary.cap)} sets {which}: a firm would bid more if it could",
        )


def _competitive(summary: EquilibriaSummary) -> str:
    usual = summary.competitive
    return f"{number(usual.consumer_payment, 4)} at a competitive {number(usual.mean_price, 3)}"


def _paid(summary: EquilibriaSummary, plays: list[Play]) -> str:
    """Say what consumers pay in these equilibria, with whatever weakens that."""
    payments = _range([each.consumer_payment for each in plays], _digits(plays))
    prices = _range([each.mean_price for each in plays], 3)
    mean = " on average" if any(each.kind == "mixed" for each in plays) else ""
    text = f"pay {payments}{mean} at a mean price of {prices}, against {_competitive(summary)}"
    if plays[0].under_cost:
        text += f". That needs {listed(plays[0].under_cost, 4)} to offer output at a loss"
    if not summary.conjecture and not all(each.exact for each in plays):
        text += ". Only a search vouches for that, and no proof"
    return text


def _estimated(summary: EquilibriaSummary, play: Play) -> str:
    paid, price = _range([play.consumer_payment], 3), number(play.mean_price, 3)
    which = "other play, which is no equilibrium," if summary.equilibria else "the closest play,"
    text = f"in {which} consumers pay about {paid} at a mean price of {price}"
    text += "" if summary.equilibria else f", against {_competitive(summary)}"
    if (starts := _range(play.payment_range, 3)) not in (paid, "-"):
        text += f". Independent starts give {starts}"
    firm = play.most_tempted
    if not play.gains[firm]:
        return f"{text}. No gain was found for any firm, but that is no proof"
    return f"{text}. {firm} could still gain {_gain(play, firm)}"


def _digits(plays: Iterable[Play]) -> int:
    return MIXED_DIGITS if any(each.kind == "mixed" for each in plays) else PURE_DIGITS


def _range(values: list[float], digits: int) -> str:
    known = [each for each in values if math.isfinite(each)]
    if digits < PURE_DIGITS:
        known = [float(f"{each:.{digits}g}") for each in known]
    return span(min(known), max(known), digits) if known else "-"


def _found(summary: EquilibriaSummary, plays: list[Play]) -> str:
    pure, kinds = sum(each.kind == "pure" for each in plays), []
    if pure:
        kinds.append("a pure equilibrium" if pure == 1 else f"pure equilibria with {pure} outcomes")
    if pure < len(plays):
        kinds.append("an approximate mixed equilibrium")
    text = listed(kinds)
    if not all(each.exact for each in plays):
        text += ", as far as a search for better offers can tell"
    if not pure and len(plays) == len(summary.equilibria):
        text += ", and no pure one"
    return f"{text}. There may be others"


def _outcomes(summary: EquilibriaSummary, most: int) -> Listing:
    rows = []
    unasked = [summary.also_mixed] if summary.also_mixed else []
    for at, play in enumerate([*summary.equilibria[:most], *unasked], 1):
        digits = _digits([play])
        figures = play.consumer_payment, play.mean_price, play.welfare_loss
        marks = ["at the cap"] * play.at_cap + ["under cost"] * bool(play.under_cost)
        marks += ["no trade"] * math.isnan(play.mean_price)
        richest = max(play.profits, key=play.profits.__getitem__)
        richest = richest if play.profits[richest] > min(play.profits.values()) else "-"
        rows.append(
            [
                "-" if play is summary.also_mixed else str(at),
                ", ".join([play.kind, *marks]),
                richest,
                *(_range([each], digits) for each in figures),
            ]
        )
    caption = f"{most} of {len(summary.equilibria)}" if len(summary.equilibria) > most else ""
    headings = ["outcome", "kind", "earns most", "consumers pay", "mean price", "welfare loss"]
    return Listing(headings, rows, 3, caption)


def _firms(summary: EquilibriaSummary, play: Play, most: int) -> Listing:
    names, caption = excerpt(
        play.profits, play.profits.__getitem__, most, "firms, those who earn most"
    )
    rows = [
        [
            firm,
            _play_in_words(summary, play, firm),
            _range([play.profits[firm]], _digits([play])),
            number(summary.competitive.profits[firm], 4),
            *([_marked_gain(play, firm)] if play.gains else []),
        ]
        for firm in names
    ]
    proofs = {play.proofs[firm] for firm in names if play.proofs}
    proofs = proofs - {"exact"} or proofs
    captions = [MEANINGS[proof] for proof in MEANINGS if proof in proofs] + [caption] * bool(
        caption
    )
    if play is summary.closest:
        captions.insert(0, "the closest play that was found, which is no equilibrium")
    elif len(summary.equilibria) > 1:
        captions.insert(0, f"in outcome {summary.equilibria.index(play) + 1}")
    headings = ["firm", "play", "profit", "competitive profit", "could gain"]
    return Listing(headings[: len(rows[0])], rows, 2, "; ".join(captions))


def _marked_gain(play: Play, firm: str) -> str:
    proof, gain = play.proofs[firm], play.gains[firm]
    if proof == "exact" and gain <= CERTIFICATE * abs(play.profits[firm]):
        gain = 0.0  # it is only the hair by which an offer steps off a tie
    return MARKS[proof] + ROUNDINGS[proof](gain, 2) if math.isfinite(gain) else "no limit"


def _play_in_words(summary: EquilibriaSummary, play: Play, firm: str) -> str:
    """Spell out a firm's offers, unless it has so many that only their sum can be read."""
    choices = play.strategies[firm]
    units = len(choices[0].bids)
    if summary.conjecture:
        return f"sells {number(play.outputs[firm], 4)}"
    if play.outputs and (units > MOST_UNITS or (units > 1 and play is summary.closest)):
        sold = number(play.outputs[firm], _digits([play]))
        return f"sells {sold}" if len(choices) == 1 else f"mixes, and sells {sold} on average"
    return in_words(summary, choices)


def in_words(summary: EquilibriaSummary, choices: list[Choice]) -> str:
    """A firm's strategy, as in "mixes between 52 and 100"."""
    keys = [PLURALS[each] for each in sorted(FORMATS[summary.offers].chosen)]
    ranges = {key: _ranges(choices, key) for key in keys}
    texts = {key: _with_names(list(choices[0].bids), each) for key, each in ranges.items()}
    if not any(" to " in text for each in ranges.values() for text in each):
        about = "about " if len(choices) > 1 else ""
        return "; ".join(f"{VERBS[key]} {about}{text}" for key, text in texts.items())
    if keys == ["bids"] and len(set(ranges["bids"])) == 1:
        text = f"mixes between {ranges['bids'][0].replace(' to ', ' and ')}"
    else:
        text = "mixes " + "; ".join(f"{key} of {text}" for key, text in texts.items())
    near_the_cap = summary.cap - AT_THE_CAP * abs(summary.cap)
    at_cap = sum(each.probability for each in choices if max(each.bids.values()) >= near_the_cap)
    if keys == ["bids"] and at_cap >= LUMP:
        text += f"; {min(at_cap, 0.99):.0%} at the cap"
    return text


def _with_names(units: list[str], texts: list[str]) -> str:
    if len(set(texts)) == 1:
        return texts[0] + " for each unit" * (len(units) > 1)
    return listed((f"{it} for {unit}" for unit, it in zip(units, texts, strict=True)), MOST_UNITS)


def _ranges(choices: list[Choice], key: str) -> list[str]:
    """Return each unit's value of one number, or the range in which that mostly lies."""
    texts = []
    for unit in choices[0].bids:
        pairs = sorted((getattr(each, key)[unit], each.probability) for each in choices)
        low, high = _past_the_rare(pairs), _past_the_rare(pairs[::-1])
        if not math.isfinite(low):
            texts.append("all")
        elif len(choices) == 1:
            texts.append(offered(low))
        else:
            texts.append(_range([low, high], 2 if high - low > abs(high) / 5 else MIXED_DIGITS))
    return texts


def _past_the_rare(pairs: list[tuple[float, float]]) -> float:
    passed = 0.0
    for value, probability in pairs:
        passed += probability
        if passed > RARE:
            return value
    return pairs[-1][0]


def _gain(play: Play, firm: str) -> str:
    proof, joint = play.proofs[firm], sum(play.profits.values())
    gain = ("up to " if proof == "bound" else "at least ") + ROUNDINGS[proof](play.gains[firm], 2)
    if not play.gains[firm] < joint:
        return gain
    share = percent(play.gains[firm] / joint, ROUNDINGS[proof])
    return f"{gain}, or {share} of the firms' joint profit"


def _the_rest(summary: EquilibriaSummary) -> Iterator[Fact]:
    if summary.truthful:
        yield Fact("the rest", f"true costs are offered by {listed(summary.truthful, 4)}")


def _limits(summary: EquilibriaSummary) -> Iterator[Fact]:
    plays = summary.equilibria
    if tied := [str(at) for at, each in enumerate(plays, 1) if each.shares_a_tie]:
        where = "it needs" if len(plays) == 1 else f"in {listed(tied)}, the profits need"
        yield Fact("ties", f"{where} the ISO to share a tie in the way that suits the firms")
    for at, play in enumerate(plays, 1):
        if play.under_cost:
            where = "it" if len(plays) == 1 else f"outcome {at}"
            yield Fact(
                "under cost",
                f"{where} needs {listed(play.under_cost, 4)} to offer output at a loss, and not be "
                "taken up on it"
                + ("" if play in summary.plausible else ", so the first lines leave it out"),
            )
    yield from _the_rest(summary)
    if summary.also_mixed:
        yield Fact("mixed", "--mixed gives the mixed equilibrium a number, and its own tables")
    if plays and summary.closest and not summary.estimate:
        yield Fact("mixed", "no mixed play came near enough to be called an equilibrium")
    if plays and summary.stop_reason != "done" and not summary.estimate:
        why = "the time limit" if summary.stop_reason == "time_limit" else "an interrupt"
        yield Fact("stopped", f"by {why}, before the search was over")


def finding_of_equilibria(summary: EquilibriaSummary) -> list[str]:
    openings = {"consumers": "With strategic firms, consumers ", "found": "The search found "}
    openings["dearest"] = "The dearest period is "
    return merger_finding(summary.change) + [
        capitalised(openings.get(fact.label, "") + fact.text) for fact in equilibria_facts(summary)
    ]

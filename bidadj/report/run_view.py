"""A run's summary in words."""

from bidadj.report.views import Fact, Listing, Part, Summary, excerpt, number
from bidadj.words import counted, listed, named

STOPS = {
    "iterations": "played all {count}",
    "bid_change": "after {count}: the bids changed by less than stop.bid_change",
    "relative_gap": "after {count}: the relative gap fell to stop.relative_gap",
    "diverged": "after {count}: the bids diverged",
    "interrupted": "interrupted after {count}; the tables are readable",
}
RADIUS_SOURCES = {"theorem": "the theorem's", "measured": "as measured with no deviants"}
NEEDS = {"outsider_bids": "outsiders' current bids", "equilibrium_bids": "b*"}


def describe_run(summary: Summary, most: int) -> list[Part]:
    buses, generators = len(summary["optimum"]["prices"]), len(summary["final"]["bids"])
    sizes = f"{counted(buses, 'bus')}, {counted(generators, 'generator')}"
    parts: list[Part] = [
        f"{summary['name']}: {sizes}, {summary['model']} model, {summary['engine']} engine",
        _generators(summary, most),
        _facts(summary),
    ]
    if summary["stretches"]:
        parts.append(_stretches(summary["stretches"], most))
    if summary["incentives"]:
        parts += [_incentives(summary["incentives"], most), _incentive_facts(summary["incentives"])]
    return parts


def nearest_efficient(optimum: Summary, name: str, bid: float) -> float:
    low, high = optimum["lowest_bids"][name], optimum["highest_bids"][name]
    return bid if low is None or high is None else min(max(bid, low), high)


def _generators(summary: Summary, most: int) -> Listing:
    final, optimum = summary["final"], summary["optimum"]
    bids = final["bids"]
    names, caption = excerpt(
        bids,
        lambda name: abs(bids[name] - nearest_efficient(optimum, name, bids[name])),
        most,
        "generators, those furthest from equilibrium",
    )
    rows = []
    for name in names:
        ends = dict.fromkeys(number(optimum[end][name]) for end in ("lowest_bids", "highest_bids"))
        efficient = "any" if "-" in ends else " to ".join(ends)
        outputs = number(final["desired"][name]), number(optimum["dispatch"][name])
        rows.append(
            [name, summary["network"]["generators"][name], number(bids[name]), efficient, *outputs]
        )
    headings = ["generator", "bus", "final bid", "equilibrium bid", "desired", "dispatch"]
    return Listing(headings, rows, 2, caption)


def _facts(summary: Summary) -> list[Fact]:
    final, convergence, reason = summary["final"], summary["convergence"], summary["stop_reason"]
    stopped = STOPS[reason].format(count=counted(summary["iterations"], "iteration"))
    distance, radius = number(final["distance"], 3), number(convergence["tail_radius"], 3)
    settled_at, rate = convergence["settled_at"], convergence["rate"]
    settled = f"at iteration {settled_at:,}" if settled_at else "not yet"
    if rate is not None:
        settled += f"; rate {rate:.5g} an iteration"
    facts = [
        Fact("stopped", stopped, reason in ("diverged", "interrupted")),
        Fact("distance", f"{distance}; at most {radius} in the last half"),
        Fact("gap", f"{number(final['gap'], 3)}; relative {number(final['relative_gap'], 3)}"),
        Fact("settled", settled),
        _theory(summary["theory"]),
    ]
    if summary["unserved_draws"] is not None:
        draws = counted(summary["unserved_draws"], "draw")
        facts.append(Fact("noise", f"distance and gap are for the mean loads; {draws} unserved"))
    if outcomes := summary["expectations"]:
        met = sum(each["met"] for each in outcomes)
        facts.append(Fact("expected", f"{met} of {len(outcomes)} met", met < len(outcomes)))
    return facts


def _theory(theory: Summary) -> Fact:
    if not theory["applies"]:
        first, *others = theory["reasons"]
        more = f" (and {counted(len(others), 'other reason')})" if others else ""
        return Fact("theorem", f"does not apply: {first}{more}")
    radius, entry, held = number(theory["radius"], 4), theory["latest_entry"], theory["bound_held"]
    when = f"from iteration {entry:,}" if entry else "in the end"
    outcome = "kept to it" if held else "broke it"
    return Fact("theorem", f"guarantees distance {radius} {when}; the run {outcome}", not held)


def _stretches(stretches: list[Summary], most: int) -> Listing:
    rows = [
        [
            f"{each['start']:,} to {each['end']:,}",
            number(each["optimum"]["cost"], 6),
            number(each["settled_after"]),
            number(each["distance"], 3),
            number(each["relative_gap"], 3),
        ]
        for each in stretches[-most:]
    ]
    caption = f"the last {most} of {len(stretches):,} stretches" if len(stretches) > most else ""
    headings = ["iterations", "optimal cost", "settled after", "last distance", "relative gap"]
    return Listing(headings, rows, 1, caption)


def _incentives(incentives: dict[str, Summary], most: int) -> Listing:
    names, caption = excerpt(
        incentives,
        lambda name: incentives[name]["gain"] or 0,
        most,
        "deviants, those who gained most",
    )
    rows = []
    for name in names:
        each = incentives[name]
        payoffs = [
            number(each[key], 4)
            for key in ("mean_payoff", "conforming_payoff", "equilibrium_payoff")
        ]
        bracket = f"{number(each['u_max_lower'], 3)} to {number(each['u_max_upper'], 3)}"
        rows.append([name, each["verdict"], *payoffs, bracket])
    headings = ["deviant", "verdict", "late payoff", "by the rule", "equilibrium", "u_max"]
    return Listing(headings, rows, 2, caption)


def _incentive_facts(incentives: dict[str, Summary]) -> list[Fact]:
    facts = [
        Fact("gain", _gains(incentives)),
        Fact("u_max", _ball(next(iter(incentives.values())))),
    ]
    needs = {each["strategy"]: each["needs"] for each in incentives.values() if each["needs"]}
    for kind, reads in needs.items():
        what = listed(NEEDS.get(need, need) for need in reads)
        facts.append(Fact("needs", f"{kind} reads {what}, beyond the paper's model"))
    regrets = [
        f"{name} {number(regret['average'], 3)} against {number(regret['best_bid'], 4)}"
        for name, each in incentives.items()
        if (regret := each["regret"])
    ]
    if regrets:
        facts.append(Fact("regret", f"an iteration, and the best fixed bid: {listed(regrets, 4)}"))
    return facts


def _gains(incentives: dict[str, Summary]) -> str:
    gains = [
        f"{name} {number(each['gain'], 3)}"
        for name, each in incentives.items()
        if (each["gain"] or 0) > 1e-9 * abs(each["mean_payoff"] or 0)
    ]
    if (change := next(iter(incentives.values()))["payment_change"]) is None:
        return "unknown: the run with no deviants diverged"
    payment = f"{number(abs(change), 3)} {'more' if change >= 0 else 'less'}"
    return f"{listed(gains, 4) or 'none'} over following the rule; the ISO pays {payment}"


def _ball(incentive: Summary) -> str:
    source, bare = RADIUS_SOURCES[incentive["radius_source"]], incentive["buses_without_follower"]
    followers = f"no follower at {named('bus', bare)}" if bare else "each bus has a follower"
    return f"radius {number(incentive['radius'], 3)}, {source}; {followers}"

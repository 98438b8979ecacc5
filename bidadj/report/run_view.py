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
    return Listing(
        ["generator", "bus", "final bid", "equilibrium bid", "desired", "dispatch"],
        rows,
        2,
        caption,
    )


def _facts(summary: Summary) -> list[Fact]:
    final, convergence, reason = summary["final"], summary["convergence"], summary["stop_reason"]
    settled = (
        f"at iteration {convergence['settled_at']:,}" if convergence["settled_at"] else "not yet"
    )
    if convergence["rate"] is not None:
        settled += f"; rate {convergence['rate']:.5g} an iteration"
    facts = [
        Fact(
            "stopped",
            STOPS[reason].format(count=counted(summary["iterations"], "iteration")),
            reason in ("diverged", "interrupted"),
        ),
        Fact(
            "distance",
            f"{number(final['distance'], 3)}; at most {number(convergence['tail_radius'], 3)} in "
            "the last half",
        ),
        Fact("gap", f"{number(final['gap'], 3)}; relative {number(final['relative_gap'], 3)}"),
        Fact("settled", settled),
        _theory(summary["theory"]),
    ]
    if summary["unserved_draws"] is not None:
        facts.append(
            Fact(
                "noise",
                "distance and gap are for the mean loads; "
                f"{counted(summary['unserved_draws'], 'draw')} unserved",
            )
        )
    if outcomes := summary["expectations"]:
        met = sum(each["met"] for each in outcomes)
        facts.append(Fact("expected", f"{met} of {len(outcomes)} met", met < len(outcomes)))
    return facts


def _theory(theory: Summary) -> Fact:
    if not theory["applies"]:
        first, *others = theory["reasons"]
        return Fact(
            "theorem",
            f"does not apply: {first}"
            + f" (and {counted(len(others), 'other reason')})" * bool(others),
        )
    entry = (
        f" from iteration {theory['latest_entry']:,}" if theory["latest_entry"] else " in the end"
    )
    held = "the run kept to it" if theory["bound_held"] else "the run broke it"
    return Fact(
        "theorem",
        f"guarantees distance {number(theory['radius'], 4)}{entry}; {held}",
        not theory["bound_held"],
    )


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
    return Listing(
        ["iterations", "optimal cost", "settled after", "last distance", "relative gap"],
        rows,
        1,
        caption,
    )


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
    return Listing(
        ["deviant", "verdict", "late payoff", "by the rule", "equilibrium", "u_max"],
        rows,
        2,
        caption,
    )


def _incentive_facts(incentives: dict[str, Summary]) -> list[Fact]:
    any_one = next(iter(incentives.values()))
    gains = [
        f"{name} {number(each['gain'], 3)}"
        for name, each in incentives.items()
        if (each["gain"] or 0) > 1e-9 * abs(each["mean_payoff"] or 0)
    ]
    change = any_one["payment_change"]
    payment = (
        f"; the ISO pays {number(abs(change), 3)} {'more' if change >= 0 else 'less'}"
        if change is not None
        else ""
    )
    bare = any_one["buses_without_follower"]
    source = (
        "the theorem's" if any_one["radius_source"] == "theorem" else "as measured with no deviants"
    )
    facts = [
        Fact(
            "gain",
            (
                f"{listed(gains, 4)} over following the rule"
                if gains
                else "none over following the rule"
            )
            + payment,
        ),
        Fact(
            "u_max",
            f"radius {number(any_one['radius'], 3)}, {source}; "
            + (f"no follower at {named('bus', bare)}" if bare else "each bus has a follower"),
        ),
    ]
    needs = {each["strategy"]: each["needs"] for each in incentives.values() if each["needs"]}
    for kind, reads in needs.items():
        facts.append(
            Fact(
                "needs",
                f"{kind} reads {listed(NEEDS.get(need, need) for need in reads)}, "
                "beyond the paper's model",
            )
        )
    regrets = [
        f"{name} {number(each['regret']['average'], 3)} against "
        f"{number(each['regret']['best_bid'], 4)}"
        for name, each in incentives.items()
        if each["regret"]
    ]
    return facts + [
        Fact("regret", f"an iteration, and the best fixed bid: {listed(regrets, 4)}")
    ] * bool(regrets)

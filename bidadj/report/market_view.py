"""An optimum and an equilibrium check in words."""

from bidadj.report.views import Fact, Listing, Part, Summary, excerpt, number
from bidadj.words import listed, named

FIGURES = ("bid", "allocation", "payoff", "best_bid", "best_payoff", "gain")


def describe_opf(name: str, optimum: Summary, buses: dict[str, str], most: int) -> list[Part]:
    names, caption = excerpt(
        optimum["dispatch"],
        optimum["dispatch"].get,
        most,
        "generators, the largest; --json has all",
    )
    rows = [
        [
            each,
            buses[each],
            *(
                number(value, 6)
                for value in (
                    optimum["dispatch"][each],
                    optimum["bids"][each],
                    optimum["prices"][buses[each]],
                )
            ),
        ]
        for each in names
    ]
    prices = [price for price in optimum["prices"].values() if price is not None]
    ends = dict.fromkeys(number(end(prices, default=None), 6) for end in (min, max))
    flows = [f"{line} ({number(optimum['flows'][line])})" for line in optimum["congested"]]
    return [
        f"{name}: the dispatch of least cost",
        Listing(["generator", "bus", "dispatch", "marginal cost", "price"], rows, 2, caption),
        [
            Fact("cost", f"{optimum['cost']:,.10g}"),
            Fact("prices", " to ".join(ends)),
            Fact("congested", listed(flows) or "no line"),
        ],
    ]


def describe_equilibrium(summary: Summary, most: int) -> list[Part]:
    generators = summary["generators"]
    gains = {
        name: float("inf") if each["pivotal"] else each["gain"] for name, each in generators.items()
    }
    names, caption = excerpt(
        generators,
        lambda name: (gains[name], generators[name]["payoff"]),
        most,
        "generators, those who gain most; --json has all",
    )
    rows = [
        [
            name,
            *(
                "no limit" if generators[name][key] is None else number(generators[name][key])
                for key in FIGURES
            ),
        ]
        for name in names
    ]
    efficient, nash = summary["efficient"], summary["nash"]
    verdict = {
        (True, True): "an efficient Nash equilibrium",
        (True, False): "efficient, but not a Nash equilibrium",
        (False, True): "a Nash equilibrium, but not efficient",
        (False, False): "neither efficient nor a Nash equilibrium",
    }[efficient, nash]
    facts = [Fact("verdict", f"these bids are {verdict}", not (efficient and nash))]
    if pivotal := [
        f"{name} for {number(each['pivotal_quantity'])}"
        for name, each in generators.items()
        if each["pivotal"]
    ]:
        facts.append(
            Fact(
                "pivotal",
                f"{listed(pivotal)}: the market cannot get this elsewhere at any price, "
                "so no equilibrium exists",
            )
        )
    if tempted := [
        name for name, each in generators.items() if each["would_deviate"] and not each["pivotal"]
    ]:
        best = max(tempted, key=gains.__getitem__)
        others = f"; {len(tempted) - 1:,} more would gain too" if len(tempted) > 1 else ""
        facts.append(
            Fact(
                "best move",
                f"{best} gains {number(gains[best])} by bidding "
                f"{number(generators[best]['best_bid'])}{others}",
            )
        )
    if not efficient:
        jump = (
            "; payoffs jump at a tie, so bids can be near and still leave large gains"
            if tempted
            else ""
        )
        facts.append(
            Fact("distance", f"{number(summary['distance'], 3)} from the efficient bids{jump}")
        )
    lone, idle = (
        summary["existence"]["buses_with_one_generator"],
        summary["uniqueness"]["idle_generators"],
    )
    facts += [
        Fact(
            "existence",
            f"not assured: one generator alone at {named('bus', lone)}"
            if lone
            else "condition met: no bus has exactly one generator",
        ),
        Fact(
            "uniqueness",
            f"not assured: {named('generator', idle)} idle at the optimum"
            if idle
            else "condition met: every generator runs at the optimum",
        ),
    ]
    if summary["departures"]:
        facts.append(
            Fact(
                "model",
                "the paper proves these conditions for a simpler market; here: "
                f"{summary['departures'][0]}",
            )
        )
    headings = ["generator", *(key.replace("_", " ") for key in FIGURES)]
    return [f"{summary['name']}: best responses", Listing(headings, rows, 1, caption), facts]

"""The terms that a page explains, if it uses them. The manual's glossary has the same words."""

import re

from bidadj.report.text.parts import Fact

TERMS = {
    "allocation": ("What the ISO buys from a generator in one iteration."),
    "audit": (
        "A test of a conjecture's outcome: whether any firm could gain by its best quantities."
    ),
    "bid": ("The price that a generator asks for each unit."),
    "bid stack": ("The offers, from the cheapest up."),
    "closing dispatch": (
        "The feasible dispatch nearest to what the generators desire at their last bids."
    ),
    "competitive": (
        "As if everyone took prices as given: at the optimum, and paid the price of their own bus."
    ),
    "competitive bid": (
        "A generator's marginal cost at the optimum, or any bid that leads there too."
    ),
    "congested": ("Of a line: its limit holds the prices at its ends apart."),
    "congestion rent": (
        "What consumers pay beyond what generators get, because prices differ between buses."
    ),
    "conjecture": ("What a firm believes that its own output does to the price."),
    "desired output": ("What a generator would most like to produce at its own bid."),
    "deviant": ("A generator that plays a strategy in place of the rule."),
    "dispatch": ("What each generator produces. The optimal one has the least true cost."),
    "distance": (
        "How far the bids are from the competitive ones: the root of their summed squared "
        "differences."
    ),
    "equilibrium": (
        "A Nash equilibrium: offers that no firm can gain by changing alone. In the paper's market "
        "the competitive bids are one."
    ),
    "firm": ("The generators that one company owns."),
    "gain": ("How much more a generator or a firm earns than it otherwise would."),
    "gap": (
        "A measure, in money, of how far the bids are from the competitive ones; 0 only "
        "there. The relative gap divides it by the optimal cost."
    ),
    "HHI": ("The sum of the firms' squared percentage shares of capacity."),
    "ISO": ("The system operator, who buys the cheapest offers that the network can carry."),
    "iteration": ("One round of offering, clearing and paying."),
    "Lerner": ("The Lerner index: the share of the price that is above marginal cost."),
    "markup": (
        "How far the price is above the competitive one. As a figure, it is a share of that."
    ),
    "mixed": (
        "Of an equilibrium: each firm draws its offers at random. In a pure one it makes one offer."
    ),
    "nodal price": ("What one more unit of load at a bus would cost; also called the LMP."),
    "optimum": ("The dispatch of least true cost, with its prices: the answer to the DC-OPF."),
    "output gap": ("The output whose cost was under the price, but that was offered above it."),
    "payoff": ("A generator's revenue less its true cost, in one iteration; its profit."),
    "period": (
        "A time for which the market stays the same, such as an hour. Keys and tables call "
        "periods stretches."
    ),
    "pivotal": ("Of a firm: the load cannot be met without it."),
    "profit gain": (
        "Where learners' joint profit lies, from 0 if competitive to 1 at the best that they "
        "could agree on."
    ),
    "redispatch": ("The ISO's changes to the market's sale, so that the network can carry it."),
    "residual demand": (
        "The price that a unit can get for each output, with the others' offers fixed."
    ),
    "RSI": (
        "The residual supply index: the other firms' capacity over the load. Under 1, a firm "
        "is needed."
    ),
    "settlement": ("The rule for who is paid what."),
    "stepsize": (
        "How far a generator moves its bid for each unit that it sold beyond what it desired."
    ),
    "tail radius": ("The greatest distance in the last half of a run."),
    "the rule": (
        "The paper's: raise the bid after selling more than desired, and lower it after "
        "selling less."
    ),
    "u_max": (
        "The most that a generator could earn while all bids stay near the competitive ones."
    ),
    "welfare": ("What consumers and generators gain together. It is greatest at the optimum."),
}


def terms_in(text: str) -> list[Fact]:
    used = [term for term in TERMS if re.search(rf"\b{term}", text, re.IGNORECASE)]
    if "output gap" in used:  # a page that speaks of it has no other gap
        used.remove("gap")
    return [Fact(term, TERMS[term]) for term in used]

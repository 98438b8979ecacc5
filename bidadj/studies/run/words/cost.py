"""In words: what a run's market costs when it closes, and if every iteration were settled."""

import math
from collections.abc import Iterator

from bidadj.report.text.market import money_facts, served_fact
from bidadj.report.text.parts import Fact, number, percent
from bidadj.summary.run import Accounts, Closing, RunSummary

SAME_COST = 1e-6  # of the optimal cost


def cost_facts(summary: RunSummary) -> Iterator[Fact]:
    """The closing dispatch leads where the bids converged, as the paper closes only then."""
    if not (accounts := summary.accounts):
        return
    closing = None if summary.seeks_nash or summary.learning else summary.closing
    if not closing or _same_outcome(closing, accounts):
        yield Fact("cost", _late(summary, accounts))
        yield from money_facts(accounts)
    elif summary.has_converged:
        yield Fact("closing", f"the closing dispatch {_closing(summary, closing)}")
        yield Fact("cost", f"settling each iteration would cost {_late(summary, accounts)}")
        yield from money_facts(accounts, " an iteration")
    else:
        yield Fact("cost", _late(summary, accounts))
        yield from money_facts(accounts)
        cost, payment = number(closing.cost), number(closing.payment)
        yield Fact("closing", f"if closed now, the cost is {cost}, and consumers pay {payment}")
    if summary.optimum.has_flexible_demand:
        yield served_fact(accounts)
    if (loss := accounts.production_cost - accounts.generator_revenue) > SAME_COST * abs(
        accounts.production_cost
    ):
        yield Fact("losses", _losses(accounts, loss))


def _same_outcome(closing: Closing, accounts: Accounts) -> bool:
    pairs = (closing.cost, accounts.production_cost), (closing.payment, accounts.consumer_payment)
    return all(math.isclose(*pair, rel_tol=SAME_COST) for pair in pairs)


def _closing(summary: RunSummary, closing: Closing) -> str:
    against = _against_the_optimum(summary, closing.cost, closing.welfare_loss)
    return f"costs {number(closing.cost)}{against}. Consumers pay {number(closing.payment)}"


def _late(summary: RunSummary, accounts: Accounts) -> str:
    cost, loss = accounts.production_cost, accounts.welfare_loss
    text = f"{number(cost)} on average from iteration {accounts.late_from:,}"
    text += _against_the_optimum(summary, cost, loss)
    is_of_jumps = cost - accounts.mean_allocation_cost > loss / 2 > SAME_COST * abs(cost)
    return f"{text}, as the allocation keeps jumping" if is_of_jumps else text


def _against_the_optimum(summary: RunSummary, cost: float, welfare_loss: float) -> str:
    if summary.optimum.has_flexible_demand:  # less may be served, so the cost alone says nothing
        return f": welfare is {_welfare(welfare_loss)} at the optimum"
    optimal = cost - welfare_loss
    if abs(welfare_loss) <= SAME_COST * abs(optimal):
        return ", which is the optimum"
    excess = percent(abs(welfare_loss) / optimal) if optimal > 0 else number(abs(welfare_loss), 3)
    return f": {excess} {'above' if welfare_loss > 0 else 'below'} the optimum, {number(optimal)}"


def _welfare(loss: float) -> str:
    if not loss:
        return "the same as"
    return f"{number(abs(loss), 4)} {'less' if loss > 0 else 'more'} than"


def _losses(accounts: Accounts, loss: float) -> str:
    revenue, cost = number(accounts.generator_revenue), number(accounts.production_cost)
    text = f"generators get {revenue} for a cost of {cost}, and so lose {number(loss)}"
    if accounts.contract_payment:
        text += " before their contracts"
    if accounts.competitive.generator_revenue < accounts.competitive.production_cost:
        text += ". Even competitive prices do not cover their fixed costs and minimum outputs"
    return text

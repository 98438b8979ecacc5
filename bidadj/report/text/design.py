"""In words: what zones, contracts, mitigation, VCG and emissions add to the accounts."""

from collections.abc import Iterator

from bidadj.report.text.parts import Fact, more_or_less, number, percent
from bidadj.summary.run import Accounts
from bidadj.words import listed


def design_facts(accounts: Accounts) -> Iterator[Fact]:
    if prices := accounts.zone_prices:
        yield Fact(
            "zones",
            "the price is " + listed(f"{number(each)} in {zone}" for zone, each in prices.items()),
        )
    if accounts.redispatch_volume > 0:
        yield Fact(
            "redispatch",
            f"consumers pay {number(accounts.market_payment)} in the market, and "
            f"{number(accounts.redispatch_cost)} for redispatch, which moves "
            f"{number(accounts.redispatch_volume)}",
        )
    if extra := accounts.above_nodal:
        amount = more_or_less(extra)
        yield Fact("VCG", f"sellers get {amount} than nodal prices would pay for the same offers")
    if gain := accounts.contract_payment:
        amount = f"{'gain' if gain > 0 else 'lose'} {number(abs(gain))}"
        yield Fact("contracts", f"their holders {amount} on them, which only the profits include")
    if accounts.emissions:
        paid = f", for which generators pay {number(accounts.carbon_revenue)}"
        yield Fact("emissions", number(accounts.emissions) + paid * bool(accounts.carbon_revenue))
    yield from mitigation_facts(accounts.mitigated, "of the last half's iterations")


def mitigation_facts(shares: dict[str, float], of_what: str) -> Iterator[Fact]:
    replaced = sorted((name for name in shares if shares[name]), key=lambda name: -shares[name])
    if replaced:
        who = listed(f"{name} in {percent(shares[name])}" for name in replaced)
        yield Fact(
            "mitigated",
            f"offers, or steps of them, were replaced by marginal costs: {who} {of_what}",
        )
    elif shares:
        yield Fact("mitigated", "no offer was replaced")

"""What does not work with stores and ramps, and why. The manual's table is tested against this."""

from collections.abc import Callable
from typing import NamedTuple

from bidadj.auction.settlements.registry import SETTLEMENTS
from bidadj.errors import InputError
from bidadj.game.setup import has_only_bids
from bidadj.game.strategies.built_in import TrueCost
from bidadj.scenario.checks.mistakes import Mistakes
from bidadj.scenario.schema.spec import Spec

LINKED = "a store or a ramp"
UNLINK = "or remove the stores and the ramps"


class Clash(NamedTuple):
    key: str
    is_set: Callable[[Spec], object]
    reason: str
    mend: str = "Remove it"


WITH_EVERY_COMMAND = (
    Clash(
        "market.settlement",
        lambda spec: SETTLEMENTS[spec.market.settlement].clears_again,
        "this settlement clears each period again, and would do so without the links",
        "Use nodal or pay_as_bid",
    ),
    Clash(
        "market.mitigation",
        lambda spec: spec.market.mitigation,
        "its screens judge each period alone, and know no opportunity cost",
    ),
    Clash(
        "events",
        lambda spec: spec.events,
        "an event comes in an iteration, and each iteration has all the linked periods",
        "Give the change in a list of hours or a profile",
    ),
    Clash(
        "load_profile",
        lambda spec: any(each.repeat for each in spec.profiles),
        "it repeats, and so has no last period",
        "Remove repeat",
    ),
    Clash(
        "order_book.repeat",
        lambda spec: spec.order_book and spec.order_book.repeat,
        "it would leave no last period",
    ),
)
WITH_A_RUN = (
    Clash(
        "market.offers",
        lambda spec: not has_only_bids(spec.market.rules, strategies=()),
        "only the paper's rule, which moves a price, is extended to linked periods",
        "Use price or steps",
    ),
    Clash(
        "strategies",
        lambda spec: not all(isinstance(each, TrueCost) for each in spec.strategies),
        "a strategy or a learner bids for one period at a time",
        "Keep only true_cost",
    ),
    Clash(
        "load_noise",
        lambda spec: spec.load_noise,
        "the ISO plans linked periods on loads that it knows",
    ),
    Clash(
        "contracts", lambda spec: spec.contracts, "a run settles a contract at one period's price"
    ),
    Clash(
        "engine",
        lambda spec: spec.engine not in ("auto", "highs"),
        "this engine clears one period at a time",
        "Use auto",
    ),
)
TAKE_LINKS = ("opf", "run", "market-power", "find-equilibrium")
WHY_NOT = (
    "it examines each period alone, and a store or a ramp carries an offer's effect into others"
)


def check_links(spec: Spec, mistakes: Mistakes) -> None:
    for clash in WITH_EVERY_COMMAND if spec.is_linked else ():
        if clash.is_set(spec):
            what = f"does not work with {LINKED}: {clash.reason}. {clash.mend}, {UNLINK}"
            mistakes.add(clash.key.split("."), what)


def check_links_in_a_run(spec: Spec, mistakes: Mistakes) -> None:
    for clash in WITH_A_RUN if spec.is_linked else ():
        if clash.is_set(spec):
            what = f"does not work in a run with {LINKED}: {clash.reason}. {clash.mend}, {UNLINK}"
            mistakes.add(clash.key.split("."), what)
    mistakes.raise_any()


def refuse_links(spec: Spec, command: str) -> None:
    """Refuse a linked scenario, unless this command takes one."""
    if command not in TAKE_LINKS:
        mend = "Use opf, run, market-power or find-equilibrium --conjecture"
        refuse_with_links(spec, command, WHY_NOT, mend)


def refuse_with_links(spec: Spec, what: str, reason: str, mend: str) -> None:
    if spec.is_linked:
        raise InputError(f"{what} does not work with {LINKED}: {reason}. {mend}, {UNLINK}.")

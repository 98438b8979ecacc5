"""Who gets what over all of a result's periods, and how that changes from a base to another."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from bidadj.model.tolerances import CERTIFICATE, ROUNDING
from bidadj.summary.documents import ByGenerator
from bidadj.words import counted

# The parts of a change, which add up to the last.
PARTS = ("consumer_surplus_change", "profit_change", "rent_change", "carbon_revenue_change")
IN_ALL = "welfare_change"
BESIDE = ("emissions_change", "contract_payment_change")
CHANGES = (*PARTS, IN_ALL, *BESIDE)
OF_A_FIRM = "{}.profit_change"
MOST_FIRMS = 100  # whose changes are kept
OTHER_LOAD = "the fixed load differs, and what it is worth is not counted, only what it pays"
OTHER_CURVES = (
    "the demand curves differ. To hold them, give both sides the same loads, market.elasticity "
    "and market.reference_price"
)
FRINGE_AT_COST = "paid as bid, those who offer true costs earn nothing, though they would ask more"


@dataclass(frozen=True, kw_only=True)
class Welfare:
    """Each figure is a sum over the periods, each times its hours."""

    basis: str
    """Whose offers these are, in words."""
    periods: int
    hours: float
    times: list[str]
    """Those of the first period and of the last, if they have any."""
    consumer_payment: float
    consumer_surplus: float
    """It leaves out what fixed loads are worth, so only its changes mean anything."""
    congestion_rent: float
    carbon_revenue: float
    emissions: float
    contract_payment: float
    fixed_load: float
    curve_area: float
    """The area under all the demand curves, by which to tell that two results have the same."""
    profit: ByGenerator
    """Each seller's, without its firm's contracts."""
    owners: dict[str, str]
    """Each seller's firm."""
    rounding: float = ROUNDING
    """The share of its sums of money to which they are known."""
    payment_range: list[float] = field(default_factory=list)
    """If it is one of some equilibria: the least and the most that consumers pay in them."""
    margin: float = 0.0
    """The share by which that range may be off, if an equilibrium is approximate."""
    is_estimate: bool = False
    """Some of the play is no equilibrium."""
    cautions: list[str] = field(default_factory=list)

    @property
    def turnover(self) -> float:
        return max(abs(self.consumer_payment), *map(abs, self.profit.values()), 0)

    @property
    def span(self) -> str:
        """Its periods, in words."""
        starts = " from " if self.periods > 1 else " at "
        when = starts + " to ".join(dict.fromkeys(self.times)) if self.times else ""
        return f"{self.hours:,.6g} h in {counted(self.periods, 'period')}{when}"


@dataclass(frozen=True, kw_only=True)
class Change:
    """A result less its base. The figures are NaN if they are `unknown_because` of something."""

    consumer_surplus_change: float = math.nan
    profit_change: float = math.nan
    rent_change: float = math.nan
    carbon_revenue_change: float = math.nan
    welfare_change: float = math.nan
    emissions_change: float = math.nan
    contract_payment_change: float = math.nan
    firms: dict[str, float] = field(default_factory=dict)
    """The change in the profit of the units that each firm now owns; of many, the greatest."""
    basis: str = ""
    payment_ranges: list[list[float]] = field(default_factory=list)
    """Among equilibria: the base's range, and then its own."""
    is_ranked: bool = True
    """False if those ranges overlap, so that neither can be called cheaper."""
    payments: list[float] = field(default_factory=list)
    """What consumers pay in the base, and then in its own."""
    has_other_demand: bool = False
    """Then consumers' surplus and welfare also change because what power is worth does."""
    has_other_owners: bool = False
    """Some unit has changed hands."""
    are_estimates: list[bool] = field(default_factory=list)
    """Whether the base is an estimate, and then whether its own play is."""
    cautions: list[str] = field(default_factory=list)
    unknown_because: str | None = None

    @property
    def figures(self) -> dict[str, float]:
        by_firm = {OF_A_FIRM.format(firm): each for firm, each in self.firms.items()}
        return {name: getattr(self, name) for name in CHANGES} | by_firm


def change_from(base: Welfare, other: Welfare) -> Change:
    """Work out who gains and who loses. Every comparison comes here."""
    if base.times != other.times or not math.isclose(base.hours, other.hours, rel_tol=ROUNDING):
        why = f"its periods ({other.span}) are not the base's ({base.span}). Give both the same"
        return Change(unknown_because=why)
    share = max(base.rounding, other.rounding)
    dust = share * max(base.turnover, other.turnover)

    def tidy(change: float) -> float:
        return change if abs(change) > dust else 0.0

    by_firm = {firm: tidy(each) for firm, each in _by_firm(base, other).items()}
    parts = (
        tidy(other.consumer_surplus - base.consumer_surplus),
        tidy(sum(other.profit.values()) - sum(base.profit.values())),
        tidy(other.congestion_rent - base.congestion_rent),
        tidy(other.carbon_revenue - base.carbon_revenue),
    )
    emits_the_same = math.isclose(other.emissions, base.emissions, rel_tol=share)
    greatest = set(sorted(by_firm, key=lambda firm: -abs(by_firm[firm]))[:MOST_FIRMS])
    other_demand = _how_demand_differs(base, other)
    has_ranges = bool(base.payment_range and other.payment_range)
    return Change(
        consumer_surplus_change=parts[0],
        profit_change=parts[1],
        rent_change=parts[2],
        carbon_revenue_change=parts[3],
        welfare_change=tidy(sum(parts)),
        emissions_change=0.0 if emits_the_same else other.emissions - base.emissions,
        contract_payment_change=tidy(other.contract_payment - base.contract_payment),
        firms={firm: each for firm, each in by_firm.items() if firm in greatest},
        basis=_basis(max(other, base, key=lambda each: each.is_estimate)),
        are_estimates=[base.is_estimate, other.is_estimate],
        payment_ranges=[base.payment_range, other.payment_range] if has_ranges else [],
        is_ranked=not has_ranges or _can_be_ranked(base, other, dust),
        payments=[base.consumer_payment, other.consumer_payment],
        has_other_demand=bool(other_demand),
        has_other_owners=any(
            base.owners.get(it, firm) != firm for it, firm in other.owners.items()
        ),
        cautions=list(dict.fromkeys(base.cautions + other.cautions + other_demand)),
    )


def _by_firm(base: Welfare, other: Welfare) -> dict[str, float]:
    """A unit counts for the firm that owns it now; or if it is gone, for the one that did."""
    changes: dict[str, float] = {}
    for unit in other.profit | base.profit:
        firm = other.owners.get(unit) or base.owners[unit]
        change = other.profit.get(unit, 0.0) - base.profit.get(unit, 0.0)
        changes[firm] = changes.get(firm, 0.0) + change
    return changes


def _basis(other: Welfare) -> str:
    return f"{other.basis}, summed over {other.span}" if other.hours != 1 else other.basis


def _can_be_ranked(base: Welfare, other: Welfare, dust: float) -> bool:
    """Say whether the ranges of payments are apart, or are each one exact figure."""
    (low, high), (other_low, other_high) = base.payment_range, other.payment_range
    margin = base.margin * abs(high) + other.margin * abs(other_high)
    if not margin and max(high - low, other_high - other_low) <= dust:
        return True
    return max(other_low - high, low - other_high) > margin + dust


def _how_demand_differs(base: Welfare, other: Welfare) -> list[str]:
    if not math.isclose(base.curve_area, other.curve_area, rel_tol=CERTIFICATE):
        return [OTHER_CURVES]
    return [] if math.isclose(base.fixed_load, other.fixed_load, rel_tol=ROUNDING) else [OTHER_LOAD]


def mean_change(changes: Sequence[Change]) -> Change:
    """Return the mean of the changes that several seeds gave, of those that are known."""
    known = [each for each in changes if not each.unknown_because]
    if len(known) < 2:
        return (known or changes)[0]
    means: dict[str, Any] = {
        name: sum(getattr(each, name) for each in known) / len(known) for name in CHANGES
    }
    firms = {
        firm: sum(each.firms.get(firm, 0.0) for each in known) / len(known)
        for firm in known[0].firms
    }
    cautions = list(dict.fromkeys(caution for each in known for caution in each.cautions))
    spread = [each.consumer_surplus_change for each in known]
    if min(spread) < 0 < max(spread):
        cautions.append("consumers gain under some seeds and lose under others")
    basis = f"{known[0].basis}, as means of {len(known):,} seeds"
    return replace(known[0], **means, firms=firms, cautions=cautions, basis=basis)

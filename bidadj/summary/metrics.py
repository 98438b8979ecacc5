"""The figures by which results are compared. Tables, plots and the manual all read them here."""

import math
from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple

Unit = Literal["power", "price", "money"]  # money is for one iteration
Shown = Literal["always", "if_any", "never"]


class Metric(NamedTuple):
    label: str
    unit: Unit | None
    definition: str
    shown: Shown = "always"  # in tables and comparisons; a summary has every account


def _account(*metric: Any, earlier: float = math.nan) -> Any:
    """Make a row of `Totals`. Results that were stored without it read as `earlier`."""
    return field(default=earlier, metadata={"metric": Metric(*metric)})


@dataclass(frozen=True, kw_only=True)
class Totals:
    """The accounts: who pays and who earns what, in one iteration.

    Each is a line of the auction's ledger, or is worked out from those in `analysis/accounts.py`.
    """

    mean_price: float = _account(
        "mean price", "price", "What consumers pay, over the power served."
    )
    consumer_payment: float = _account("consumers pay", "money", "What all loads pay together.")
    generator_revenue: float = _account("generators get", "money", "What all sellers are paid.")
    congestion_rent: float = _account(
        "congestion rent", "money", "What consumers pay beyond what generators get."
    )
    production_cost: float = _account("production cost", "money", "The sellers' true cost.")
    served: float = _account("served", "power", "The power that consumers take.")
    shed: float = _account("shed", "power", "The fixed load that is lost.")
    welfare_loss: float = _account(
        "welfare loss", "money", "How far welfare is below the optimum's."
    )
    market_payment: float = _account(
        "paid in the market", "money", "What consumers pay, less the redispatch.", "never"
    )
    redispatch_cost: float = _account(
        "redispatch cost",
        "money",
        "What the ISO pays sellers to depart from the market's sale.",
        "if_any",
    )
    redispatch_volume: float = _account(
        "redispatched", "power", "The power that redispatch moves.", "if_any"
    )
    contract_payment: float = _account(
        "gain on contracts", "money", "What firms gain on their contracts.", "if_any", earlier=0.0
    )
    above_nodal: float = _account(
        "above nodal", "money", "What VCG pays sellers beyond nodal prices.", "if_any", earlier=0.0
    )
    emissions: float = _account(
        "emissions", None, "What the generators emit.", "if_any", earlier=0.0
    )
    carbon_revenue: float = _account(
        "carbon revenue",
        "money",
        "What generators pay for their emissions, as part of their cost.",
        "if_any",
        earlier=0.0,
    )


ACCOUNTS: dict[str, Metric] = {each.name: each.metadata["metric"] for each in fields(Totals)}
USUAL_ACCOUNTS = [name for name, metric in ACCOUNTS.items() if metric.shown == "always"]


METRICS = ACCOUNTS | {
    "competitive_price": Metric(
        "competitive price", "price", "The mean price at the optimum, with nodal prices."
    ),
    "markup": Metric("markup", None, "The mean price over the competitive one, less 1."),
    "mitigated": Metric("share mitigated", None, "How often the most mitigated unit is replaced."),
    "closing_welfare_loss": Metric(
        "closing loss", "money", "The welfare loss of the closing dispatch."
    ),
    "overall_mean_price": Metric("overall price", "price", "The mean price over every period."),
    "overall_peak_price": Metric(
        "peak mean price", "price", "The highest mean price of any period."
    ),
    "overall_welfare_loss": Metric(
        "overall welfare loss", "money", "The mean welfare loss over every period."
    ),
    "final_relative_gap": Metric(
        "relative gap", None, "The last iteration's gap, over the optimal cost."
    ),
    "settled_at": Metric("settled at", None, "The iteration from which the bids stay in a band."),
    "tail_radius": Metric("tail radius", "price", "The greatest distance in the last half."),
    "guaranteed_radius": Metric(
        "guaranteed", "price", "The distance that the paper's theorem guarantees."
    ),
    "profit_gain": Metric(
        "profit gain", None, "Learners' joint profit, from 0 if competitive to 1 at their best."
    ),
    "collusion_index": Metric(
        "collusion index", None, "Their profit gain, but from 0 at the best one-shot equilibrium."
    ),
    "colludes": Metric("share that collude", None, "1 for a run whose learners collude, else 0."),
    "cost": Metric("least cost", "money", "The generators' true cost at the optimum."),
    "total_cost": Metric("total cost", None, "The cost of production, summed over all the hours."),
    "total_energy": Metric("energy served", None, "The load served, summed over all the hours."),
    "total_shed": Metric("load shed", None, "The fixed load lost, summed over all the hours."),
    "total_payment": Metric(
        "total payment", None, "What consumers pay under the design, summed over all the hours."
    ),
    "competitive_rent": Metric("competitive rent", "money", "The congestion rent at the optimum."),
    "most_gain": Metric(
        "greatest gain", None, "The most that one firm can gain, summed over any periods."
    ),
    "most_payment_change": Metric(
        "greatest payment change",
        None,
        "The most that one firm's best bids add to what consumers pay.",
    ),
    "overpayment": Metric(
        "overpaid", None, "What consumers' power cost beyond its competitive prices, in all hours."
    ),
    "output_gap": Metric(
        "output gap", None, "The energy that cost less than the price, and was offered above it."
    ),
    "stretches": Metric("periods", None, "How many periods the totals are over."),
    "hhi": Metric("HHI", None, "The sum of the firms' squared percentage shares of capacity."),
    "consumer_surplus_change": Metric(
        "consumers", None, "What consumers gain against the base, summed over the periods."
    ),
    "profit_change": Metric("firms", None, "What sellers gain against it, without contracts."),
    "rent_change": Metric("congestion rent", None, "The change in the congestion rent."),
    "carbon_revenue_change": Metric("carbon revenue", None, "The change in carbon payments."),
    "welfare_change": Metric("in all", None, "The sum of those four changes."),
    "emissions_change": Metric("emissions", None, "The change in emissions."),
    "contract_payment_change": Metric(
        "firms' contracts", None, "The change in what firms gain on contracts."
    ),
    "truthful_payment": Metric(
        "if truthful", "money", "What consumers pay under the same design, at true costs."
    ),
    "audit_gain": Metric(
        "could gain", "money", "The most that an audit of a conjecture finds for one firm to add."
    ),
    "least_consumer_payment": Metric(
        "least they pay", "money", "The least that consumers pay in the play found."
    ),
    "most_consumer_payment": Metric(
        "most they pay", "money", "The most that consumers pay in the play found."
    ),
}


def metric(name: str) -> Metric:
    """Return a figure's row of the table. One that has none goes by its own name."""
    return METRICS.get(name) or Metric(name.replace("_", " "), None, "")

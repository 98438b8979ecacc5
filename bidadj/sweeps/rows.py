"""A run as a row of its sweep's table."""

from operator import attrgetter

from bidadj.scenario.scenario import Scenario
from bidadj.studies.run.expectations import failures
from bidadj.studies.study import RETRY, Study
from bidadj.summary.documents import to_document
from bidadj.summary.key_figures import WELFARE, of_the_accounts
from bidadj.summary.learning import LearningSummary
from bidadj.summary.metrics import USUAL_ACCOUNTS
from bidadj.summary.run import GAP_LEVELS, RunSummary
from bidadj.sweeps.record import Row
from bidadj.version import __version__

# These accounts keep the places that they had in earlier releases' tables.
FIRST_ACCOUNTS = (
    "mean_price",
    "consumer_payment",
    "generator_revenue",
    "congestion_rent",
    "served",
    "shed",
)
# Each column with its type, and its place in the summary. Every table has these, in this order.
COLUMNS = {
    "seed": ("int64", None),
    "status": ("string", None),
    "iterations": ("int64", "iterations"),
    "final_distance": ("double", "final.distance"),
    "final_gap": ("double", "final.gap"),
    "tail_radius": ("double", "convergence.tail_radius"),
    "settled_at": ("int64", "convergence.settled_at"),
    "final_relative_gap": ("double", "final.relative_gap"),
    "rate": ("double", "convergence.rate"),
    "guaranteed_radius": ("double", "theory.radius"),
    "stop_reason": ("string", "stop_reason"),
    "reason": ("string", None),
    "verdict": ("string", "convergence.verdict"),
    "trend": ("string", "convergence.trend"),
    **{f"gap_under_{level}": ("int64", None) for level in GAP_LEVELS},
    **dict.fromkeys((*FIRST_ACCOUNTS, *USUAL_ACCOUNTS), ("double", None)),
    "markup": ("double", "accounts.markup"),
    "lerner_index": ("double", "accounts.lerner_index"),
    "engine": ("string", None),
    "ties": ("string", None),
    "played_by": ("string", None),
}
OF_EVERY_STUDY, ONLY_OF_RUNS = ("status", "reason"), ("seed", "engine", "ties")
PRICE_PATH = "price_path"  # a key in the journal, and no column
TEXTS = ("outcome", "response", "learning_verdict", "untested_because")
OVERALL = ("mean_price", "peak_price", "consumer_payment", "generator_revenue", "welfare_loss")
CLOSING = ("cost", "payment", "welfare_loss")
OF_COLLUSION = ("nash_profit", "collusion_index", "deterred", "colludes")  # kept even if empty
MOST_FIRMS = 100  # with more, only those that the scenario names get a column
INCENTIVE_FIGURES = (
    "verdict",
    "mean_payoff",
    "gain",
    "u_max_lower",
    "u_max_upper",
    "least_payoff",
    "greatest_payoff",
)


def column_type(name: str, study: Study | None) -> str:
    if name in COLUMNS:
        return COLUMNS[name][0]
    if study:
        return "string" if name in study.texts else "int64" if name in study.counts else "double"
    if name in TEXTS or name.endswith(".verdict"):
        return "string"
    return "int64" if name in ("unserved_draws", "cycle_length", "colludes") else "double"


def played_row(number: int, scenario: Scenario, summary: RunSummary) -> Row:
    row = _heading(number, scenario) | {"status": "ok", "reason": None}
    if unmet := failures(summary):
        row |= {"status": "failed", "reason": "; ".join(unmet)}
    row |= {name: attrgetter(place)(summary) for name, (_, place) in COLUMNS.items() if place}
    row |= {f"gap_under_{level}": at for level, at in summary.convergence.gap_under.items()}
    row["bid_error"] = summary.convergence.bid_error
    row["unserved_draws"] = summary.unserved_draws
    if summary.closing:
        row |= {f"closing_{name}": getattr(summary.closing, name) for name in CLOSING}
    if summary.ending:
        row["outcome"] = summary.ending.outcome
    if summary.overall:
        row |= {f"overall_{name}": getattr(summary.overall, name) for name in OVERALL}
    if summary.learning:
        row |= _learning(summary.learning)
    if summary.accounts:
        row |= {
            name: each
            for name, each in of_the_accounts(summary.accounts).items()
            if name not in row
        }
        firms = scenario.firms if len(scenario.firms) <= MOST_FIRMS else scenario.spec.firms
        row |= {f"{firm}.profit": summary.accounts.firms[firm] for firm in firms}
    for name, incentive in summary.incentives.items():
        row["payment_change"] = incentive.payment_change
        row |= {f"{name}.{key}": getattr(incentive, key) for key in INCENTIVE_FIGURES}
        if summary.overall:
            row["overall_payment_change"] = incentive.overall_payment_change
            row[f"{name}.overall_gain"] = incentive.overall_gain
        if incentive.regret:
            row[f"{name}.regret"] = incentive.regret.average
    for position, coalition in enumerate(summary.coalitions, start=1):
        if len(coalition.members) > 1:
            row[f"coalition_{position}_gain"] = coalition.gain
            if summary.overall:
                row[f"coalition_{position}_overall_gain"] = coalition.overall_gain
    return to_document(row | {WELFARE: summary.welfare})


def _learning(learning: LearningSummary) -> Row:
    row: Row = {
        "mean_price": learning.mean_price,  # over the last half of the run, if the market moves
        "competitive_price": learning.competitive_price,
        "profit_gain": learning.profit_gain,
    }
    if cycle := learning.cycle:
        row |= {"cycle_length": cycle.length, "cycle_price": cycle.mean_price}
        row["cycle_profit_gain"] = cycle.profit_gain
    if undercut := learning.undercut:
        row |= {"response": undercut.response, "undercut_gain": undercut.gain}
    row["least_nash_profit"], row["nash_profit"] = learning.nash_profit or (None, None)
    row |= {"collusion_index": learning.collusion_index, "deterred": learning.deterred}
    row["colludes"] = None if learning.colludes is None else int(learning.colludes)
    row["learning_verdict"] = learning.verdict
    row["untested_because"] = learning.untested_because
    return row | {PRICE_PATH: learning.price_path}


def studied_row(number: int, scenario: Scenario, figures: Row) -> Row:
    status = "failed" if "reason" in figures else "ok"
    return to_document(_heading(number, scenario) | {"status": status, "reason": None} | figures)


def failed_row(number: int, scenario: Scenario, reason: str, retry: bool) -> Row:
    """`retry` if the fault may lie with the machine or a plug-in, and not with the market."""
    return _heading(number, scenario) | {"status": "failed", "reason": reason, RETRY: retry}


def _heading(number: int, scenario: Scenario) -> Row:
    how = {"engine": scenario.engine, "ties": scenario.ties, "played_by": __version__}
    return {"run": number, "seed": scenario.spec.seed, **how}

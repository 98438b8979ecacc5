"""Results of one kind side by side: the settings that differ, and their accounts."""

import math
from functools import cached_property
from typing import Any

from bidadj.errors import InputError
from bidadj.report.text.settings import as_text, flat_settings
from bidadj.report.text.sweep import shown_figure
from bidadj.storage.stored import Stored
from bidadj.summary.equilibria import EquilibriaSummary
from bidadj.summary.key_figures import KEY_FIGURES, leading, of_the_accounts
from bidadj.summary.market_power import PowerSummary
from bidadj.summary.metrics import USUAL_ACCOUNTS, Totals
from bidadj.summary.opf import OpfSummary
from bidadj.summary.run import RunSummary
from bidadj.summary.sweep import Point, SweepSummary
from bidadj.words import listed

MOST = 8  # as many as there are colours
NOT_SET = "-"
OF_RUNS = ("mean_price", "consumer_payment", "welfare_loss")
COMMANDS: dict[type, str] = {
    RunSummary: "run",
    OpfSummary: "opf",
    PowerSummary: "market-power",
    EquilibriaSummary: "find-equilibrium",
}
OF_A_POINT = ("mean_price", "consumer_payment", "welfare_loss", "final_relative_gap", "profit_gain")


class SideBySide:
    """Each row of `settings` and of `accounts` has a value for each of the `results`."""

    def __init__(self, results: list[Stored], labels: list[str] | None = None) -> None:
        if not 2 <= len(results) <= MOST:
            raise InputError(
                f"a comparison takes from 2 to {MOST} results, but there are {len(results)}."
            )
        if len(kinds := dict.fromkeys(map(_kind, results))) > 1:
            mend = "Give results of one kind."
            if set(kinds) == {"run", "sweep"}:
                mend = "`bidadj run DIR --row N` makes a run of a sweep's row."
            raise InputError(
                f"these are results of different kinds ({listed(kinds)}), and only like compares "
                f"with like. {mend}"
            )
        (self.kind,), self._stored = kinds, results
        self.are_runs, self.are_sweeps = (
            results[0].kind is each for each in (RunSummary, SweepSummary)
        )
        self.results = dict(zip(labels or self._labels(), results, strict=True))

    def _labels(self) -> list[str]:
        """The first of these that tells them apart."""
        results = self._stored
        choices = [[each.summary.name for each in results]]
        choices.append([each.folder.resolve().name if each.folder else "" for each in results])
        choices += self.settings.values()
        distinct = (each for each in choices if len(set(each)) == len(results) and all(each))
        return next(distinct, [f"{each.summary.name} {at}" for at, each in enumerate(results, 1)])

    @cached_property
    def settings(self) -> dict[str, list[str]]:
        flat = [self._settings_of(each) for each in self._stored]
        keys = dict.fromkeys(key for each in flat for key in each)
        rows = {key: [each.get(key, NOT_SET) for each in flat] for key in keys}
        return {key: row for key, row in rows.items() if len(set(row)) > 1}

    def _settings_of(self, stored: Stored) -> dict[str, str]:
        settings = flat_settings(stored.scenario) | {"bidadj": stored.summary.versions["bidadj"]}
        if self.are_runs:
            return settings | {"engine": stored.summary.engine}
        if stored.kind is PowerSummary:
            return settings | {"cap": as_text(stored.summary.cap, 6)}
        if not self.are_sweeps:
            return settings
        varied = {key: as_text(values, 4) for key, values in stored.summary.varied.items()}
        return settings | varied | {"seeds": str(stored.summary.seeds)}

    @cached_property
    def accounts(self) -> dict[str, list[float]]:
        found = [_figures(each) for each in self._stored]
        keys = dict.fromkeys(key for each in found for key in each)
        return {key: [each.get(key, math.nan) for each in found] for key in keys}

    @property
    def leading(self) -> list[str]:
        """The figures that matter most."""
        if self.are_runs or self.are_sweeps:
            return [name for name in OF_RUNS if name in self.accounts]
        return [name for name in leading(self.kind, self.accounts) if name in self.accounts]

    def document(self) -> dict[str, Any]:
        labels = list(self.results)
        tables: dict[str, dict[str, list[Any]]] = {
            "settings": self.settings,
            "accounts": self.accounts,
        }
        return {"results": labels} | {
            name: {key: dict(zip(labels, row, strict=True)) for key, row in rows.items()}
            for name, rows in tables.items()
        }


def _kind(stored: Stored) -> str:
    if stored.kind is not SweepSummary:
        return COMMANDS[stored.kind]
    return "sweep" if stored.summary.study == "run" else f"varied {stored.summary.study}"


def _figures(stored: Stored) -> dict[str, float]:
    if stored.kind is RunSummary:
        return _of_a_run(stored.summary)
    if stored.kind is SweepSummary:
        return _of_a_sweep(stored.summary)
    figures = KEY_FIGURES[stored.kind](stored.summary)
    return {name: each for name, each in figures.items() if isinstance(each, int | float)}


def whole_accounts(summary: RunSummary) -> Totals | None:
    """Of every stretch, if the market moves."""
    return summary.overall or summary.accounts


def _of_a_run(summary: RunSummary) -> dict[str, float]:
    accounts = whole_accounts(summary)
    figures = {name: getattr(accounts, name) if accounts else math.nan for name in USUAL_ACCOUNTS}
    figures |= {"iterations": summary.iterations, "relative_gap": summary.final.relative_gap}
    if summary.learning:
        figures["profit_gain"] = summary.learning.profit_gain
    if summary.accounts and not summary.overall:
        figures |= of_the_accounts(summary.accounts)
        figures |= {f"{firm}.profit": each for firm, each in summary.accounts.firms.items()}
    return figures


def point_label(point: Point) -> str:
    return ", ".join(f"{key}={as_text(value, 6)}" for key, value in point.values.items())


def column_for(summary: SweepSummary, figure: str) -> str:
    """That of every stretch, if the market moves."""
    return f"overall_{figure}" if f"overall_{figure}" in summary.columns else figure


def _of_a_sweep(summary: SweepSummary) -> dict[str, float]:
    figures = {}
    for name in OF_A_POINT if summary.study == "run" else leading(summary.study, summary.columns):
        for point in summary.points:
            if (column := column_for(summary, name)) in point.figures:
                key = f"{name} at {point_label(point)}" if point.values else name
                figures[key] = shown_figure(point, column).mean
    return figures

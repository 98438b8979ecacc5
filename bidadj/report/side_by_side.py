"""Results of one kind side by side: the settings that differ, and their accounts."""

import math
from functools import cached_property
from typing import Any

from bidadj.errors import InputError
from bidadj.report.stored import Stored
from bidadj.report.text.changes import Changes
from bidadj.report.text.settings import flat_settings
from bidadj.summary.key_figures import with_change
from bidadj.summary.welfare import Change, change_from
from bidadj.words import listed

MOST = 8  # as many as there are colours
NOT_SET = "-"


class SideBySide:
    """Each row of `settings` and of `accounts` has a value for each of the `results`."""

    def __init__(self, results: list[Stored], labels: list[str] | None = None) -> None:
        if not 2 <= len(results) <= MOST:
            raise InputError(
                f"a comparison takes from 2 to {MOST} results, but there are {len(results)}."
            )
        if len(kinds := dict.fromkeys(each.kind.called(each.summary) for each in results)) > 1:
            mend = "Give results of one kind."
            if set(kinds) == {"run", "sweep"}:
                mend = "`bidadj run DIR --row N` makes a run of a sweep's row."
            raise InputError(
                f"these are results of different kinds ({listed(kinds)}), and only like compares "
                f"with like. {mend}"
            )
        (self.called,), self.kind, self._stored = kinds, results[0].kind, results
        self.results = dict(zip(labels or self._labels(), results, strict=True))

    def _labels(self) -> list[str]:
        """Return the first kind of label that tells them apart."""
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
        version = {"bidadj": stored.summary.versions["bidadj"]}
        return flat_settings(stored.scenario) | version | self.kind.options(stored.summary)

    @cached_property
    def accounts(self) -> dict[str, list[float]]:
        found = self.figures
        keys = dict.fromkeys(key for each in found for key in each)
        return {key: [each.get(key, math.nan) for each in found] for key in keys}

    @cached_property
    def figures(self) -> list[dict[str, float]]:
        return [self._numbers_of(each) for each in self._stored]

    @cached_property
    def changes(self) -> Changes | None:
        """Who gains and who loses against the first result, if their kind says."""
        if not self.kind.has_welfare:
            return None
        base, *others = self.results
        return Changes(base, {label: self._change_to(self.results[label]) for label in others})

    def _change_to(self, stored: Stored) -> Change:
        both = []
        for called, each in (("the base", self._stored[0]), ("it", stored)):
            if not (welfare := self.kind.welfare(each.summary)):
                why = "is not whole, or has no outcome"
                if "welfare" not in each.document:
                    why = "is from an earlier release. Run its scenario.yaml again"
                return Change(unknown_because=f"{called} {why}")
            both.append(welfare)
        return change_from(*both)

    def _numbers_of(self, stored: Stored) -> dict[str, float]:
        figures = self.kind.figures(stored.summary)
        if welfare := self.kind.welfare(stored.summary):
            figures |= with_change(welfare, self._change_to(stored))
        return {name: each for name, each in figures.items() if isinstance(each, int | float)}

    @property
    def leading(self) -> list[str]:
        """The figures that matter most."""
        return [name for name in self.kind.leading_among(self.accounts) if name in self.accounts]

    @property
    def units(self) -> dict[str, str]:
        """Those of power, price and money on which all the results agree."""
        first, *others = (each.units for each in self._stored)
        return {key: unit for key, unit in first.items() if all(o.get(key) == unit for o in others)}

    def document(self) -> dict[str, Any]:
        labels = list(self.results)
        tables: dict[str, dict[str, list[Any]]] = {
            "settings": self.settings,
            "accounts": self.accounts,
        }
        changes = self.changes.by_label if self.changes else {}
        return {"results": labels, "changes": changes} | {
            name: {key: dict(zip(labels, row, strict=True)) for key, row in rows.items()}
            for name, rows in tables.items()
        }

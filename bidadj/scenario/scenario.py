"""A checked scenario: its markets, its players, and the files that hold it whole."""

import html
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import yaml

from bidadj.auction.ties import Ties
from bidadj.clearing.engines.choice import EngineName
from bidadj.formats.files import File
from bidadj.formats.table.limits import suffix_of
from bidadj.formats.table.reading import FileReading
from bidadj.game.parameters import as_list
from bidadj.game.rule.disturbances import Disturbance
from bidadj.game.strategies.strategy import Strategy
from bidadj.scenario.firms import (
    Firms,
    all_firms,
    with_bidders_named,
)
from bidadj.scenario.schema.spec import Spec
from bidadj.scenario.sources.saved import SCENARIO, SavedScenario
from bidadj.scenario.sources.source import BEFORE, Source
from bidadj.scenario.timeline.timeline import Timeline

if TYPE_CHECKING:
    import pandas as pd

SHOWN_ROWS = 12
REFERENCE_FOLDER, BEFORE_FOLDER = "reference", "before"


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A checked scenario, as `load` returns it. `name`, `generators` and the tables are public."""

    source: Source
    spec: Spec
    timeline: Timeline
    case: File | None
    loaded_cases: dict[str, File]  # by the names that the case asks for
    profiles: list[File]
    order_book: list[File]
    tables: list[FileReading]  # that gave its generators, lines and costs
    ends_with_profile: bool
    engine: EngineName  # auto only for a sweep whose runs need different engines
    notes: tuple[str, ...]
    # These are saved with it, each in a folder of its own:
    reference: "Scenario | None" = None  # whose competitive prices its demand curves run through
    before: "Scenario | None" = None  # a merger, where a study compares the two

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def generators(self) -> tuple[str, ...]:
        return self.timeline.epochs[0].market.units.names

    @property
    def bidders(self) -> tuple[str, ...]:
        """The generators; or under the steps format, their steps."""
        return self.timeline.opening_in_steps.book.names

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}>"

    @property
    def generator_table(self) -> "pd.DataFrame":
        """As they are in iteration 1, and in the form that `load` takes; so are the other two."""
        from bidadj.scenario.sources.as_frames import generator_frame

        return generator_frame(self.timeline.opening, self.timeline.linking)

    @property
    def line_table(self) -> "pd.DataFrame":
        from bidadj.scenario.sources.as_frames import line_frame

        return line_frame(self.timeline.opening, self.timeline.base_power)

    @property
    def load_table(self) -> "pd.DataFrame":
        from bidadj.scenario.sources.as_frames import load_frame

        return load_frame(self.timeline.opening)

    def _repr_html_(self) -> str:
        tables = self.generator_table, self.line_table, self.load_table.query("load != 0")
        shown = "".join(each.to_html(max_rows=SHOWN_ROWS) for each in tables if len(each))
        return f"<h3>{html.escape(self.name)}</h3>{shown}"

    @property
    def has_default_settlement(self) -> bool:
        return not self.order_book and "settlement" not in self.spec.market.model_fields_set

    @property
    def ties(self) -> Ties:
        return self.spec.market.ties or ("random" if self.spec.strategies else "listed")

    @cached_property
    def units_of_firms(self) -> Firms:
        apart = self.timeline.by_period
        firms = all_firms(self.spec, apart.epochs[0].market.units.names, apart.book)
        return {firm: self.timeline.in_every_period(units) for firm, units in firms.items()}

    @cached_property
    def steps_of(self) -> Firms:
        """The names of each generator's bidders."""
        columns = self.timeline.opening_in_steps.book.columns_of
        return {unit: [self.bidders[n] for n in own] for unit, own in columns.items()}

    @cached_property
    def firms(self) -> Firms:
        """The names of each firm's bidders."""
        return {
            firm: [step for unit in units for step in self.steps_of[unit]]
            for firm, units in self.units_of_firms.items()
        }

    @cached_property
    def meanings(self) -> Firms:
        """The bidders that the name of a generator or of a firm stands for."""
        of_units = {
            name: [
                it for unit in self.timeline.in_every_period([name]) for it in self.steps_of[unit]
            ]
            for name in self.timeline.by_period.epochs[0].market.units.names
        }
        return of_units | self.firms

    @cached_property
    def strategies(self) -> list[Strategy]:
        return with_bidders_named(self.spec.strategies, self.meanings, self.bidders)

    @cached_property
    def disturbances(self) -> list[Disturbance]:
        return with_bidders_named(self.spec.disturbance, self.meanings, self.bidders)

    @cached_property
    def saved(self) -> dict[str, bytes]:
        """Files by name that hold this scenario whole."""
        return {SCENARIO: as_yaml(self.record.data), **self.record.files}

    @cached_property
    def record(self) -> SavedScenario:
        """The scenario with every default filled in, as a result saves it."""
        data = self.spec.model_dump(by_alias=True, exclude_none=True)
        data["engine"] = self.engine
        if self.ends_with_profile:
            data["stop"]["iterations"] = "profile"
        files = {
            name.partition(".")[0] + _case_suffix(file): file.content
            for name, file in self.loaded_cases.items()
        }
        if self.case:
            data["network"]["case"] = name = "case" + _case_suffix(self.case)
            files[name] = self.case.content
        for at, file in enumerate(self.profiles):
            name = _numbered("profile", at, file)
            as_list(data["load_profile"])[at]["file"], files[name] = name, file.content
        if books := {
            _numbered("order_book", *each): each[1] for each in enumerate(self.order_book)
        }:
            data["order_book"]["file"] = [*books] if len(books) > 1 else next(iter(books))
            files |= {name: file.content for name, file in books.items()}
        for generator in () if self.case or self.order_book else data["generators"]:
            maximum = {} if "steps" in generator.get("cost", {}) else {"max": np.inf}
            generator |= {"min": 0.0, **maximum, "online": True} | generator
        data.pop(BEFORE, None)
        if self.reference:
            data["market"]["reference_price"] = f"{REFERENCE_FOLDER}/{SCENARIO}"
            files |= self.reference.saved_in(REFERENCE_FOLDER)
        if self.before:
            data[BEFORE] = f"{BEFORE_FOLDER}/{SCENARIO}"
            files |= self.before.saved_in(BEFORE_FOLDER)
        return SavedScenario(data, files)

    def saved_in(self, folder: str) -> dict[str, bytes]:
        return {f"{folder}/{name}": content for name, content in self.saved.items()}


def _numbered(stem: str, position: int, file: File) -> str:
    """Name a result's copy of one of several files."""
    return f"{stem}{f'_{position + 1}' if position else ''}{suffix_of(file)}"


def _case_suffix(file: File) -> str:
    return "." + file.name.lower().rpartition(".")[2]


def as_yaml(data: dict[str, Any]) -> bytes:
    style: dict[str, Any] = {"allow_unicode": True, "default_flow_style": None, "width": 100}
    return yaml.safe_dump(data, sort_keys=False, **style).encode()

"""A scenario's top-level keys. Validation, the JSON Schema and the manual's check start here."""

import math
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Field,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from bidadj.clearing.engines.choice import EngineName
from bidadj.formats.table_keys import InTime, Profiles, ProfileSpec
from bidadj.game import strategies  # noqa: F401  (importing a kind offers it)
from bidadj.game.load_noise import LoadNoise
from bidadj.game.parameters import (
    AnyKind,
    Count,
    Name,
    Names,
    NonNegative,
    Number,
    OrByHour,
    Parameters,
    added_later,
    as_list,
)
from bidadj.game.rule.disturbances import Disturbance
from bidadj.game.rule.initial_bids import AtCapacity, InitialBids
from bidadj.game.rule.stepsizes import Implicit
from bidadj.game.strategies.strategy import Strategy
from bidadj.scenario.schema.design import FirmContracts, ZonesSpec
from bidadj.scenario.schema.fuels import FuelSpec
from bidadj.scenario.schema.grid import AnyStepsize, EventSpec, GeneratorSpec, NetworkSpec
from bidadj.scenario.schema.market import DemandSpec, MarketSpec
from bidadj.scenario.schema.order_book import OrderBookKeys
from bidadj.scenario.schema.storage import HorizonSpec, StoreSpec
from bidadj.scenario.schema.study import EquilibriumSpec, Expectations, Repeats, SweepSpec

TableFormat = Literal["csv", "parquet"]
AnyDisturbance = Annotated[Disturbance, AnyKind()]
TO_THE_PROFILES_END = 0  # in place of stop.iterations, until the profile is read


def _count_or_profile(value: Any, as_count: ValidatorFunctionWrapHandler) -> int:
    return TO_THE_PROFILES_END if value == "profile" else as_count(value)


class StopSpec(Parameters):
    iterations: Annotated[
        Count, WrapValidator(_count_or_profile, json_schema_input_type=Count | Literal["profile"])
    ] = 2000
    """The most iterations to play; or profile, to play to the profile's end."""
    bid_change: NonNegative | None = None
    """Stop once ‖b(k+1) − b(k)‖ is at most this."""
    relative_gap: NonNegative | None = None
    """Stop once the relative gap is at most this."""
    greedy_steady: Count | None = None
    """Stop once no learner's favourite offer, in any state, has changed for so many iterations."""


class UnitsSpec(Parameters):
    """They only label figures. A case has MW, $/MWh and $/h by default."""

    power: str | None = None
    """Of outputs and loads."""
    price: str | None = None
    """Of bids and prices."""
    money: str | None = None
    """Of costs and payments."""


class OutputSpec(Parameters):
    format: TableFormat = "csv"
    """The format of the tables."""
    every: Count = 1
    """Keep iteration 1, every Nth and the last."""
    prices: bool = False
    """Write each generator's price and revenue, also when it is paid as bid."""
    stretches: bool = True
    """Give every period's whole optimum in the summary. The stretches table is written anyway."""
    units: UnitsSpec | None = None


class Spec(Parameters):
    """A bidadj scenario."""

    version: int = Field(1, ge=1, le=1)
    """The version of this format."""
    name: Name
    """By default the file's stem."""
    extends: str | None = None
    """A scenario to start from. Mappings merge, and lists replace."""
    seed: int = Field(0, ge=0, lt=2**62)
    """Every random stream derives from it."""
    network: NetworkSpec = Field(default_factory=NetworkSpec)
    market: MarketSpec = Field(default_factory=MarketSpec)
    loads: dict[Name, OrByHour[Number, Number]] = Field(default_factory=dict)
    """The load at each bus, or a list with each hour's. A negative one is an injection."""
    demand: dict[Name, DemandSpec] = Field(default_factory=dict)
    """A demand curve at each of some buses, beside any fixed load."""
    firms: dict[Name, Names] = Field(default_factory=dict)
    """Each firm's generators, or null to remove it. A generator in none is a firm of its own."""
    firms_before: dict[Name, Names] | None = None
    """In place of scenario_before: the firms before a merger that changes nothing else."""
    scenario_before: str | None = added_later()
    """The scenario before a merger. By default it is the one that this extends with new firms."""
    zones: ZonesSpec = added_later()
    """Each zone's buses, for the zonal settlement; or areas, for a case's own."""
    contracts: dict[Name, FirmContracts] | None = added_later()
    """Each of some firms' contract, or a list of them, or null. * stands for every other seller."""
    fuels: dict[Name, FuelSpec] | None = added_later()
    """Each fuel's price and emissions, for the generators that name it."""
    variants: dict[Name, dict[str, Any]] | None = added_later()
    """Named sets of changes. --set variant=NAME makes one, and --vary variant=all each in turn."""
    generators: list[GeneratorSpec] = Field(default_factory=list)
    """The generators, or changes to a case's generators."""
    storage: list[StoreSpec] | None = added_later()
    """Batteries and dams, which link the periods."""
    horizon: HorizonSpec | None = added_later()
    """The windows in which linked periods are cleared. By default, hours typed as lists are one."""
    initial_bids: Annotated[InitialBids, AnyKind()] = Field(default_factory=AtCapacity)
    """For generators that state no initial_bid."""
    stepsize: AnyStepsize = Field(default_factory=Implicit)
    """For generators that state no stepsize."""
    disturbance: Annotated[
        list[AnyDisturbance],
        BeforeValidator(
            as_list, json_schema_input_type=list[AnyDisturbance] | AnyDisturbance | None
        ),
    ] = Field(default_factory=list)
    """One disturbance, or a list of them that add up."""
    strategies: list[Annotated[Strategy, AnyKind()]] = Field(default_factory=list)
    """Whoever is not named follows the rule."""
    events: list[EventSpec] = Field(default_factory=list)
    """Changes to the market during the run."""
    load_profile: Profiles = None
    """A table with a row for each time; or a list of them, joined on the first one's times."""
    order_book: OrderBookKeys | None = added_later()
    load_noise: Annotated[LoadNoise, AnyKind()] | None = None
    """New random loads in each iteration."""
    stop: StopSpec = Field(default_factory=StopSpec)
    engine: EngineName = "auto"
    """What clears the ISO's problem; auto picks the fastest that applies."""
    output: OutputSpec = Field(default_factory=OutputSpec)
    expect: Expectations = Field(default_factory=dict)
    """What every run must show. Keys are paths in summary.json."""
    expect_as_written: Expectations = Field(default_factory=dict)
    """Like expect, but dropped when the scenario is extended, overridden or swept."""
    repeats: Repeats | None = None
    """It too is dropped when the scenario is extended, overridden or swept."""
    equilibrium: EquilibriumSpec | None = None
    sweep: SweepSpec = Field(default_factory=SweepSpec)

    @property
    def profiles(self) -> list[ProfileSpec]:
        return as_list(self.load_profile)

    @property
    def stores(self) -> list[StoreSpec]:
        return self.storage or []

    @property
    def is_linked(self) -> bool:
        """Whether a store or a ramp links its periods."""
        return bool(self.stores) or any(min(it.ramps) < math.inf for it in self.generators)

    @property
    def timed_files(self) -> list[InTime]:
        """The first says when the rows are, and for how many iterations each holds."""
        return [*as_list(self.order_book), *self.profiles]

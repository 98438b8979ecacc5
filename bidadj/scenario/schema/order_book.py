"""The scenario's keys for an order book, with its units' true costs."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from bidadj.formats.table_keys import OrderBookSpec
from bidadj.game.parameters import Name, Number, added_later
from bidadj.scenario.schema.fuels import FuelKeys


class UnitCostSpec(FuelKeys):
    cost: Number | None = None
    """Of each unit of output, beside any fuel and carbon."""

    @model_validator(mode="after")
    def _has_a_cost(self) -> Self:
        if self.cost is None and self.fuel is None and self.fuel_price is None:
            raise ValueError("has no cost. Give one, even if it is 0; or a fuel and a heat rate")
        return self


def _spelt_out(cost: Any) -> Any:
    return cost if isinstance(cost, dict) else {"cost": cost}


AnyUnitCost = Annotated[
    UnitCostSpec, BeforeValidator(_spelt_out, json_schema_input_type=UnitCostSpec | float)
]


class OrderBookKeys(OrderBookSpec):
    """Real offers. But for `bidadj markups`, they stand for costs and values."""

    costs: dict[Name, AnyUnitCost] | None = added_later()
    """Each unit's true cost, for `bidadj markups`; or a table of them."""
    own_purchases: bool | None = added_later()
    """Whether a seller's bids to buy are its own. By default they are in studies of its power."""

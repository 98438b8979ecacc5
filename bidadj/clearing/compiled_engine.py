"""The compiled engines: compiled code tries first, and a general solver has the last word."""

from abc import abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bidadj.clearing.engine import (
    Engine,
    find_impacts,
    set_loads,
    set_shapes,
    try_to_clear,
    try_to_price,
)
from bidadj.model.arrays import Vector
from bidadj.model.compiled import compiled_for_own_arrays
from bidadj.model.market import System
from bidadj.model.offers import BID, Offers
from bidadj.model.references import by_reference

if TYPE_CHECKING:
    from bidadj.clearing.price_impacts import Impacts


class CompiledEngine(Engine):
    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.state = self._new_state(system)
        self._is_by_authority = False

    @abstractmethod
    def _new_state(self, system: System) -> Any: ...

    def clear(self, offers: Offers, loads: Vector | None = None) -> Vector:
        allocation = self.clear_if_sure(offers, loads)
        return self._hand_over() if allocation is None else allocation

    def clear_if_sure(self, offers: Offers, loads: Vector | None = None) -> Vector | None:
        """By compiled code alone."""
        allocation, loads = np.empty(offers.shape[1]), self.system.loads if loads is None else loads
        self._last = np.array(offers, dtype=float, order="C"), np.array(loads, dtype=float)
        self._is_by_authority = not _clear(self.state, *self._last, allocation)
        return None if self._is_by_authority else allocation

    def _hand_over(self) -> Vector:
        self.handed_over += 1
        return self._authority.clear(*self._last)

    def prices(self) -> Vector:
        prices = np.empty(len(self.system.loads))
        if not self._is_by_authority:
            if _price(self.state, prices):
                return prices
            self._hand_over()  # the right prices are the same, whichever optimum it finds
        return self._authority.prices()

    def find_impacts(self, impacts: "Impacts") -> None:
        if self._is_by_authority:
            self._authority.find_impacts(impacts)
        else:
            _find_impacts(self.state, impacts)

    @cached_property
    def _authority(self) -> Engine:
        from bidadj.clearing.reference import ReferenceEngine

        return ReferenceEngine(self.system)


@compiled_for_own_arrays
def _find_impacts(state: Any, impacts: "Impacts") -> None:
    find_impacts(by_reference(state), by_reference(impacts))


@compiled_for_own_arrays
def _clear(state: Any, offers: Offers, loads: Vector, allocation: Vector) -> bool:
    state = by_reference(state)
    set_loads(state, loads)
    set_shapes(state, offers)
    return try_to_clear(state, offers[BID], allocation)


@compiled_for_own_arrays
def _price(state: Any, prices: Vector) -> bool:
    return try_to_price(by_reference(state), prices)

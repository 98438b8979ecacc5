"""The compiled engines: compiled code tries first, and a general solver has the last word."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from bidadj.clearing.engine import Engine, set_loads, try_to_clear, try_to_price
from bidadj.model.arrays import Vector
from bidadj.model.compiled import compiled_for_own_arrays
from bidadj.model.market import System


class CompiledEngine(Engine):
    def __init__(self, system: System) -> None:
        self._system, self.state = system, self._new_state(system)
        self._is_by_authority = False

    @abstractmethod
    def _new_state(self, system: System) -> Any: ...

    def clear(self, bids: Vector, loads: Vector | None = None) -> Vector:
        allocation, loads = np.empty(len(bids)), self._system.loads if loads is None else loads
        self._last = np.array(bids, dtype=float), np.array(loads, dtype=float)
        self._is_by_authority = not _clear(self.state, *self._last, allocation)
        return self._hand_over() if self._is_by_authority else allocation

    def _hand_over(self) -> Vector:
        self.handed_over += 1
        return self._authority.clear(*self._last)

    def prices(self) -> Vector:
        prices = np.empty(len(self._system.loads))
        if not self._is_by_authority:
            if _price(self.state, prices):
                return prices
            self._hand_over()  # the right prices are the same, whichever optimum it finds
        return self._authority.prices()

    @cached_property
    def _authority(self) -> Engine:
        from bidadj.clearing.highs import HighsEngine
        from bidadj.clearing.reference import ReferenceEngine

        is_for_highs = self._system.network.model == "dc" and not self._system.slopes.size
        return (HighsEngine if is_for_highs else ReferenceEngine)(self._system)


@compiled_for_own_arrays
def _clear(state: Any, bids: Vector, loads: Vector, allocation: Vector) -> bool:
    set_loads(state, loads)
    return try_to_clear(state, bids, allocation)


@compiled_for_own_arrays
def _price(state: Any, prices: Vector) -> bool:
    return try_to_price(state, prices)

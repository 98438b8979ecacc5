"""The compiled engines: compiled code tries first, and a general solver has the last word."""

from abc import abstractmethod
from functools import cached_property
from typing import Any, ClassVar

from bidadj.clearing.engines.clearing import (
    CLEAR,
    FIND_IMPACTS,
    NEW_LOADS,
    NEW_SLOPES_AND_CAPACITIES,
    PRICE,
    Impacts,
    new_clearing,
)
from bidadj.clearing.engines.engine import Engine
from bidadj.jit.compiling import EntryPoint
from bidadj.jit.pinning import Pinned
from bidadj.model.arrays import Vector
from bidadj.model.offers import Offers
from bidadj.model.system import System


class CompiledEngine(Engine):
    entry_point: ClassVar[EntryPoint]

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.state = self._new_state(system)
        self.pinned, self._last = Pinned(self.state), Pinned(new_clearing(system))
        self._is_by_fallback = False

    @abstractmethod
    def _new_state(self, system: System) -> Any:
        """A NamedTuple of arrays, for which the steps of `clearing.py` are registered."""

    def clear(self, offers: Offers, loads: Vector | None = None) -> Vector:
        allocation = self.clear_if_sure(offers, loads)
        return self._hand_over() if allocation is None else allocation

    def clear_if_sure(self, offers: Offers, loads: Vector | None = None) -> Vector | None:
        """Clear by compiled code alone, or return None."""
        last, tasks = self._last.state, NEW_LOADS | NEW_SLOPES_AND_CAPACITIES | CLEAR
        last.offers[:] = offers
        last.loads[:] = self.system.loads if loads is None else loads
        self._is_by_fallback = not self.entry_point(self.pinned, self._last, tasks)
        return None if self._is_by_fallback else last.allocation.copy()

    def _hand_over(self) -> Vector:
        self.handed_over += 1
        return self._fallback.clear(self._last.state.offers.copy(), self._last.state.loads.copy())

    def prices(self) -> Vector:
        if not self._is_by_fallback:
            if self.entry_point(self.pinned, self._last, PRICE):
                return self._last.state.prices.copy()
            self._hand_over()  # the right prices are the same, whichever optimum it finds
        return self._fallback.prices()

    def find_impacts(self, impacts: Impacts) -> None:
        if self._is_by_fallback:
            self._fallback.find_impacts(impacts)
        else:
            clearing = Pinned(self._last.state._replace(impacts=impacts))
            self.entry_point(self.pinned, clearing, FIND_IMPACTS)

    @cached_property
    def _fallback(self) -> Engine:
        from bidadj.clearing.engines.reference import ReferenceEngine

        return ReferenceEngine(self.system)

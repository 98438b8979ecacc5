"""Buses and the lines between them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bidadj.model.arrays import EqualByValue, Indices, Mask, Vector

NetworkModel = Literal["transport", "dc"]


@dataclass(frozen=True, eq=False)
class Network(EqualByValue):
    """Each line carries a flow from its source to its target, between `lower` and `upper`.

    The `dc` model adds: reactance · flow = source angle − target angle − shift. The ISO sets the
    flow of a DC line, so that law does not hold it.
    """

    model: NetworkModel
    buses: tuple[str, ...]
    lines: tuple[str, ...]
    sources: Indices
    targets: Indices
    lower: Vector
    upper: Vector
    reactance: Vector
    shift: Vector
    is_dc_line: Mask  # only under the dc model, and with no reactance

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """Lines by buses: +1 at a line's source and −1 at its target."""
        count = len(self.lines)
        signs = np.repeat([1.0, -1.0], count)
        places = np.tile(np.arange(count), 2), np.concatenate([self.sources, self.targets])
        return sparse.csr_array((signs, places), shape=(count, len(self.buses)))

    @cached_property
    def islands(self) -> Indices:
        """For each bus, the number of the connected part that holds it."""
        return connected_components(self.incidence.T @ self.incidence, directed=False)[1]

    @cached_property
    def synchronous_areas(self) -> Indices:
        """Likewise, but with no DC line counted as a connection."""
        return self._islands_without(self.is_dc_line)

    @cached_property
    def trading_islands(self) -> Indices:
        """Likewise, but with no line counted that can carry nothing."""
        return self._islands_without((self.lower == 0) & (self.upper == 0))

    def _islands_without(self, lines: Mask) -> Indices:
        if not lines.any():
            return self.islands
        joining = self.incidence[np.flatnonzero(~lines)]
        return connected_components(joining.T @ joining, directed=False)[1]

    @cached_property
    def references(self) -> Indices:
        """The first bus of each synchronous area, whose angle is zero."""
        return np.unique(self.synchronous_areas, return_index=True)[1]

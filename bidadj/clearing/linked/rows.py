"""Every row of a linked market's programme, of which a solver needs only a few at a time.

The variables are the columns' outputs, then the links' own, and then the flows that no voltage law
fixes. The rows are each area's balance, then the links, and then each line's flow by its PTDFs.
Under the transport model each bus is an area, and each flow a variable.
"""

import numpy as np
from scipy import sparse

from bidadj.clearing.network.power_flow import factorise
from bidadj.errors import InputError
from bidadj.model.arrays import Indices, Vector
from bidadj.model.system import System
from bidadj.model.tolerances import DUST

Entries = tuple[Indices, Vector]  # of one sparse row


class LinkedRows:
    """It serves every system that `fits`: one that differs only in its limits and its loads."""

    def __init__(self, system: System) -> None:
        assert system.links is not None
        network, layout = system.network, system.links.layout
        self._system, buses = system, len(network.buses)
        self._power_flow = factorise(network) if network.model == "dc" else None
        if self._power_flow:
            self.free, areas = self._power_flow.free, network.synchronous_areas
        elif network.model == "dc":
            raise InputError(
                "the network's reactances cancel around a loop, so its flows do not follow from "
                "the outputs, as they must with a store or a ramp. Change one reactance a little."
            )
        else:
            self.free, areas = np.arange(len(network.lines)), np.arange(buses)
        own = layout.on_own.shape[1]
        self.outputs, self.own = slice(system.columns), slice(system.columns, system.columns + own)
        self.free_flows = slice(system.columns + own, None)
        self._injections = sparse.hstack(
            [system.placement, sparse.csr_array((buses, own)), -network.incidence[self.free].T],
            format="csr",
        )
        self._areas = sparse.csr_array((np.ones(buses), (areas, np.arange(buses))))
        no_flows = sparse.csr_array((len(layout.unit_of_row), len(self.free)))
        links = sparse.hstack([system.links.on_columns, layout.on_own, no_flows], format="csr")
        self._written = sparse.vstack([self._areas @ self._injections, links], format="csr")
        self.first_link, self.first_line = self._areas.shape[0], self._written.shape[0]
        self._lines: dict[int, tuple[Entries, Entries]] = {}  # by bus, and by variable

    def fits(self, system: System) -> bool:
        own, links = self._system, system.links
        assert own.links is not None
        return (
            links is not None
            and links.shape == own.links.shape
            and system.network == own.network
            and np.array_equal(system.buses, own.buses)
            and np.array_equal(links.unit_of_column, own.links.unit_of_column)
        )

    def variable_limits(self, system: System) -> tuple[Vector, Vector]:
        assert system.links is not None
        network, (least, most) = system.network, system.links.own_limits
        return (
            np.concatenate([system.minimum, least, network.lower[self.free]]),
            np.concatenate([system.maximum, most, network.upper[self.free]]),
        )

    def limits(self, system: System) -> tuple[Vector, Vector]:
        """Return every row's. A line's are less what the loads alone put through it."""
        assert system.links is not None
        loads, (lower, upper) = self._areas @ system.loads, system.links.row_limits
        least = most = np.zeros(0)
        if self._power_flow:
            base = self._power_flow.flows(-system.loads)
            least, most = system.network.lower - base, system.network.upper - base
            least[self.free], most[self.free] = -np.inf, np.inf
        return np.concatenate([loads, lower, least]), np.concatenate([loads, upper, most])

    def values(self, variables: Vector) -> Vector:
        """Return every row's value. The lines' come from a power flow."""
        flows = np.zeros(0)
        if self._power_flow:
            flows = self._power_flow.responses((self._injections @ variables)[:, None])[:, 0]
        return np.concatenate([self._written @ variables, flows])

    def flows(self, variables: Vector, loads: Vector) -> Vector:
        flows = np.zeros(len(self._system.network.lines))
        if self._power_flow:
            flows = self._power_flow.flows(self._injections @ variables - loads)
        flows[self.free] = variables[self.free_flows]
        return flows

    def matrix(self, rows: Indices) -> sparse.csr_array:
        """Return these rows, by variable."""
        return self._picked(self._written, rows, part=1)

    def on_buses(self, rows: Indices) -> sparse.csr_array:
        """Return how each of these rows weighs the buses' loads. Their duals so give the prices."""
        of_the_links = sparse.csr_array((self.first_line - self.first_link, self._areas.shape[1]))
        return self._picked(sparse.vstack([self._areas, of_the_links], format="csr"), rows, part=0)

    def _picked(self, written: sparse.csr_array, rows: Indices, part: int) -> sparse.csr_array:
        is_a_line = rows >= self.first_line
        if not is_a_line.any():
            return written[rows]
        lines = [self._line(line)[part] for line in (rows[is_a_line] - self.first_line).tolist()]
        places, weights = map(np.concatenate, zip(*lines, strict=True))
        ends = np.cumsum([0, *(len(each) for each, _ in lines)])
        of_lines = sparse.csr_array((weights, places, ends), (len(lines), written.shape[1]))
        positions = np.where(is_a_line, self.first_line + np.cumsum(is_a_line) - 1, rows)
        return sparse.vstack([written, of_lines], format="csr")[positions]

    def _line(self, line: int) -> tuple[Entries, Entries]:
        if line not in self._lines:
            assert self._power_flow is not None
            factors = self._power_flow.distribution_factors(line)
            self._lines[line] = _entries(factors), _entries(factors @ self._injections)
        return self._lines[line]


def _entries(row: Vector) -> Entries:
    places = np.flatnonzero(np.abs(row) > DUST)
    return places, row[places]

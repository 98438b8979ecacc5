"""Each unit's lost opportunity: its best profit at the prices paid, less its profit.

Prices support each window's dispatch, so only a store, or a unit whose ramp can bind, may have one.
It comes of rolling windows, whose later prices are not those that an earlier one foresaw.
"""

import math
from collections.abc import Iterator

import numpy as np

from bidadj.analysis.surpluses import outputs_in
from bidadj.clearing.linked.price_taker import UnitOverTime, best_outputs
from bidadj.errors import SolverError
from bidadj.model.arrays import Indices, Vector, by_name
from bidadj.model.costs import Costs
from bidadj.model.tolerances import ROUNDING
from bidadj.scenario.timeline.timeline import Timeline
from bidadj.studies.findings import Findings
from bidadj.studies.opf.linked import details_in


def lost_opportunities(findings: Findings) -> dict[str, float]:
    """It is NaN where the best profit has no limit."""
    timeline, units = findings.scenario.timeline, findings.first.stretch.market.units
    lost, bound = np.zeros(len(units)), _units_that_can_be_bound(timeline)
    prices = np.nan_to_num([each.price[bound] for each in details_in(findings)])
    outputs = np.array([outputs_in(each)[bound] for each in findings.surpluses()])
    for at, unit in enumerate(_over_time(timeline, bound)):
        lost[bound[at]] = _lost_opportunity(unit, prices[:, at], outputs[:, at] * timeline.lengths)
    return by_name(units.names, lost)


def _lost_opportunity(unit: UnitOverTime, prices: Vector, outputs: Vector) -> float:
    try:
        lost = unit.profit(prices, best_outputs(unit, prices)) - unit.profit(prices, outputs)
    except SolverError:
        return math.nan
    return lost if lost > ROUNDING * (np.abs(prices) @ np.abs(outputs) + 1) else 0.0


def _units_that_can_be_bound(timeline: Timeline) -> Indices:
    """Leave out each unit whose ramp is enough to cross all its range in the shortest period."""
    assert timeline.linking is not None
    ramps = timeline.linking.ramps
    least, most = np.array([ramps.before, ramps.before])
    for position in range(len(timeline)):
        units = timeline.market(position).units
        least, most = (
            np.fmin(least, units.minimum[ramps.unit]),
            np.fmax(most, units.maximum[ramps.unit]),
        )
    can_bind = np.minimum(ramps.up, ramps.down) * timeline.lengths.min() < most - least
    return np.union1d(timeline.linking.stores.unit, ramps.unit[can_bind])


def _over_time(timeline: Timeline, which: Indices) -> Iterator[UnitOverTime]:
    linking, hours = timeline.linking, timeline.lengths
    assert linking is not None
    costs, limits = [], np.zeros((2, len(timeline), len(which)))
    for position in range(len(timeline) if which.size else 0):
        units = timeline.market(position).units
        costs.append(units.costs.select(which))
        limits[:, position] = units.minimum[which], units.maximum[which]
    joined = Costs.joined(costs) if costs else None
    for at, unit in enumerate(which.tolist()):
        assert joined is not None
        own = joined.select(np.arange(len(timeline)) * len(which) + at).over(hours)
        inflows = timeline.inflows[:, linking.stores.unit == unit]
        minimum, maximum = limits[:, :, at] * hours
        yield UnitOverTime(own, minimum, maximum, linking.of_only(unit), hours, inflows)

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
from bidadj.model.arrays import Vector, by_name
from bidadj.model.costs import Costs
from bidadj.model.links import Linking
from bidadj.model.tolerances import ROUNDING
from bidadj.scenario.timeline.timeline import Timeline
from bidadj.studies.findings import Findings
from bidadj.studies.opf.linked import details_in


def lost_opportunities(findings: Findings) -> dict[str, float]:
    """It is NaN where the best profit has no limit."""
    timeline, units = findings.scenario.timeline, findings.first.stretch.market.units
    assert timeline.linking is not None
    lost, bound = np.zeros(len(units)), timeline.linking.linked_units
    prices = np.nan_to_num([each.price[bound] for each in details_in(findings)])
    outputs = np.array([outputs_in(each)[bound] for each in findings.surpluses()])
    for at, unit in enumerate(_over_time(timeline, timeline.linking)):
        lost[bound[at]] = _lost_opportunity(unit, prices[:, at], outputs[:, at] * timeline.lengths)
    return by_name(units.names, lost)


def _lost_opportunity(unit: UnitOverTime, prices: Vector, outputs: Vector) -> float:
    try:
        lost = unit.profit(prices, best_outputs(unit, prices)) - unit.profit(prices, outputs)
    except SolverError:
        return math.nan
    return lost if lost > ROUNDING * (np.abs(prices) @ np.abs(outputs) + 1) else 0.0


def _over_time(timeline: Timeline, linking: Linking) -> Iterator[UnitOverTime]:
    """Yield each linked unit's costs and limits, in every period."""
    which, hours = linking.linked_units, timeline.lengths
    costs, limits = [], np.zeros((2, len(timeline), len(which)))
    for position in range(len(timeline)):
        units = timeline.market(position).units
        costs.append(units.costs.select(which))
        limits[:, position] = units.minimum[which], units.maximum[which]
    joined = Costs.joined(costs)
    for at, unit in enumerate(which.tolist()):
        own = joined.select(np.arange(len(timeline)) * len(which) + at).over(hours)
        inflows = timeline.inflows[:, linking.stores.unit == unit]
        minimum, maximum = limits[:, :, at] * hours
        yield UnitOverTime(own, minimum, maximum, linking.of_only(unit), hours, inflows)

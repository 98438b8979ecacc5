"""A market as DataFrames, in the form that `load` takes."""

from typing import Any

import numpy as np
import pandas as pd

from bidadj.errors import InputError
from bidadj.model.links import Linking
from bidadj.model.market import Market


def generator_frame(market: Market, linking: Linking | None) -> pd.DataFrame:
    """The costs include fuel, but no carbon price. Stores are no generators."""
    units, costs = market.units, market.units.costs_before_carbon
    is_piecewise = costs.is_piecewise
    columns: dict[str, Any] = {"bus": list(market.locations.values())}
    coefficients = {
        "a": costs.quadratic,
        "c": costs.linear,
        "constant": costs.constant,
    }
    columns |= {key: np.where(is_piecewise, np.nan, each) for key, each in coefficients.items()}
    if is_piecewise.any():
        columns["points"] = [
            _points(market, n) if each else None for n, each in enumerate(is_piecewise)
        ]
    columns |= {"min": units.minimum, "max": units.maximum, "online": units.online}
    if units.emissions.any():
        columns["emissions"] = units.emissions
    if linking and (ramps := linking.ramps):
        for key, values in (
            ("ramp_up", ramps.up),
            ("ramp_down", ramps.down),
            ("output_before", ramps.before),
        ):
            columns[key] = np.full(len(units), np.nan)
            columns[key][ramps.unit] = values
    frame = pd.DataFrame(columns, pd.Index(units.names, name="generator"))
    return frame[~units.is_store].copy()


def _points(market: Market, n: int) -> list[list[float]]:
    """Return a cost's kinks, and a point beyond each end of them."""
    cost, system = market.units.costs_before_carbon.select(np.array([n])), market.system
    kinks = cost.kinks[np.isfinite(cost.kinks)]
    first, last = system.minimum[n], system.maximum[n]
    first = first if -np.inf < first < kinks[0] else kinks[0] - system.power_unit
    last = last if kinks[-1] < last < np.inf else kinks[-1] + system.power_unit
    outputs = np.r_[first, kinks, last]
    return np.column_stack([outputs, cost.value(outputs)]).tolist()


def line_frame(market: Market, base_power: float) -> pd.DataFrame:
    """The last four columns are there only if some line needs them."""
    network, buses = market.network, np.array(market.network.buses, dtype=object)
    is_even = network.lower == -network.upper
    columns: dict[str, Any] = {"from": buses[network.sources], "to": buses[network.targets]}
    columns["limit"] = np.where(is_even, network.upper, np.inf)
    columns["reactance"] = network.reactance * base_power
    if not is_even.all():
        for key, bounds in (("min_flow", network.lower), ("max_flow", network.upper)):
            columns[key] = np.where(is_even | np.isinf(bounds), np.nan, bounds)
    if (is_shifted := network.shift != 0).any():
        if not network.reactance[is_shifted].all():
            raise InputError("a line with no reactance has a phase shift, which no table can hold.")
        columns["phase_flow"] = -network.shift / np.where(is_shifted, network.reactance, 1) + 0.0
    if network.is_dc_line.any():
        columns["dc"] = network.is_dc_line
    return pd.DataFrame(columns, pd.Index(network.lines, name="line"), copy=True)


def load_frame(market: Market) -> pd.DataFrame:
    buses = pd.Index(market.network.buses, name="bus")
    return pd.DataFrame({"load": market.loads}, buses, copy=True)

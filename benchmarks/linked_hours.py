"""RTS-GMLC with ramps and ten batteries: a further day, a rolling year, and a best schedule.

The case has no hours of its own, so the load, the wind and the sun are waves with noise. PyPSA is
timed only if it is installed.
"""

import importlib.util
import logging
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import yaml

import bidadj
from benchmarks.timing import IEEE9, Rows, command, duration, median_of, peak_megabytes, seconds
from bidadj.clearing.linked.optimum import LinkedOptimum, true_problem
from bidadj.clearing.linked.solver import LinkedSolver
from bidadj.clearing.linked.ties import evened
from bidadj.clearing.network.formulation import Formulation
from bidadj.model.horizon import Horizon
from bidadj.report.text.parts import span
from bidadj.scenario.scenario import Scenario
from bidadj.scenario.timeline.timeline import Timeline

RAMPS = {350: 240, 355: 248, 400: 1200}  # by capacity, in MW an hour, as in RTS-GMLC
SOLAR_FARMS, WIND_FARMS = range(97, 154), range(154, 158)  # among the case's generators
STORES_AT = (101, 106, 113, 118, 203, 213, 220, 303, 313, 318)
LARGE_BATTERY = {"name": "large", "bus": 313, "power": 300, "energy": 1200, "efficiency": 0.85}
DAYS_TIMED = 15
Clear = Callable[[Horizon], tuple[float, float]]  # gives the seconds that count, and the cost


def _scenario_file(folder: Path, days: int, seed: int = 0) -> Path:
    network = {"case": "case_RTS_GMLC", "minimum_outputs": False}
    sizes = bidadj.load({"network": network}).generator_table["max"]
    hours, random = np.arange(24 * days), np.random.default_rng(seed)
    sun, season = np.sin((hours - 6) * np.pi / 12), np.sin(hours * np.pi / 8760)
    columns = {"scale": 0.45 + 0.2 * season + 0.1 * np.sin((hours - 10) * np.pi / 12)}
    for number in WIND_FARMS:
        gusts = np.convolve(random.normal(size=len(hours) + 23), np.ones(24) / 12, "valid")
        columns[f"g{number} availability"] = np.clip(0.35 + 0.7 * gusts, 0, 1)
    for number in SOLAR_FARMS:
        clouds = np.repeat(random.uniform(0.5, 0.9, days), 24)
        columns[f"g{number} availability"] = clouds * sun.clip(min=0)
    pd.DataFrame(columns).round(4).to_csv(folder / "hours.csv", index=False)
    store = {"power": 100, "energy": 400, "efficiency": 0.85}
    keys = {
        "network": network,
        "generators": [
            {"name": name, "ramp": RAMPS.get(size, 180)} for name, size in sizes.items()
        ],
        "storage": [{"name": f"battery{bus}", "bus": bus, **store} for bus in STORES_AT],
        "load_profile": {"file": "hours.csv", "hold": 1, "generators": "availability"},
        "market": {"settlement": "nodal"},
    }
    (path := folder / "linked.yaml").write_text(yaml.safe_dump(keys))
    return path


def _day(timeline: Timeline, day: int) -> Horizon:
    assert timeline.linking is not None
    own = slice(24 * day, 24 * day + 24)
    markets = [timeline.market(position) for position in range(len(timeline))[own]]
    return Horizon(markets, timeline.lengths[own], timeline.inflows[own], timeline.linking)


def _by_bidadj(is_in_full: bool) -> Clear:
    solver = LinkedSolver()

    def clear(horizon: Horizon) -> tuple[float, float]:
        problem, started = true_problem(horizon), time.perf_counter()
        cleared = solver.clear(problem)
        if is_in_full:
            _ = LinkedOptimum(horizon, *evened(cleared), len(horizon), False).prices
        taken = time.perf_counter() - started
        return taken, float(problem.costs.linear @ cleared.variables[cleared.rows.outputs])

    return clear


def _by_cvxpy(first: Horizon) -> Clear:
    """The same rows, with the loads and the maximums as parameters."""
    problem = true_problem(first)
    system, unit = problem.system, problem.system.power_unit
    loads, maximum = cp.Parameter(len(system.loads)), cp.Parameter(system.columns)
    grid = Formulation(replace(system, maximum=system.maximum + np.inf), loads, unit)
    outputs = grid.output.variable
    programme = cp.Problem(
        cp.Minimize(problem.costs.linear @ outputs), [*grid.constraints, outputs <= maximum]
    )

    def clear(horizon: Horizon) -> tuple[float, float]:
        own = true_problem(horizon).system
        loads.value, maximum.value = own.loads / unit, own.maximum / unit
        solve = partial(programme.solve, cp.HIGHS, warm_start=False)  # a warm start is slower
        return seconds(solve), unit * programme.value

    return clear


def _by_pypsa(horizon: Horizon) -> tuple[float, float]:
    """Each segment of cost is a generator. A unit with a ramp has a bus and a link of its own."""
    import pypsa

    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")  # of what PyPSA will change
    markets = [each.with_true_costs() for each in horizon.markets]
    book, network = markets[0].book, markets[0].network
    stores, ramps = horizon.linking.stores, horizon.linking.ramps
    n, buses = pypsa.Network(), np.array(network.buses, dtype=object)
    n.set_snapshots(range(len(horizon)))
    n.add("Bus", buses)
    ends = {"bus0": buses[network.sources], "bus1": buses[network.targets]}
    n.add("Line", list(network.lines), **ends, x=network.reactance, s_nom=network.upper)
    n.add("Load", buses, bus=buses, p_set=np.array([each.loads for each in markets]))
    at_bus, sizes = buses[book.units.buses], book.units.maximum[ramps.unit]
    own = [f"{unit} alone" for unit in ramps.unit]
    n.add("Bus", own)
    limits = {"ramp_limit_up": ramps.up / sizes, "ramp_limit_down": ramps.down / sizes}
    n.add("Link", own, bus0=own, bus1=at_bus[ramps.unit], p_nom=sizes, **limits)
    at_bus[ramps.unit], sells = own, np.flatnonzero(~book.units.is_store[book.unit])
    n.add(
        "Generator",
        [f"segment {column}" for column in sells],
        bus=at_bus[book.unit[sells]],
        p_nom=1,
        p_max_pu=np.array([each.book.maximum[sells] for each in markets]),
        marginal_cost=book.costs.linear[sells],
    )
    n.add(
        "StorageUnit",
        [f"store {unit}" for unit in stores.unit],
        bus=at_bus[stores.unit],
        p_nom=stores.discharging_power,
        max_hours=stores.energy / stores.discharging_power,
        efficiency_store=stores.charging_efficiency,
        efficiency_dispatch=stores.discharging_efficiency,
    )
    return seconds(lambda: n.optimize(log_to_console=False, progress=False)), n.objective


def measure_days() -> Rows:
    yield [
        "a further day of RTS-GMLC",
        "time",
        "against the first row",
        "greatest difference in cost",
    ]
    with tempfile.TemporaryDirectory() as folder:
        timeline = bidadj.load(_scenario_file(Path(folder), DAYS_TIMED + 1)).timeline
    days = [_day(timeline, day) for day in range(DAYS_TIMED + 1)]
    ways = {
        "bidadj: a certified dispatch and prices": _by_bidadj(is_in_full=False),
        "with the evenest dispatch and the ranges of prices": _by_bidadj(is_in_full=True),
        "parametrised cvxpy, with HiGHS": _by_cvxpy(days[0]),
    }
    if importlib.util.find_spec("pypsa"):
        ways["PyPSA's `optimize`, with HiGHS"] = _by_pypsa
    by_day = np.array([[clear(day) for clear in ways.values()] for day in days])[1:]
    times, costs = np.median(by_day[:, :, 0], axis=0), by_day[:, :, 1]
    differences = np.abs(costs / costs[:, :1] - 1).max(axis=0)
    for what, taken, difference in zip(ways, times, differences, strict=True):
        yield [what, duration(taken), f"{taken / times[0]:.1f}×", f"{difference:.0e}"]


def measure_year() -> Rows:
    yield ["days, in rolling windows", "`bidadj opf`", "against `opf` of ieee9", "peak memory"]
    for days in (30, 183, 366):
        with tempfile.TemporaryDirectory() as folder:
            path = _scenario_file(Path(folder), days)
            memory = peak_megabytes("opf", path)
            (start_up,) = median_of(5, partial(command, "opf", IEEE9))
            own = seconds(partial(command, "opf", path))
        yield [f"{days}", duration(own), f"{own / start_up:.1f}×", f"{memory:.0f} MB"]


def _with_a_large_battery(days: int, seed: int, has_linked_rivals: bool) -> Scenario:
    with tempfile.TemporaryDirectory() as folder:
        path = _scenario_file(Path(folder), days, seed)
        keys = yaml.safe_load(path.read_text())
        if not has_linked_rivals:
            keys |= {"generators": [], "storage": []}
        keys["storage"].append(LARGE_BATTERY)
        path.write_text(yaml.safe_dump(keys))
        return bidadj.load(path)


def measure_schedules() -> Rows:
    yield [
        "a battery's rivals",
        "a day",
        "in cvxpy solves of it",
        "its profit over the bound",
        "30 days, on one core",
        "on two",
    ]
    for rivals, has_linked_rivals in (("no link", False), ("ramps and ten batteries", True)):
        study, times, shares = partial(bidadj.market_power, firms=["large"], jobs=1), [], []
        for seed in range(DAYS_TIMED):
            scenario = _with_a_large_battery(1, seed, has_linked_rivals)
            by_cvxpy = _by_cvxpy(day := _day(scenario.timeline, 0))
            by_cvxpy(day)  # which compiles it
            power = study(scenario).summary["firms"]["large"]
            if power["upper_bound"]:
                shares.append(power["best_profit"] / power["upper_bound"])
            times.append([seconds(partial(study, scenario)), by_cvxpy(day)[0]])
        own, baseline = np.median(times, axis=0)
        month = _with_a_large_battery(30, 0, has_linked_rivals)
        longer = [seconds(partial(study, month, jobs=jobs)) for jobs in (1, 2)]
        yield [
            rivals,
            duration(own),
            f"{own / baseline:.1f}",
            span(100 * min(shares), 100 * max(shares), 3) + "%",
            *(f"{duration(each)}, or {each / own:.0f} days" for each in longer),
        ]

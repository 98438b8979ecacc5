"""Days with a store or a ramp: some that can be worked by hand, and random ones."""

import contextlib

import numpy as np
import pandas as pd
import yaml
from markets import HOURS, linked_market
from support import one_bus

import bidadj

NINETY = {"charge": 0.9, "discharge": 0.9}


def unit(name, most, cost, **keys):
    return {"name": name, "max": most, "cost": {"c": cost}} | keys


def battery(power=30, energy=50, **keys):
    return {
        "name": "battery",
        "bus": 1,
        "power": power,
        "energy": energy,
        "efficiency": NINETY,
    } | keys


def day(loads=(60, 95, 180, 90), store=None, **keys):
    units = unit("base", 100, 10), unit("mid", 60, 45), unit("peak", 100, 80)
    usual = {"storage": [battery(**store or {})], "market": {"settlement": "nodal"}}
    return one_bus(list(loads), *units, **usual | keys)


def ramped(loads=(100, 180, 170), **keys):
    return one_bus(list(loads), unit("coal", 200, 20, ramp=40), unit("gas", 100, 60), **keys)


def written(market, name="day.yaml"):
    with open(name, "w") as file:  # noqa: PTH123
        yaml.safe_dump(market, file)
    return name


def feasible_market(seed, is_plain=False, change=lambda market: market):
    random = np.random.default_rng(seed)
    while True:
        market = change(linked_market(random, is_plain))
        with contextlib.suppress(bidadj.InfeasibleError):
            if (found := bidadj.solve_opf(market)).summary["complete"]:
                return market, found


def with_lengths(market, minutes, repeats=1):
    """The same market from a profile, whose rows are so long. Each hour may be repeated."""

    def repeated(value):
        if isinstance(value, dict):
            return {
                key: each if key in ("steps", "points") else repeated(each)
                for key, each in value.items()
            }
        return np.repeat(value, repeats).tolist() if isinstance(value, list) else value

    timed = {key: repeated(market[key]) for key in ("loads", "demand")}
    timed |= {key: [repeated(each) for each in market[key]] for key in ("generators", "storage")}
    profile = {
        "file": pd.DataFrame({"scale": np.ones(HOURS * repeats)}),
        "hold": 1,
        "minutes": minutes,
    }
    return market | timed | {"load_profile": profile}


def unlinked(market):
    units = [
        {k: v for k, v in it.items() if k not in ("ramp", "before")} for it in market["generators"]
    ]
    return {key: each for key, each in market.items() if key not in ("firms", "storage")} | {
        "generators": units
    }

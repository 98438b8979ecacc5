"""Which engine clears which network."""

import importlib
from typing import Literal

from bidadj.clearing.engines.engine import Engine
from bidadj.clearing.network.power_flow import factorise
from bidadj.model.system import System

EngineName = Literal["auto", "cvxpy", "merit", "simplex", "highs", "active_set"]
HOMES = {  # each is imported only if it plays
    "merit": ("merit", "MeritEngine"),
    "simplex": ("simplex", "SimplexEngine"),
    "highs": ("highs", "HighsEngine"),
    "active_set": ("active_set", "ActiveSetEngine"),
    "cvxpy": ("reference", "ReferenceEngine"),
}
HOME_FOR_LINKED_PERIODS = "linked", "LinkedEngine"


def engines_for(systems: list[System], has_slopes: bool = False) -> list[EngineName]:
    """The engines that can clear all these systems, the fastest first. Offers may add slopes."""
    is_transport = systems[0].network.model == "transport"
    if not is_transport and not all(factorise(system.network) for system in systems):
        return ["cvxpy"]  # reactances cancel around a loop, so the injections do not fix the flows
    networks = [system.network for system in systems]
    forces_flow = any((each.lower > 0).any() or (each.upper < 0).any() for each in networks)
    has_slopes = has_slopes or any(system.slopes.size for system in systems)
    if has_slopes or (is_transport and forces_flow):
        return ["active_set", "cvxpy"]
    return ["merit", "cvxpy"] if is_transport else ["simplex", "highs", "cvxpy"]


def choose_engine(
    name: EngineName, systems: list[System], has_slopes: bool = False
) -> type[Engine]:
    """The engine asked for, or under `auto` the fastest that can clear all these systems."""
    if systems[0].links:
        module, engine = HOME_FOR_LINKED_PERIODS
    else:
        module, engine = HOMES[engines_for(systems, has_slopes)[0] if name == "auto" else name]
    return getattr(importlib.import_module(f"bidadj.clearing.engines.{module}"), engine)

"""What every engine does, and the choice among them."""

from typing import ClassVar, Literal, Protocol

from bidadj.clearing.power_flow import factorise
from bidadj.model.arrays import Vector
from bidadj.model.market import System

EngineName = Literal["auto", "cvxpy", "merit", "highs"]


class Engine(Protocol):
    """Built once from a system, and never handed a cost."""

    name: ClassVar[str]

    def __init__(self, system: System) -> None: ...

    def clear(self, bids: Vector, loads: Vector | None = None) -> Vector:
        """A vertex that minimises Σ bid · allocation, for these loads or the system's own.

        Raises InfeasibleError if the loads cannot be served, and stays usable afterwards.
        """


def engines_for(systems: list[System]) -> list[EngineName]:
    """The engines that can clear all these systems, the fastest first."""
    if systems[0].network.model == "transport":
        return ["merit", "cvxpy"]
    if all(factorise(system.network) for system in systems):
        return ["highs", "cvxpy"]
    return ["cvxpy"]  # reactances cancel around a loop, so the injections do not fix the flows


def choose_engine(name: EngineName, systems: list[System]) -> type[Engine]:
    """The engine asked for, or under `auto` the fastest that can clear all these systems."""
    if name == "auto":
        name = engines_for(systems)[0]
    if name == "merit":
        from bidadj.clearing.merit import MeritEngine

        return MeritEngine
    if name == "highs":
        from bidadj.clearing.highs import HighsEngine

        return HighsEngine
    from bidadj.clearing.reference import ReferenceEngine

    return ReferenceEngine

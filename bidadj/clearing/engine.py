"""What every engine does, and the choice among them."""

from typing import ClassVar, Literal, Protocol

from bidadj.errors import InputError
from bidadj.model.arrays import Vector
from bidadj.model.market import System
from bidadj.model.network import NetworkModel

EngineName = Literal["auto", "cvxpy", "merit", "highs"]


class Engine(Protocol):
    """Built once from a system, and never handed a cost."""

    name: ClassVar[str]

    def __init__(self, system: System) -> None: ...

    def clear(self, bids: Vector, loads: Vector | None = None) -> Vector:
        """A vertex that minimises Σ bid · allocation, for these loads or the system's own.

        Raises InfeasibleError if the loads cannot be served, and stays usable afterwards.
        """


def engines_for(model: NetworkModel) -> list[EngineName]:
    return ["auto", "merit" if model == "transport" else "highs", "cvxpy"]


def choose_engine(name: EngineName, systems: list[System]) -> type[Engine]:
    """The engine asked for, or under `auto` the fastest that can clear all these systems."""
    model = systems[0].network.model
    if name != "cvxpy" and model == "transport":
        from bidadj.clearing.merit import MeritEngine

        return MeritEngine
    if name != "cvxpy":
        from bidadj.clearing.highs import HighsEngine
        from bidadj.clearing.power_flow import factorise

        if all(factorise(system.network) for system in systems):
            return HighsEngine
        if name == "highs":
            raise InputError(
                "the highs engine cannot clear this network: its reactances cancel around a loop, "
                "so the injections do not fix the flows. Use auto or cvxpy."
            )
    from bidadj.clearing.reference import ReferenceEngine

    return ReferenceEngine

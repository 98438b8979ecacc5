"""One clearing: what an engine is asked, where it writes its answer, and the steps that do it."""

from typing import Any, NamedTuple

import numpy as np

from bidadj.jit.compiling import step, step_by_state
from bidadj.jit.pinning import constant
from bidadj.model.arrays import Indices, Matrix, Vector
from bidadj.model.offers import BID, Offers
from bidadj.model.system import System

# What an engine can be asked to do, in the order in which it does so. Tasks combine with |.
NEW_LOADS, NEW_SLOPES_AND_CAPACITIES, BY_RAISED_BIDS, CLEAR, PRICE, FIND_IMPACTS = (
    1 << bit for bit in range(6)
)


class Impacts(NamedTuple):
    """σ_nm is the fall of n's price for a unit of m's output. It is vast if no one gives way."""

    owner: Indices  # by generator
    typical_slope: float
    own: Vector  # σ_nn
    on_firm: Vector  # Σ σ_nm x_m, over the units m of n's firm, less that for its contracts
    contracted: Vector  # by contract: its quantity
    contracted_at: Indices  # a column at its bus
    contracted_by: Indices  # its firm
    everyone: Matrix  # room for the equations
    equations: Matrix
    answer: Vector
    flat: Indices


def new_impacts(owner: Indices, typical_slope: float, most_unknowns: int) -> Impacts:
    return Impacts(
        owner=owner,
        typical_slope=typical_slope,
        own=np.zeros(len(owner)),
        on_firm=np.zeros(len(owner)),
        contracted=np.zeros(0),
        contracted_at=np.zeros(0, np.int64),
        contracted_by=np.zeros(0, np.int64),
        everyone=np.empty((most_unknowns, most_unknowns)),
        equations=np.empty((most_unknowns, most_unknowns)),
        answer=np.zeros(most_unknowns),
        flat=np.zeros(most_unknowns, np.int64),
    )


NO_IMPACTS = constant(new_impacts(np.zeros(0, np.int64), 1.0, 0))


class Clearing(NamedTuple):
    offers: Offers  # by column
    raised_bids: Vector  # in place of the offers' bids, where lots break ties
    loads: Vector  # by bus
    allocation: Vector
    prices: Vector
    impacts: Impacts


def new_clearing(system: System) -> Clearing:
    columns = system.columns
    return Clearing(
        offers=system.offers(np.zeros(columns)),
        raised_bids=np.zeros(columns),
        loads=system.loads.astype(float),
        allocation=np.zeros(columns),
        prices=np.full(len(system.loads), np.nan),
        impacts=NO_IMPACTS,
    )


@step
def carry_out(state: Any, clearing: Clearing, tasks: int) -> bool:
    """Do the tasks on a compiled engine's state. False leaves them to a general solver."""
    if tasks & NEW_LOADS:
        set_loads(state, clearing.loads)
    if tasks & NEW_SLOPES_AND_CAPACITIES:
        set_slopes_and_capacities(state, clearing.offers)
    if tasks & CLEAR:
        bids = clearing.raised_bids if tasks & BY_RAISED_BIDS else clearing.offers[BID]
        if not try_to_clear(state, bids, clearing.allocation):
            return False
    return not tasks & PRICE or try_to_price(state, clearing.prices)


@step_by_state
def set_loads(state: Any, loads: Vector) -> None:
    raise NotImplementedError


@step_by_state
def set_slopes_and_capacities(state: Any, offers: Offers) -> None:
    raise NotImplementedError


@step_by_state
def try_to_clear(state: Any, bids: Vector, allocation: Vector) -> bool:
    """Fill `allocation`, or return False."""
    raise NotImplementedError


@step_by_state
def try_to_price(state: Any, prices: Vector) -> bool:
    """Fill `prices` for the last clearing, or return False."""
    raise NotImplementedError

"""The paper's settlement."""

from bidadj.model.arrays import Vector
from bidadj.model.compiled import step
from bidadj.model.payoffs import revenue_at


@step
def pay_as_bid(bids: Vector, allocation: Vector, revenue: Vector) -> None:
    for n in range(len(bids)):
        revenue[n] = revenue_at(bids[n], allocation[n])

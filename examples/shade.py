"""A strategy of your own. Use it as {generators: [g1], kind: shade, margin: 0.1}."""

from numpy.typing import ArrayLike
from pydantic import Field

from bidadj import Strategy, View


class Shade(Strategy):
    """Bid a margin above the marginal cost of the last allocation."""

    kind = "shade"
    margin: float = Field(0.05, ge=0)

    def bid(self, view: View) -> ArrayLike:
        return (1 + self.margin) * view.costs.marginal_below(view.last_allocation)

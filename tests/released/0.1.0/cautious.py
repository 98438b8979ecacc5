"""A plug-in that reads all of the view that 0.1.0 documents."""

from bidadj import Strategy, View


class Cautious(Strategy):
    kind = "cautious"
    needs = ("outsider_bids", "equilibrium_bids")
    margin: float = 0.1

    def prepare(self, view: View):
        if len(view.names) != len(view.buses) or len(view.outsiders) != len(view.outsider_buses):
            raise ValueError("the view is not whole")
        self._earned = 0.0

    def bid(self, view: View):
        costs, output = view.costs, view.last_allocation.clip(view.minimum, view.maximum)
        self._earned += (view.last_payoff + costs.payoff(view.last_bids, output)).sum()
        marginal = (costs.marginal_below(output) + costs.marginal_above(output)) / 2
        anchors = view.rule_bids + view.equilibrium_bids + view.outsider_bids.min() + marginal
        memory = 1e-4 * (self._earned + costs.value(output)) / view.iteration
        return (1 + self.margin) * anchors / 4 + memory + view.random.random() / 100

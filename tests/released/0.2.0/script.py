"""A program that uses what 0.2.0 added to the Python API, and prints what it found."""

import json

import bidadj


class Shy(bidadj.Strategy):
    kind = "shy"
    share: float = 0.5

    def bid(self, view: bidadj.View) -> bidadj.Offer:
        return bidadj.Offer(capacity=self.share * view.maximum)


market = bidadj.load("market.yaml", {"market.settlement": "nodal"})
shy = {"market.offers": "price_capacity", "strategies": [{"generators": "acme", "kind": "shy"}]}
run, withheld = bidadj.run(market), bidadj.run(bidadj.load("market.yaml", shy))
power = bidadj.market_power(
    market, 80, firms=["gas", "acme"], time_limit=30, out="api_power", force=True, progress=None
)
check = bidadj.check_equilibrium("cournot.yaml", capacities=[30, 25], slopes=None, time_limit=30)
day = bidadj.solve_opf("day.yaml")
both = bidadj.compare({"rule": run, "shy": withheld})
tables = {
    "network": {"model": "dc", "lines": market.line_table},
    "generators": market.generator_table,
    "loads": market.load_table,
}
environment = bidadj.environment("learners.yaml", "g1")
environment.reset(seed=1)

kinds = [bidadj.MarketPowerResults, bidadj.Comparison]
found = {
    "kinds": list(map(isinstance, [power, both], kinds)),
    "wide": [run.bids.iloc[-1, 2], run.allocations.iloc[-1, 2], run.desired.iloc[-1, 2]],
    "money": [run.payoffs.iloc[0, 0], run.prices.iloc[0, 0], run.revenues.iloc[0, 0]],
    "stepsizes": list(run.stepsizes.iloc[0]),
    "capacities": list(withheld.capacities.iloc[-1]),
    "power": [*power.firms.gain, *power.units.index, len(power.stretches)],
    "check": [check.nash, *check.firms.gain, *check.generators.best_capacity],
    "day": [*day.stretches.time, *day.stretches.optimal_cost],
    "compared": [*both.accounts.columns, len(both.settings) > 0],
    "tables": [bidadj.solve_opf(tables).cost],
    "figures": ["bids" in run.figures, len(run.plot("bids").axes) > 0],
    "environment": [*environment.observation_space.shape, *environment.action_space.shape],
}
print(json.dumps(found, indent=1))

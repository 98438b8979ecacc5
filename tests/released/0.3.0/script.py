"""A program that uses what 0.3.0 added to the Python API, and prints what it found."""

import json

import bidadj

steps = bidadj.run(bidadj.load("market.yaml", {"variant": "steps"}))
book = bidadj.solve_opf("book.yaml", out="api_book", force=True, progress=None)
power = bidadj.market_power("day.yaml", firms="acme", jobs=1)
nodal = bidadj.load("duopoly.yaml", {"market.settlement": "nodal"})
search = bidadj.find_equilibrium(
    nodal, ["a", "b"], points=None, mixed=False, time_limit=60, out="api_search", force=True
)
varied = bidadj.solve_opf("market.yaml", vary={"loads.south": [90, 110]}, jobs=1, scheduler=None)
caps = bidadj.market_power("market.yaml", vary={"market.price_cap": [70, 90]}, jobs=1)
both = bidadj.compare(
    {
        name: bidadj.solve_opf(bidadj.load("market.yaml", {"variant": name}))
        for name in ("vcg", "zonal")
    }
)

kinds = [bidadj.OpfResults, bidadj.EquilibriaResults, bidadj.SweepResults]
found = {
    "kinds": list(map(isinstance, [book, search, varied], kinds)),
    "opened": [type(bidadj.read_results(each)).__name__ for each in ("api_book", "api_search")],
    "steps": [*steps.steps.columns, *steps.steps.cleared.iloc[-6:]],
    "book": [book.cost, *book.stretches.competitive_price, book.summary["overall"]["cost"]],
    "power": [*power.firms.total_gain, *power.stretches.gain, *power.stretches.hours],
    "search": [*search.equilibria.kind, *search.equilibria.consumer_payment, *search.firms.profit],
    "strategies": list(search.strategies.columns),
    "varied": [*varied.table.cost, *caps.table.most_gain, *caps.table.most_gain_firm],
    "compared": list(both.accounts.loc["consumer_payment"]),
    "figures": [book.figures, search.figures, len(book.plot("bid_stack").axes)],
}
print(json.dumps(found, indent=1))

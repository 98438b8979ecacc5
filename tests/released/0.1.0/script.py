"""A program that uses all of the Python API that 0.1.0 documents, and prints what it found."""

import json

import bidadj

strategies = [{"generators": ["gas"], "kind": "cautious", "margin": 0.2}]
scenario = bidadj.load("market.yaml", {"strategies": strategies}, plugins=["cautious.py"])
plain = bidadj.load("market.yaml", {"stepsize": 0.05})
steps = []
cheat = bidadj.run(scenario)
run = bidadj.run(
    plain, out="api_run", force=True, progress=lambda done, planned: steps.append(done)
)
opf = bidadj.solve_opf(bidadj.load("market.yaml", {"network.model": "dc"}))
check = bidadj.check_equilibrium(plain, "marginal-costs", tolerance=1e-4, progress=None)
options = {"seeds": 2, "jobs": 1, "scheduler": None, "force": True, "tables": True}
swept = bidadj.sweep(plain, {"loads.east": [5, 10]}, out="api_sweep", progress=None, **options)
try:
    bidadj.solve_opf({"loads": {1: 2}, "generators": [{"bus": 1, "cost": {"c": 1}, "max": 1}]})
except bidadj.InfeasibleError as error:
    is_ours = isinstance(error, bidadj.BidadjError)

kinds = [bidadj.RunResults, bidadj.SweepResults, bidadj.OpfResults, bidadj.EquilibriumResults]
found = {
    "scenario": [isinstance(scenario, bidadj.Scenario), scenario.name, *scenario.generators],
    "kinds": list(map(isinstance, [run, swept, opf, check], kinds)),
    "errors": [is_ours, bidadj.InputError.__name__, bidadj.SolverError.__name__],
    "progress": steps[-1],
    "folder": run.folder.name,
    "bids": list(run.iterations.bid[-4:]),
    "gap": list(bidadj.read_results("api_run").convergence.gap[:3]),
    "deviant": list(cheat.iterations.query("generator == 'gas'").bid[:1]),
    "needs": cheat.summary["incentives"]["gas"]["needs"],
    "opf": [opf.cost, *opf.generators.dispatch, *opf.generators.bid, *opf.buses.price],
    "lines": [*opf.lines.flow, *opf.lines.congested.tolist()],
    "check": [check.efficient, check.nash, *check.generators.best_payoff[:3]],
    "last bids": [bidadj.check_equilibrium(plain, run).nash],
    "sweep": [*swept.table.status, *swept.table.final_distance],
}
print(json.dumps(found, indent=1))

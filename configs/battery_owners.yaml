# Three batteries of 100 MW. Who should own them: the large generator, one merchant, or three?
# Try: bidadj find-equilibrium configs/battery_owners.yaml --vary variant=all
loads:
  1: [520, 490, 470, 470, 500, 560, 660, 740, 760, 750, 740, 730,
      730, 740, 760, 800, 880, 980, 1040, 1010, 920, 800, 680, 580]
generators:
  - {name: fringe, bus: 1, cost: {a: 0.05, c: 10}}  # many small plants, whose price rises by 0.1 a MW
  - {name: gas, bus: 1, cost: {c: 20}, max: 250}
storage:
  - {name: a, bus: 1, power: 100, energy: 400, efficiency: 0.85}
  - {name: b, bus: 1, power: 100, energy: 400, efficiency: 0.85}
  - {name: c, bus: 1, power: 100, energy: 400, efficiency: 0.85}
market: {settlement: nodal}
output: {units: {power: MW, price: $/MWh}}
stop: {iterations: 400}

# The strategic firms know how the fringe answers them.
equilibrium: {conjecture: {slope: 0.1}, firms: [gas, a, b, c]}

variants:
  three_merchants: {}
  one_merchant: {firms.merchant: [a, b, c], equilibrium.firms: [gas, merchant]}
  the_generator: {firms.utility: [gas, a, b, c], equilibrium.firms: [utility]}

expect_as_written:
  convergence.verdict: converged
  window.periods: {equals: 24}

# Two firms choose how much to sell, against the demand 30 − 4d and a fixed injection of 2.4.
# At the Nash equilibrium each sells (29 − 4 · 2.4) / 13.
network: {buses: [1]}
loads: {1: -2.4}
demand: {1: {intercept: 30, slope: 4}}
generators:
  - {bus: 1, cost: {a: 0.5, c: 1}}
  - {bus: 1, cost: {a: 0.5, c: 1}}
market: {offers: quantity, settlement: nodal}
stop: {iterations: 200}

expect: {accounts.served: {min: 0}}
expect_as_written:
  ending.outcome: nash
  final.capacities.g1: {equals: 1.4923077, within: 1.0e-6}

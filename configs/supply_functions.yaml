# Five firms choose the slopes of their offers, in the model of Baldick, Grant and Kahn.
# The demand is d = 35 − 0.1 p.
network: {buses: [1]}
demand: {1: {intercept: 350, slope: 10}}
generators:
  - {bus: 1, cost: {a: 1.3435, c: 12}}
  - {bus: 1, cost: {a: 2.3075, c: 12}}
  - {bus: 1, cost: {a: 0.8945, c: 8}}
  - {bus: 1, cost: {a: 0.965, c: 8}}
  - {bus: 1, cost: {a: 2.3075, c: 12}}
market: {offers: supply_function, settlement: nodal}
stop: {iterations: 200}

expect: {accounts.served: {min: 0}}
expect_as_written:
  ending.outcome: nash
  accounts.mean_price: {equals: 32.8456, within: 1.0e-4}

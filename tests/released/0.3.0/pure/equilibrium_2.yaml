# A pure equilibrium. `bidadj run` plays it, and `bidadj check-equilibrium` checks it.
version: 1
name: duopoly equilibrium 2
seed: 0
network:
  model: transport
  lines: []
  load_scale: 1.0
  limit_scale: 1.0
  generator_limits: true
  split: 1
market: {offers: price, settlement: nodal, price_cap: 100.0, price_floor: 0.0}
loads: {'1': 70.0}
demand: {}
firms: {}
generators:
- cost: {c: 20.0}
  max: 50.0
  name: a
  bus: '1'
  min: 0.0
  online: true
- cost: {c: 20.0}
  max: 50.0
  name: b
  bus: '1'
  min: 0.0
  online: true
strategies:
- generators: [a, b]
  kind: fixed
  bid: {a: 100.0, b: 20.0}
events: []
stop: {iterations: 16}
output: {format: csv, every: 1, prices: false, stretches: true}
equilibrium:
  firms: [a, b]
  claimed: true
expect_as_written:
  accounts.firms.a: {equals: 1600.0, within: 7.0}
  accounts.firms.b: {equals: 4000.0, within: 7.0}

version: 1
name: market
seed: 0
network:
  model: dc
  lines:
  - {from: north, to: south, limit: 45.0, reactance: 0.1}
  - {from: north, to: east, reactance: 0.2}
  - {from: east, to: south, limit: 30.0, reactance: 0.1}
  load_scale: 1.0
  limit_scale: 1.0
  generator_limits: true
  split: 1
loads: {north: 20.0, south: 70.0, east: 10.0}
generators:
- cost: {a: 0.05, c: 10.0}
  max: 70.0
  name: twin1
  bus: north
  min: 0.0
  online: true
- cost: {a: 0.05, c: 10.0}
  max: 70.0
  name: twin2
  bus: north
  min: 0.0
  online: true
- cost: {a: 0.1, c: 15.0}
  name: gas
  bus: south
  min: 0.0
  max: .inf
  online: true
- cost: {c: 28.0}
  max: 40.0
  name: peaker
  bus: south
  min: 0.0
  online: true
initial_bids: {kind: capacity}
stepsize: {kind: own_cost, restart: true}
disturbance: []
strategies: []
events: []
stop: {iterations: 24}
engine: auto
output: {format: parquet, every: 1}
expect: {}
expect_as_written: {}
sweep:
  vary: {}
  seeds: 1

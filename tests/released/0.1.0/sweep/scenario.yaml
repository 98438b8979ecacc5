version: 1
name: market
seed: 0
network:
  model: transport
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
stepsize: {kind: uniform, restart: false, low: 0.01, high: 0.1, shrink_to: null, ratio: 0.98}
disturbance: []
strategies:
- kind: fixed
  generators: [twin1, twin2]
  start: 1
  regret: null
  bid: 16.0
events: []
stop: {iterations: 24}
engine: auto
output: {format: csv, every: 1}
expect: {}
expect_as_written: {}
sweep:
  vary: {}
  seeds: 1

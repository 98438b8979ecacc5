version: 1
name: cournot
seed: 0
network:
  model: transport
  buses: ['1']
  lines: []
  load_scale: 1.0
  limit_scale: 1.0
  generator_limits: true
  split: 1
market: {offers: quantity, settlement: nodal, price_floor: 0.0}
loads: {}
demand:
  '1': {intercept: 90.0, slope: 0.8}
firms: {}
generators:
- cost: {c: 12.0}
  max: 80.0
  name: g1
  bus: '1'
  min: 0.0
  online: true
- cost: {a: 0.1, c: 18.0}
  max: 80.0
  name: g2
  bus: '1'
  min: 0.0
  online: true
initial_bids: {kind: capacity}
stepsize: {kind: own_cost, restart: true}
disturbance: []
strategies: []
events: []
stop: {iterations: 40}
engine: active_set
output: {format: csv, every: 1, prices: false, stretches: true}
expect: {}
expect_as_written: {}
sweep:
  vary: {}
  seeds: 1

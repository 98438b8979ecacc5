version: 1
name: learners
seed: 0
network:
  model: transport
  buses: ['1']
  lines: []
  load_scale: 1.0
  limit_scale: 1.0
  generator_limits: true
  split: 1
market: {offers: price, settlement: nodal, price_cap: 40.0, price_floor: 0.0}
loads: {'1': 45.0}
demand: {}
firms: {}
generators:
- cost: {c: 10.0}
  max: 60.0
  name: g1
  bus: '1'
  min: 0.0
  online: true
- cost: {c: 10.0}
  max: 60.0
  name: g2
  bus: '1'
  min: 0.0
  online: true
initial_bids: {kind: capacity}
stepsize: {kind: own_cost, restart: true}
disturbance: []
strategies:
- kind: q_learning
  generators: [all]
  start: 1
  regret: null
  grid: [10.0, 20.0, 30.0, 40.0]
  alone: false
  learning_rate: 0.1
  exploration: 1.0
  decay: null
  memory: 1
  discount: 0.9
  state: bids
  price_levels: 8
events: []
stop: {iterations: 3000}
engine: merit
output: {format: parquet, every: 100, prices: false, stretches: true}
expect: {}
expect_as_written: {}
sweep:
  vary: {}
  seeds: 1

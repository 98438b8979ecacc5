version: 1
name: day
seed: 0
network:
  model: dc
  lines:
  - {from: hill, to: port, limit: 41.0, reactance: 0.1}
  - {from: hill, to: mill, reactance: 0.2}
  - {from: mill, to: port, limit: 63.0, reactance: 0.15}
  load_scale: 1.0
  limit_scale: 1.0
  generator_limits: true
  split: 1
market: {offers: price, settlement: nodal, price_cap: 90.0, price_floor: 0.0, lost_load: 300.0}
loads: {hill: 11.0, port: 83.0, mill: 17.0}
demand:
  port: {intercept: 61.0, slope: 1.5}
firms:
  acme: [hydro, oil]
generators:
- cost: {c: 7.0}
  max: 74.0
  name: hydro
  bus: hill
  min: 0.0
  online: true
- cost:
    points:
    - [0.0, 0.0]
    - [20.0, 380.0]
    - [55.0, 1325.0]
  max: 55.0
  name: coal
  bus: mill
  min: 0.0
  online: true
- cost: {a: 0.12, c: 23.0}
  max: 66.0
  name: gas
  bus: port
  min: 0.0
  online: true
- cost: {c: 44.0}
  max: 37.0
  name: oil
  bus: port
  min: 0.0
  online: true
initial_bids: {kind: random, low: null, high: null}
stepsize: {kind: own_cost, restart: true}
disturbance: []
strategies: []
events: []
load_profile:
  file: profile.csv
  hold: 16
  repeat: false
  columns: {}
  gaps: refuse
stop: {iterations: profile}
engine: active_set
output: {format: csv, every: 1, prices: false, stretches: true}
expect: {}
expect_as_written: {}
sweep:
  vary: {}
  seeds: 1

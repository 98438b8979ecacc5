version: 1
name: duopoly
seed: 0
network:
  model: transport
  lines: []
  load_scale: 1.0
  limit_scale: 1.0
  generator_limits: true
  split: 1
market: {offers: price, settlement: pay_as_bid, price_cap: 100.0, price_floor: 0.0}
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
initial_bids: {kind: capacity}
stepsize: {kind: implicit, restart: true}
disturbance: []
strategies: []
events: []
stop: {iterations: 2000}
engine: merit
output: {format: csv, every: 1, prices: false, stretches: true}
expect: {}
expect_as_written: {}
sweep:
  vary: {}
  seeds: 1

version: 1
name: market
seed: 0
network:
  model: dc
  lines:
  - {from: north, to: mid, limit: 60.0, reactance: 0.1}
  - {from: mid, to: south, limit: 45.0, reactance: 0.1}
  - {from: north, to: south, reactance: 0.2}
  load_scale: 1.0
  limit_scale: 1.0
  generator_limits: true
  split: 1
market: {offers: price, settlement: nodal, price_cap: 90.0, price_floor: 0.0, lost_load: 200.0}
loads: {mid: 40.0, south: 110.0}
demand: {}
firms:
  acme: [coal, wind]
variants:
  steps:
    market.offers: steps
    market.steps: '2'
    demand:
      mid:
        steps:
        - ['10', '70']
        - ['10', '25']
  zonal:
    market.settlement: zonal
    market.redispatch: cost
    market.transfer_limits: {up-down: '100'}
    zones:
      up: [north, mid]
      down: [south]
  vcg: {market.settlement: vcg}
  contracts:
    contracts:
      acme: {quantity: '50', price: '28', bus: south}
  mitigation:
    market.mitigation:
      conduct: {factor: '1.1'}
      impact: {amount: '1'}
generators:
- cost:
    steps:
    - [60.0, 12.0]
    - [50.0, 19.0]
  name: coal
  bus: north
  min: 0.0
  online: true
- cost: {c: 2.0}
  max: 25.0
  name: wind
  bus: north
  min: 0.0
  online: true
- cost: {a: 0.1, c: 30.0}
  max: 90.0
  name: gas
  bus: south
  min: 0.0
  online: true
- cost: {c: 55.0}
  max: 120.0
  name: oil
  bus: mid
  min: 0.0
  online: true
initial_bids: {kind: capacity}
stepsize: {kind: implicit, restart: true}
disturbance: []
strategies: []
events: []
stop: {iterations: 20}
engine: simplex
output: {format: csv, every: 1, prices: false, stretches: true}
expect: {}
expect_as_written: {}
sweep:
  vary: {}
  seeds: 1

# One firm's best offers, against the others' true costs.
# Each asks the best bid at the best output, with a slight slope that settles a tie.
version: 1
name: day best offers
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
market: {offers: free, settlement: nodal, price_floor: 0.0, lost_load: 200.0, ties: listed}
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
strategies:
- generators: [coal, wind]
  kind: fixed
  bid: {coal: 30.988, wind: 30.9934}
  slope: {coal: 0.0002, wind: 0.0002}
- generators: [gas, oil]
  kind: truthful
events: []
load_profile:
  file: profile.csv
  hold: 16
  repeat: false
  columns: {}
  gaps: refuse
stop: {iterations: 16}
output: {format: csv, every: 1, prices: false, stretches: true}
expect:
  accounts.firms.acme: {equals: 1865.0, within: 3.1470000000000002}

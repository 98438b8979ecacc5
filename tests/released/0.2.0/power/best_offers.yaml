# One firm's best offers, against the others' true costs. Each of its offers asks the best bid at
# the best output, and has a slight slope, which settles a tie there.
version: 1
name: day best offers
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
market: {offers: free, settlement: nodal, price_floor: 0.0, lost_load: 300.0, ties: listed}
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
- name: coal segment 2
  bus: mill
  cost: {c: 27.0}
  max: 35.0
strategies:
- generators: [hydro, oil]
  kind: fixed
  bid: {hydro: 25.655419222796084, oil: 28.00082347973043}
  slope: {hydro: 0.0002, oil: 0.0002}
- generators: [coal]
  kind: fixed
  bid: {coal: 19.0}
  slope: {coal: 0.0}
  capacity: {coal: 20.0}
- generators: [gas, coal segment 2]
  kind: truthful
events: []
load_profile:
  file: profile.csv
  hold: 16
  repeat: false
  columns: {}
  gaps: refuse
output: {format: csv, every: 1, prices: false, stretches: true}
expect:
  accounts.firms.acme: {equals: 947.2282311329338, within: 1.814459712516679}
stop: {iterations: 16}

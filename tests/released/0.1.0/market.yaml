# Twins at the north bus tie, so the tables depend on the engine and on its rule for ties.
network:
  model: transport
  lines:
    - {from: north, to: south, limit: 45, reactance: 0.1}
    - {from: north, to: east, reactance: 0.2}
    - {from: east, to: south, limit: 30, reactance: 0.1}
loads: {north: 20, south: 70, east: 10}
generators:
  - {name: twin1, bus: north, cost: {a: 0.05, c: 10}, max: 70}
  - {name: twin2, bus: north, cost: {a: 0.05, c: 10}, max: 70}
  - {name: gas, bus: south, cost: {a: 0.1, c: 15}}
  - {name: peaker, bus: south, cost: {c: 28}, max: 40}
stop: {iterations: 24}

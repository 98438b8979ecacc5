loads: {1: 70}
generators:
  - {name: a, bus: 1, cost: {c: 20}, max: 50}
  - {name: b, bus: 1, cost: {c: 20}, max: 50}
market: {price_cap: 100}

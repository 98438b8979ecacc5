network: {buses: [1]}
loads: {1: 45}
generators:
  - {bus: 1, cost: {c: 10}, max: 60}
  - {bus: 1, cost: {c: 10}, max: 60}
market: {settlement: nodal, price_cap: 40}
strategies:
  - {generators: all, kind: q_learning, memory: 1, discount: 0.9, grid: [10, 20, 30, 40]}
stop: {iterations: 3000}
output: {every: 100}

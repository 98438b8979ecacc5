network: {buses: [1]}
demand: {1: {intercept: 90, slope: 0.8}}
generators:
  - {bus: 1, cost: {c: 12}, max: 80}
  - {bus: 1, cost: {a: 0.1, c: 18}, max: 80}
market: {offers: quantity}
stop: {iterations: 40}

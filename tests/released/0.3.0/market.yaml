network:
  model: dc
  lines:
    - {from: north, to: mid, reactance: 0.1, limit: 60}
    - {from: mid, to: south, reactance: 0.1, limit: 45}
    - {from: north, to: south, reactance: 0.2}
loads: {mid: 40, south: 110}
generators:
  - {name: coal, bus: north, cost: {steps: [[60, 12], [50, 19]]}}
  - {name: wind, bus: north, cost: {c: 2}, max: 25}
  - {name: gas, bus: south, cost: {a: 0.1, c: 30}, max: 90}
  - {name: oil, bus: mid, cost: {c: 55}, max: 120}
firms: {acme: [coal, wind]}
market: {settlement: nodal, price_cap: 90, lost_load: 200}
stop: {iterations: 20}
variants:
  steps: {market.offers: steps, market.steps: 2, demand: {mid: {steps: [[10, 70], [10, 25]]}}}
  zonal:
    market.settlement: zonal
    market.redispatch: cost
    market.transfer_limits: {up-down: 100}
    zones: {up: [north, mid], down: [south]}
  vcg: {market.settlement: vcg}
  contracts: {contracts: {acme: {quantity: 50, price: 28, bus: south}}}
  mitigation: {market.mitigation: {conduct: {factor: 1.1}, impact: {amount: 1}}}

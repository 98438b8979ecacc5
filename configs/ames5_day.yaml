# A day on the five-bus test case of the AMES market test bed, by Sun and Tesfatsion, whose
# figures these are; the loads are from a run in the GitHub repository sharpzh/AMESTrading.
# Each hour lasts 500 iterations, at nodal prices.
network:
  model: dc
  lines:
    - {from: 1, to: 2, limit: 250, reactance: 0.0281}
    - {from: 1, to: 4, limit: 150, reactance: 0.0304}
    - {from: 1, to: 5, limit: 400, reactance: 0.0064}
    - {from: 2, to: 3, limit: 350, reactance: 0.0108}
    - {from: 3, to: 4, limit: 240, reactance: 0.0297}
    - {from: 4, to: 5, limit: 240, reactance: 0.0297}
generators:
  - {bus: 1, cost: {a: 0.005, c: 14}, max: 110}
  - {bus: 1, cost: {a: 0.006, c: 15}, max: 100}
  - {bus: 3, cost: {a: 0.01, c: 25}, max: 520}
  - {bus: 4, cost: {a: 0.012, c: 30}, max: 200}
  - {bus: 5, cost: {a: 0.007, c: 10}, max: 600}
market: {settlement: nodal}
output: {units: {power: MW, price: $/MWh, money: $/h}}
load_profile: {file: ames5_day.csv, hold: 500}
stop: {iterations: 12000}

expect: {final.gap: {min: -1.0e-6}}
expect_as_written:
  convergence.verdict: converged
  stretches.0.optimum.prices.2: {equals: 35.5039, within: 0.001}

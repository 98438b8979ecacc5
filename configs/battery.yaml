# A sunny day with an evening peak, and a battery.
# Try: bidadj opf configs/battery.yaml --vary variant=all
loads:
  1: [520, 490, 470, 470, 500, 560, 660, 740, 760, 750, 740, 730,
      730, 740, 760, 800, 880, 980, 1040, 1010, 920, 800, 680, 580]
generators:
  - name: solar
    bus: 1
    cost: {c: 0}
    max: [0, 0, 0, 0, 0, 0, 40, 150, 310, 450, 540, 590,
          600, 560, 470, 340, 180, 50, 0, 0, 0, 0, 0, 0]
  - {name: coal, bus: 1, cost: {c: 25}, max: 600, ramp: 130}
  - {name: gas, bus: 1, cost: {a: 0.05, c: 45}, max: 330}
  - {name: peaker, bus: 1, cost: {c: 160}, max: 300}
storage:
  - {name: battery, bus: 1, power: 60, energy: 240, efficiency: 0.85}
market: {settlement: nodal}
output: {units: {power: MW, price: $/MWh}}
stop: {iterations: 400}

variants:
  none: {storage.battery.power: 0, storage.battery.energy: 0}
  small: {}
  large: {storage.battery.power: 240, storage.battery.energy: 960}

expect_as_written:
  convergence.verdict: converged
  window.stores.battery.profit: {equals: 20028, within: 20}

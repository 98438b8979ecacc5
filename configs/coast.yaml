# A made-up market for studies of market power. Cheap power from inland reaches the city on the
# coast over one line, and three firms own the rest.
#   bidadj market-power configs/coast.yaml --vary network.lines.link.limit=100,200,300,400,800
network:
  lines: [{name: link, from: inland, to: coast, limit: 300}]
loads: {inland: 200, coast: 620}
generators:
  - {name: dam, bus: inland, cost: {a: 0.005, c: 8}, max: 450}
  - {name: pit, bus: inland, cost: {a: 0.02, c: 24}, max: 400}
  - {name: harbour, bus: coast, cost: {a: 0.03, c: 42}, max: 260}
  - {name: refinery, bus: coast, cost: {a: 0.04, c: 50}, max: 220}
  - {name: turbines, bus: coast, cost: {a: 0.1, c: 70}, max: 240}
firms: {upland: [dam], national: [pit, harbour], petrol: [refinery], standby: [turbines]}
market: {settlement: nodal, price_cap: 250}
output: {units: {power: MW, price: €/MWh, money: €/h}}

expect_as_written:
  optimum.prices.coast: {equals: 56.4, within: 0.001}
  optimum.prices.inland: {equals: 26, within: 0.001}

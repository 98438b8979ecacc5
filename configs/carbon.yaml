# A coal plant and a gas plant. Try: bidadj opf configs/carbon.yaml --vary market.carbon_price=0,50
network: {buses: [1]}
loads: {1: 150}
fuels:
  gas: {price: 5, emissions: 0.05}
generators:
  - {name: cc, bus: 1, fuel: gas, heat_rate: 7, cost: {c: 2}, max: 100}
  - {name: coal, bus: 1, cost: {c: 23}, emissions: 1, max: 100}
market: {settlement: nodal}

expect_as_written:
  optimum.prices.1: 37
  accounts.emissions: {equals: 117.5, within: 0.5}

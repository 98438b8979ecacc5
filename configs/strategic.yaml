# Do consumers pay less as bid, or at nodal prices, once firms bid strategically? This is the
# duopoly of Fabra, von der Fehr and Harbord. At a load of 70, neither unit can serve it alone.
#   bidadj find-equilibrium configs/strategic.yaml
#   bidadj find-equilibrium configs/strategic.yaml --set market.settlement=nodal --set loads.1=40
network: {buses: [1]}
loads: {1: 70}
generators:
  - {name: north, bus: 1, cost: {c: 20}, max: 50}
  - {name: south, bus: 1, cost: {c: 20}, max: 50}
market: {settlement: pay_as_bid, price_cap: 100}
stop: {iterations: 100}

expect_as_written: # of `bidadj run`, whose bidders take prices as given
  accounts.consumer_payment: 1400
  optimum.prices.1: 20

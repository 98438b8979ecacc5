# The capacity duopoly of Fabra, von der Fehr and Harbord. Neither unit can serve the load alone, so
# one bids the cap, and both are paid it. The other must bid at most 52, or be undercut:
#   bidadj check-equilibrium configs/duopoly.yaml --bids 100,52
network: {buses: [1]}
loads: {1: 70}
generators:
  - {bus: 1, cost: {c: 20}, max: 50}
  - {bus: 1, cost: {c: 20}, max: 50}
market: {settlement: nodal, price_cap: 100}
strategies:
  - {generators: all, kind: fixed, bid: {g1: 100, g2: 52}}
stop: {iterations: 100}

expect: {accounts.served: {min: 0}}
expect_as_written:
  accounts.consumer_payment: 7000
  accounts.profit.g1: 1600

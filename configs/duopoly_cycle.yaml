# The capacity duopoly, paid as bid, has no pure equilibrium. Each undercuts the other, until one
# would rather sell what is left at the cap, and the war begins again.
extends: duopoly.yaml
market: {offers: price_capacity, settlement: pay_as_bid, lost_load: 1000}
strategies:
  - {generators: all, kind: best_response}
stop: {iterations: 600}

expect_as_written:
  ending.outcome: cycle
  ending.nash: false

# The paper's remark on capacity: g2 follows the rule but can supply only 0.5 of the 1.5 that bus 1
# must give, so g1 sells the rest at any price.
extends: ieee9.yaml
generators:
  g2: {max: 0.5}
strategies:
  - {generators: [g1], kind: fixed, bid: 20}
stop: {iterations: 3000} # long enough for the run with no deviant to settle

expect: {final.gap: {min: -1.0e-6}}
expect_as_written:
  incentives.g1.verdict: incentive
  incentives.g1.mean_payoff: 16.39
  incentives.g1.every_bus_has_follower: true

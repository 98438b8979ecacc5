# Both generators at bus 1 bid high. The network needs 1.5 from that bus, and no one there follows
# the rule, so the cartel wins.
extends: ieee9.yaml
strategies:
  - {generators: [g1, g2], kind: fixed, bid: {g1: 100, g2: 101}}

expect: {final.gap: {min: -1.0e-6}}
expect_as_written:
  incentives.g1.verdict: incentive
  incentives.g1.mean_payoff: 144.5025
  incentives.g1.every_bus_has_follower: false

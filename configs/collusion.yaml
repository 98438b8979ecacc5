# Do learners collude? Three sellers of cost 20 can each serve most of the load, and any two can
# serve it all, so competition would hold the price at 20. Each remembers the last three bids.
# `bidadj sweep` compares two settlements at two lengths of run. Its controls are learners that
# cannot collude: with a discount of 0 they ignore the future, and with no memory they cannot punish.
network: {buses: [1]}
loads: {1: 70}
generators:
  - {bus: 1, cost: {c: 20}, max: 50}
  - {bus: 1, cost: {c: 20}, max: 50}
  - {bus: 1, cost: {c: 20}, max: 50}
strategies:
  - generators: all
    kind: q_learning
    memory: 1
    discount: 0.95
    grid: {low: 1, high: 2, points: 6, times: cost}
stop: {iterations: 500000}
output: {every: 1000}
sweep:
  market.settlement: [pay_as_bid, nodal]
  stop.iterations: [100000, 500000]
  strategies.0.memory: [1, 0]
  strategies.0.discount: [0.95, 0]
  seeds: 50

expect: {learning.profit_gain: {min: 0, max: 1}}
expect_as_written:
  learning.best_joint_profit: 1400
  learning.mean_price: {min: 24}

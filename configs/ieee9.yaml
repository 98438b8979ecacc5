# The first experiment of Cherukuri and Cortés, "Iterative bidding in electricity markets:
# rationality and robustness": six generators on the 9-bus network, with a constant stepsize.
# The lines' limits and reactances are those of MATPOWER's case9, per unit.
network:
  model: transport # the paper's model: line limits, but no voltage angles
  lines:
    - {from: 1, to: 4, limit: 2.5, reactance: 0.0576}
    - {from: 4, to: 5, limit: 2.5, reactance: 0.092}
    - {from: 5, to: 6, limit: 1.5, reactance: 0.17}
    - {from: 3, to: 6, limit: 3, reactance: 0.0586}
    - {from: 6, to: 7, limit: 1.5, reactance: 0.1008}
    - {from: 7, to: 8, limit: 2.5, reactance: 0.072}
    - {from: 8, to: 2, limit: 2.5, reactance: 0.0625}
    - {from: 8, to: 9, limit: 2.5, reactance: 0.161}
    - {from: 9, to: 4, limit: 2.5, reactance: 0.085}

# The paper prints a load of 1 at bus 9, but its printed optimum needs one more unit.
loads: {5: 2, 7: 3, 9: 2}

generators: # the cost of output x is a x² + c x
  - {name: g1, bus: 1, cost: {a: 0.11, c: 3.5}, initial_bid: 7.6096}
  - {name: g2, bus: 1, cost: {a: 0.095, c: 3.8}, initial_bid: 9.9313}
  - {name: g3, bus: 2, cost: {a: 0.085, c: 1.2}, initial_bid: 7.6087}
  - {name: g4, bus: 2, cost: {a: 0.1, c: 0.8}, initial_bid: 8.4827}
  - {name: g5, bus: 3, cost: {a: 0.1225, c: 1.0}, initial_bid: 6.6175}
  - {name: g6, bus: 3, cost: {a: 0.075, c: 1.3}, initial_bid: 7.5254}

stepsize: 0.01
stop: {iterations: 500}

repeats:
  source: Figure 2 of Cherukuri and Cortés (arXiv:1702.06505)
  claim: >-
    With a stepsize of 0.01, the bids approach the equilibrium at a linear rate, and then stay
    within a distance of 0.05.
  judged_by: [convergence.tail_radius]
  figure: bids

expect: # of every run, however the scenario is changed
  final.gap: {min: -1.0e-6}
expect_as_written: # only of this file as it stands
  optimum.cost: {equals: 11.970864, within: 1.0e-6}
  convergence.tail_radius: {max: 0.05}
  theory.bound_held: true

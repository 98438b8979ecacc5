# The loads as the paper prints them. They sum to 6, so g2 is idle and the optimum is not the
# printed one. Try: bidadj check-equilibrium configs/ieee9_printed_loads.yaml --bids marginal-costs
extends: ieee9.yaml
loads: {9: 1}

expect: {optimum.dispatch.g2: 0}
expect_as_written:
  optimum.cost: {equals: 8.251961, within: 1.0e-6}
  convergence.tail_radius: {max: 0.05}

# The paper's second experiment: each generator draws its own stepsize in each iteration.
# The bids arrive sooner than with 0.01, but stay further away.
extends: ieee9.yaml
stepsize: {kind: uniform, low: 0.001, high: 0.1}

repeats:
  source: Figure 3(a) and (b) of Cherukuri and Cortés (arXiv:1702.06505)
  claim: >-
    With random stepsizes the bids come near the equilibrium sooner, but settle in a wider band
    than with 0.01.
  judged_by: [convergence.arrived_at, convergence.tail_radius]
  figure: bids

expect: {final.gap: {min: -1.0e-6}}
expect_as_written: # with 0.01, the bids arrive in iteration 44 and stay within 0.041
  convergence.arrived_at: {max: 22}
  convergence.settled_at: {max: 30}
  convergence.tail_radius: {min: 0.1, max: 0.6}

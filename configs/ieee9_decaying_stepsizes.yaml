# The paper's third experiment: the interval of random stepsizes shrinks to 0.01, which gives both
# a quick start and a close finish.
extends: ieee9.yaml
stepsize: {kind: uniform, low: 0.001, high: 0.1, shrink_to: 0.01, ratio: 0.98}

repeats:
  source: Figure 3(c) and (d) of Cherukuri and Cortés (arXiv:1702.06505)
  claim: >-
    If the random stepsizes shrink to 0.01, the bids arrive as quickly, and also end as near as
    with 0.01.
  judged_by: [convergence.arrived_at, convergence.tail_radius]
  figure: bids

expect: {final.gap: {min: -1.0e-6}}
expect_as_written: # as soon as with random stepsizes, and as near as with 0.01
  convergence.arrived_at: {max: 22}
  convergence.tail_radius: {max: 0.05}

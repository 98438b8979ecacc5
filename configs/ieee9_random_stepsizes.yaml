# The paper's second experiment: each generator draws its own stepsize in each iteration.
# The bids arrive sooner than with 0.01, but stay further away.
extends: ieee9.yaml
stepsize: {kind: uniform, low: 0.001, high: 0.1}

expect: {final.gap: {min: -1.0e-6}}
expect_as_written:
  convergence.settled_at: {max: 30}
  convergence.tail_radius: {min: 0.1, max: 0.6}

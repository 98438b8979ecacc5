# The cheapest generator trips and comes back, and the bids find each new optimum.
extends: ieee9.yaml
events:
  - {at: 400, generator: g4, online: false}
  - {at: 800, generator: g4, online: true}
stop: {iterations: 1200}

expect: {final.gap: {min: -1.0e-6}}
expect_as_written:
  stretches.1.optimum.dispatch.g4: 0
  stretches.1.tail_radius: {max: 0.05}
  stretches.2.tail_radius: {max: 0.05}

# A made-up day: each hour scales all the loads, and lasts 200 iterations.
extends: ieee9.yaml
load_profile: {file: daily_profile.csv, hold: 200}
load_noise: {kind: gaussian, std: 0.01}
stop: {iterations: 4800}

expect: {final.gap: {min: -1.0e-6}}
expect_as_written:
  stretches.18.optimum.cost: {equals: 11.970864, within: 1.0e-6}
  stretches.18.tail_radius: {max: 0.06}
  unserved_draws: 0

# A made-up day on MATPOWER's case30, with a wind farm, and with demand that responds to the price.
# The wind drops as the evening's load peaks. It needs the cases extra.
network: {case: case30}
generators:
  wind: {bus: 27, cost: {c: 0}, max: 70}
market: {settlement: nodal, elasticity: 0.2}
load_profile: {file: case30_day.csv, hold: 1000}
stop: {iterations: profile}

expect: {final.gap: {min: -1.0e-6}}
expect_as_written:
  overall.stretches: 24
  overall.peak_at: "18:00"

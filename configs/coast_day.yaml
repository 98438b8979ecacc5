# In which hours can firms raise prices? The loads of coast.yaml follow a made-up day.
#   bidadj market-power configs/coast_day.yaml
extends: coast.yaml
load_profile: {file: coast_day.csv, hold: 200}
stop: {iterations: profile}

expect_as_written: {overall.stretches: 24, stop_reason: iterations}

extends: market.yaml
load_profile: {file: day.csv, hold: 1}
stop: {iterations: profile}

extends: market.yaml
market: {settlement: nodal}
load_profile: {file: day.csv, hold: 16}
stop: {iterations: profile}

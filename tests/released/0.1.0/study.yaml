extends: market.yaml
load_profile: {file: day.csv, hold: 12}
strategies: [{generators: [gas], kind: cautious}]
sweep:
  vary: {strategies.0.margin: [0, 0.1, 0.2], network.model: [transport, dc]}

# One generator at each bus learns from its payoffs alone, while its rival follows the rule.
extends: ieee9.yaml
strategies:
  - {generators: [g1], kind: exp3, grid: &high {low: 3.5, high: 4.5, points: 11}, regret: *high}
  - {generators: [g4], kind: roth_erev, grid: &low {low: 1, high: 2, points: 11}, regret: *low}
  - {generators: [g5], kind: q_learning, grid: *low, regret: *low}
stop: {iterations: 5000}

expect: {final.gap: {min: -1.0e-6}}
expect_as_written:
  incentives.g1.verdict: none
  incentives.g4.verdict: none
  incentives.g5.verdict: none

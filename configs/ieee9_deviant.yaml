# From iteration 200, g4 adds 10% to what the rule would bid. It gains a little, but far less than
# u_max, so by the paper's definition it has no incentive.
# Try: bidadj sweep configs/ieee9_deviant.yaml --vary strategies.0.factor=lin:1:2:11
extends: ieee9.yaml
strategies:
  - {generators: [g4], kind: markup, factor: 1.1, start: 200}
stop: {iterations: 1000}

expect: {final.gap: {min: -1.0e-6}}
expect_as_written:
  incentives.g4.verdict: none
  incentives.g4.gain: {min: 0, max: 0.3}

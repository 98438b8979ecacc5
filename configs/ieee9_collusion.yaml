# The paper's collusion: one generator at each bus bids just under its rival there.
# Every bus keeps a follower of the rule, so it does not pay.
extends: ieee9.yaml
strategies:
  - {generators: [g1, g3, g5], kind: undercut, factor: 0.99}

repeats:
  source: Figure 4 of Cherukuri and Cortés (arXiv:1702.06505)
  claim: >-
    If g1, g3 and g5 collude, their payoffs do not stay above u_max, so they have no incentive
    to collude.
  judged_by: [incentives.g1.verdict, incentives.g3.verdict, incentives.g5.verdict]
  figure: collusion

expect: {final.gap: {min: -1.0e-6}}
expect_as_written:
  incentives.g1.verdict: none
  incentives.g3.verdict: none
  incentives.g5.verdict: none

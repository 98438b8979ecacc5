# PGLib's 5-bus case. Line 4-5 is congested, so 24 MW can come only from g3. Its cost is 30 $/MWh,
# but it sells that much at any price. `bidadj check-equilibrium` names it as pivotal.
# It needs the cases extra.
network: {case: pglib_opf_case5_pjm}
strategies:
  - {generators: [g3], kind: fixed, bid: 200}

expect: {final.gap: {min: -1.0e-3}}
expect_as_written:
  incentives.g3.verdict: incentive
  final.allocation.g3: {equals: 24.07, within: 0.01}
  incentives.g3.gain: {min: 4000}

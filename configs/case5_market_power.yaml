# PGLib's congested 5-bus case. Line limits keep cheap power from the loads, so g3, whose cost is
# 30 $/MWh, can bid 39 and still undercut g4 at 40.
# It needs the public cases: pip install ".[cases]"
network: {case: pglib_opf_case5_pjm}
strategies:
  - {generators: [g3], kind: fixed, bid: 39}

expect: {final.gap: {min: -1.0e-3}}
expect_as_written:
  incentives.g3.verdict: incentive
  incentives.g3.gain: {min: 200}

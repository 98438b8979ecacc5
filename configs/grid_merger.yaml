# Six made-up firms on the IEEE 118-bus case, over a made-up day. Each acts as a Cournot firm.
# It needs the cases extra.
network: {case: case118}
market: {settlement: nodal, elasticity: 0.2}
load_profile: {file: daily_profile.csv, hold: 20}
stop: {iterations: profile}
equilibrium: {conjecture: 1}
firms:
  ash: [g1, g2, g3, g4, g5, g6, g7, g8, g9]
  beech: [g10, g11, g12, g13, g14, g15, g16, g17, g18]
  cedar: [g19, g20, g21, g22, g23, g24, g25, g26, g27]
  elm: [g28, g29, g30, g31, g32, g33, g34, g35, g36]
  fir: [g37, g38, g39, g40, g41, g42, g43, g44, g45]
  oak: [g46, g47, g48, g49, g50, g51, g52, g53, g54]

variants:
  today: {}
  merged:
    firms.elm: [g28, g29, g30, g31, g32, g33, g34, g35, g36, g37, g38, g39, g40, g41, g42, g43, g44, g45]
    firms.fir: null
  divested:
    firms.elm: [g28, g30, g31, g32, g33, g34, g35, g36, g37, g38, g39, g41, g42, g43, g44, g45]
    firms.fir: null
    firms.entrant: [g29, g40]

expect_as_written:
  overall.stretches: 24
  overall.competitive_price: {equals: 36.41, within: 0.01}

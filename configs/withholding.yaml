# Does a company gain by withholding? acme owns two of case5's five units, and offers only a share
# of their capacity. `bidadj sweep` tries several shares. It needs the cases extra.
network: {case: case5}
market: {offers: price_capacity, settlement: nodal, elasticity: 0.3}
firms: {acme: [g2, g5]}
strategies:
  - {generators: acme, kind: withhold, share: 0.7}
stop: {iterations: 400}
sweep:
  vary: {strategies.acme.share: "lin:0.3:1:8"}

expect_as_written:
  coalitions.0.gain: {min: 1}
  accounts.firms.acme: {equals: 10185, within: 1}

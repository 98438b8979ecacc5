# Cournot across a line, in the model of Borenstein, Bushnell and Stoft. Each firm sells 20/3, and
# the line carries nothing. Yet with a limit under 0.57191 that is no equilibrium, because a firm
# earns more by selling less and letting the line congest:
#   bidadj run configs/cournot_line.yaml --set network.lines.1-2.limit=0.5
network:
  lines: [{from: 1, to: 2, limit: 0.6}]
demand:
  1: {intercept: 10, slope: 1}
  2: {intercept: 10, slope: 1}
generators:
  - {bus: 1, cost: {c: 0}}
  - {bus: 2, cost: {c: 0}}
market: {offers: quantity, settlement: nodal}
stop: {iterations: 200}

expect: {accounts.served: {min: 0}}
expect_as_written:
  ending.outcome: nash
  accounts.profit.g1: {equals: 22.22222, within: 1.0e-4}

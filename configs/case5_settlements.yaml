# Who pays what on MATPOWER's five buses, when every generator bids its true cost?
# `bidadj sweep` compares the three settlements. It needs the cases extra.
network: {case: case5}
market: {settlement: nodal}
stop: {iterations: 100}
sweep:
  market.settlement: [pay_as_bid, nodal, uniform]

expect: {accounts.welfare_loss: {min: -1.0e-6}}
expect_as_written:
  accounts.consumer_payment: {equals: 32892.44, within: 0.02}
  accounts.generator_revenue: {equals: 17935.15, within: 0.02}

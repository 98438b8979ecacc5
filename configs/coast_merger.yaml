# What if national buys petrol? A firm is replaced by naming it again, and removed with null.
#   bidadj market-power configs/coast_merger.yaml
extends: coast.yaml
firms: {national: [pit, harbour, refinery], petrol: null}

expect_as_written:
  optimum.prices.coast: {equals: 56.4, within: 0.001}
  optimum.prices.inland: {equals: 26, within: 0.001}

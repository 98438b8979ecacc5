# One market under all four formats of offer: `bidadj sweep configs/formats.yaml`.
extends: supply_functions.yaml
stop: {iterations: 2000}
sweep:
  market.offers: [price, price_capacity, supply_function, quantity]

expect_as_written:
  ending.outcome: nash

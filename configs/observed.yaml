# A made-up evening on which three firms offer their units in two bands. Try `bidadj markups`.
order_book:
  file: observed.csv
  columns: {"MW*": quantity, "price*": price}
  costs: observed_costs.csv
load_profile: {file: observed_day.csv}
fuels: {gas: {price: 5}}
market: {price_cap: 300}

expect_as_written:
  overall.stretches: 6
  optimum.prices.1: 28

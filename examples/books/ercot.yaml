# ERCOT's offers, which have 35 running totals. The market has a network, losses and ramps, so one
# bus gives only an estimate of its prices.
order_book:
  file: ercot_sced.csv
  columns: {Resource.Name: unit, "SCED1.Curve.MW*": cumulative, "SCED1.Curve.Price*": price}
  curves: sloped
load_profile: {file: ercot_demand.csv, columns: {Demand: load}}

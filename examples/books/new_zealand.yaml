# New Zealand's offers, which have five bands. The market has a network, losses and ramps, so one
# bus gives only an estimate of its prices.
order_book:
  file: nz_offers_*.csv
  columns: {Trading_Date: time, Trading_Period: time, Company: firm, "Band*_Power": quantity, "Band*_Price": price,
    Grid_Injection_Point: unit, Station: unit, Unit: unit, Max_Output: limit}
  minutes: 30
loads: {1: 5500.5}

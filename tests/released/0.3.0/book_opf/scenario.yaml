version: 1
name: book
seed: 0
network:
  model: transport
  lines: []
  load_scale: 1.0
  limit_scale: 1.0
  generator_limits: true
  split: 1
market: {offers: steps, settlement: nodal, price_floor: 0.0}
loads: {}
demand: {}
firms: {}
generators: []
initial_bids: {kind: capacity}
stepsize: {kind: implicit, restart: true}
disturbance: []
strategies: []
events: []
order_book:
  file: order_book.csv
  hold: 4
  repeat: false
  columns: {}
  where: {}
  sides:
    sell: [sell]
    buy: [buy]
stop: {iterations: profile}
engine: merit
output: {format: csv, every: 1, prices: false, stretches: true}
expect: {}
expect_as_written: {}
sweep:
  vary: {}
  seeds: 1

# Under one price and redispatch, it pays to bid low behind a full line. `coal` costs more than the
# market's price, and should stay idle. Bidding 10, it sells 40 at that price; the line cannot
# carry them, so it buys them back at its own bid, and earns 20 a unit for producing nothing.
network:
  lines: [{from: north, to: south, limit: 50}]
loads: {south: 150}
generators:
  - {name: wind, bus: north, cost: {c: 0}, max: 60}
  - {name: coal, bus: north, cost: {c: 35}, max: 40}
  - {name: gas, bus: south, cost: {c: 30}, max: 200}
market: {settlement: uniform, price_cap: 100}
strategies:
  - {generators: [coal], kind: fixed, bid: 10}
stop: {iterations: 200}

expect: {final.gap: {min: -1.0e-6}}
expect_as_written:
  accounts.allocation.coal: 0
  incentives.coal.gain: 800

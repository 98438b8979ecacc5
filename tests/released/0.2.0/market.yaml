# A congested triangle with every kind of cost, two firms, a demand curve and lost load.
network:
  model: dc
  lines:
    - {from: hill, to: port, reactance: 0.1, limit: 41}
    - {from: hill, to: mill, reactance: 0.2}
    - {from: mill, to: port, reactance: 0.15, limit: 63}
loads: {hill: 11, port: 83, mill: 17}
demand:
  port: {intercept: 61, slope: 1.5}
generators:
  - {name: hydro, bus: hill, cost: {c: 7}, max: 74}
  - {name: coal, bus: mill, cost: {points: [[0, 0], [20, 380], [55, 1325]]}, max: 55}
  - {name: gas, bus: port, cost: {a: 0.12, c: 23}, max: 66}
  - {name: oil, bus: port, cost: {c: 44}, max: 37}
firms: {acme: [hydro, oil]}
market: {price_cap: 90, lost_load: 300}
initial_bids: random
stepsize: own_cost
stop: {iterations: 24}

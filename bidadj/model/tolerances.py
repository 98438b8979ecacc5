"""When two numbers count as the same, and when one is out of scale.

None depends on the user's units: each is a fraction of a size that the comment names. A market's
`power_unit` and `price_unit` are its typical power and price.
"""

# Of a power unit or a price unit: what the solvers are asked to keep to.
SOLVER = 1e-9
# Of a power unit: an output or flow this near to a limit is on it. Above what the solvers leave.
ON_LIMIT = 10 * SOLVER
# Of a price unit: a smaller shadow price, or difference of prices, is the solvers' noise.
SAME_PRICE = 100 * SOLVER
# Of a price: a bid this near to it ties. The engines tell bids apart a hundred times more finely.
SAME_BID = 1e-10
# Of the numbers compared: what an optimum may miss its conditions by, and still be reported.
CERTIFICATE = 1e-6
# Of the numbers compared: what long sums of solvers' answers may differ by, and still be equal.
ROUNDING = 1e-9
# Of the largest number in a calculation: what solving a system of equations can leave behind.
LONG_SUM = 1e-12
# Of the largest number in a calculation: what a few floating-point operations can leave behind.
DUST = 1e-14
# Of 1, for shares such as PTDFs: a smaller one is zero.
NO_EFFECT = 1e-9
# Of a bid: the most that it is raised to break a tie. HiGHS can still tell the raised bids apart.
TIE_BREAK = 1e-8
# Of a bid or an output: a move that settles a tie, whatever the lots, at next to no cost.
NUDGE = 10 * TIE_BREAK
# A limit or a cost this many times the size of those that matter stands for "never".
FAR_OUT = 1e4
# Of a second: the least that any work takes, though a coarse clock may not have ticked during it.
SHORTEST_TIME = 1e-3

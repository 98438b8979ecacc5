"""An agent learns its best bid with NumPy alone, against a rival whose bid is fixed.

From the project's folder, with the rl extra: python examples/bandit.py
"""

import numpy as np

import bidadj

ITERATIONS, EXPLORATION, LEARNING_RATE = 5000, 0.1, 0.05

market = bidadj.load(
    "configs/duopoly.yaml", {"stop.iterations": ITERATIONS, "strategies.0.bid.g2": 30}
)
env = bidadj.environment(market, agents="g1")  # g2 keeps to its bid of 30
bids = np.linspace(env.action_space.low, env.action_space.high, 11)
values, random = np.zeros(len(bids)), np.random.default_rng(0)

env.reset(seed=0)
is_over = False
while not is_over:
    choice = random.integers(len(bids)) if random.random() < EXPLORATION else values.argmax()
    _, profit, _, is_over, _ = env.step(bids[choice])
    values[choice] += LEARNING_RATE * (profit - values[choice])
print(f"g1 learnt to bid {bids[values.argmax()].item():g}, and expects {values.max():,.0f}")

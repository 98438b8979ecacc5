"""What a run shows: its accounts, its convergence, the theory's bounds, and the incentives."""

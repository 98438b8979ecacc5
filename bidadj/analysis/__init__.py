"""What a run or a bid profile shows: convergence, bounds, equilibrium, incentives."""

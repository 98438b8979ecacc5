"""What a user asks for: a run, the optimum, an equilibrium check, or market power."""

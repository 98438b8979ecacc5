"""The DC-OPF: its solution, its certificate, its prices, and why it may be infeasible."""

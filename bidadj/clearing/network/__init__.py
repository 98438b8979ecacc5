"""The network: its power flow, its PTDFs, and its constraints in cvxpy."""

"""Frozen data in NumPy arrays: the network, the generators' costs and the market."""

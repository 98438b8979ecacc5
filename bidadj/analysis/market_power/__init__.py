"""Who can raise prices, and by how much."""

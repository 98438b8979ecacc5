"""The study of who can raise prices, how, and for how much."""

"""A scenario's markets, from one event or row of a profile to the next."""

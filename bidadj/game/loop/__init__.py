"""The loop that plays a game."""

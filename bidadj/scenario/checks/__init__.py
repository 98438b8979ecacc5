"""The mistakes that a schema cannot see."""

"""The engines, which clear the ISO's problem again and again."""

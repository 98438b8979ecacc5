"""Ways to bid in place of the rule."""

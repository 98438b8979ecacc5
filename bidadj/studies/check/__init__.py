"""The check of whether some offers are an equilibrium."""

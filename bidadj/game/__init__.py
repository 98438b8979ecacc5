"""The bid rule, stepsizes, disturbances, strategies and the loop that plays them."""

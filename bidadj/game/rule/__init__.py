"""The rule that generators follow, and its stepsizes, disturbances and first offers."""

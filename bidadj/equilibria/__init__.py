"""Whether offers are an equilibrium, and one-shot games on grids of offers."""

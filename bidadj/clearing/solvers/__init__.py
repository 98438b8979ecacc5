"""The general solvers, held to our tolerances."""

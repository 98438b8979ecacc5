"""All the numba plumbing. Nothing here knows of markets."""

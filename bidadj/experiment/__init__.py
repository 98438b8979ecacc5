"""One run, one check, or a sweep of runs."""

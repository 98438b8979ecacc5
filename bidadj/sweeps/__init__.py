"""Many runs of one scenario, played in parallel and recorded so that they can resume."""

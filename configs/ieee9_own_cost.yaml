# Each generator scales a decaying stepsize by its own cost. A constant stepsize stalls near the
# equilibrium; this one goes on to it.
extends: ieee9.yaml
stepsize: {kind: own_cost}
stop: {iterations: 10000}

expect: {final.gap: {min: -1.0e-6}}
expect_as_written: {final.distance: {max: 3.0e-4}}

# The IEEE 118-bus case, in MW and $/MWh, with the default stepsize and initial bids.
# It needs the cases extra.
network: {case: case118}

expect: {final.gap: {min: -1.0e-3}}
expect_as_written:
  optimum.cost: {equals: 125947.88, within: 0.01}
  final.relative_gap: {max: 1.0e-3}

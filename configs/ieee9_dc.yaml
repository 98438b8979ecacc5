# The paper's market with voltage angles: the DC-OPF as the field usually means it.
extends: ieee9.yaml
network: {model: dc}

expect: {final.gap: {min: -1.0e-6}}
expect_as_written:
  optimum.cost: {equals: 12.787334, within: 1.0e-6}
  convergence.tail_radius: {max: 0.06}
  theory.bound_held: true

"""The network's constraints, the optimum, and the engines that clear the ISO's problem."""

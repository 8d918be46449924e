"""Many solves at once: sweeps over parameters, and comparisons of solvers."""

"""The solvers of each problem."""

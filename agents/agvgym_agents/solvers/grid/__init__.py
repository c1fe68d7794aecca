"""Solvers for the grid, one method a file."""

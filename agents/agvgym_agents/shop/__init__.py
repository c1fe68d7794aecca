"""Solvers for the shop, one method a file."""

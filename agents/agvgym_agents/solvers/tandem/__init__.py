"""Solvers for designing tandem loops, one method a file."""

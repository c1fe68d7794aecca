"""Solvers for designing and running tandem loops, one method a file."""

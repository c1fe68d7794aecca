"""Solvers for the queue, one method a file."""

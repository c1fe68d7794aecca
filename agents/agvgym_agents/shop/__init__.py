"""Solvers for the shop."""

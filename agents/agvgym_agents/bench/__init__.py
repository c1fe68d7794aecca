"""Instances times solvers: the runs, their references, and the report."""

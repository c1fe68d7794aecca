"""What the authors of solvers share."""

"""What the problem is, in plain Python: its data, its checker, and a solution's picture and table."""

"""A quicker annealer, for the makespan of shops with busy vehicles and no batteries."""

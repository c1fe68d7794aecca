"""Running a solver: its name, options, budget and checked result, here or on workers."""

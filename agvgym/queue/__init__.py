"""The queue: transfer jobs on vehicles with a battery."""

"""Playing whole episodes of an environment, by any way of choosing rows."""

"""What every problem shares: the base of instances, compilation, and the two kinds of environment."""

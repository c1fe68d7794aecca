"""A tandem design in operation: loads arrive at random, and each vehicle picks its next stop."""

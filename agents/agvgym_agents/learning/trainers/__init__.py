"""A way of improving a policy in each file."""

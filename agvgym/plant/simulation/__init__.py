"""The rules in compiled form, and the decisions that an episode is made of."""

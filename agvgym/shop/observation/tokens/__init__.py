"""The shop as tokens: machines, vehicles, and the next few operations of each job.

Times are in *units*, the mean length of a step, and count from the soonest that anything can begin. An operation with
several machines belongs to each by a *share*, which is greater where it is quicker.
"""

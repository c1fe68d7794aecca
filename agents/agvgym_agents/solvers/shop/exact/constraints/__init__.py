"""The shop as a constraint model, solved by CP-SAT.

Trips are the nodes of routes, one route a vehicle. Where the data are too fine for whole numbers, durations
are rounded down and limits up: the bound then still holds, and the schedule is retimed with the true data.
"""

"""The shop: machines, jobs and the vehicles that carry them. It serves the problems `cell` and `fleet`."""

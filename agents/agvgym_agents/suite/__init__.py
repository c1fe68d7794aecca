"""The benchmark suite: frozen test sets with their references, a score, and a check of other people's results."""

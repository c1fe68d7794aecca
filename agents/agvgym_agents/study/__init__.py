"""Questions that take many runs: which dispatcher, how many vehicles, and what one aim costs in another."""

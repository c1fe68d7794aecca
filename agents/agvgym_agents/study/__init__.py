"""Questions about a plant on its log: which dispatcher, and how many vehicles."""

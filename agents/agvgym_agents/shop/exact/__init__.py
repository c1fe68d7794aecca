"""Our exact models."""

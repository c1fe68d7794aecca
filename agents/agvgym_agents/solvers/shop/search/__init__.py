"""Our own search."""

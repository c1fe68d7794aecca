"""The master control."""

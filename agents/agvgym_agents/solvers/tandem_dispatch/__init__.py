"""Dispatchers for a tandem design in operation."""

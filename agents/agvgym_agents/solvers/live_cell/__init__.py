"""Dispatchers for a running cell."""

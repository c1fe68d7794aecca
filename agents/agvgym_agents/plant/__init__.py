"""Dispatchers for a plant."""

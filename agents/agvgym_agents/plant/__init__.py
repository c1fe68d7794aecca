"""Dispatchers for a plant, and the size of its fleet."""

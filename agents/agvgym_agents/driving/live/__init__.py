"""Dispatching a plant as it runs, without any protocol."""

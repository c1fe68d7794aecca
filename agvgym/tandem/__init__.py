"""The tandem system: stations grouped into loops, each served by one multi-load vehicle."""

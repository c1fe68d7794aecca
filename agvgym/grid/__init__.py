"""The grid: conflict-free routes, and the site of the battery station."""

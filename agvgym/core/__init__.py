"""What every problem is built from. It knows no problem, file format or environment."""

"""Image gathers."""

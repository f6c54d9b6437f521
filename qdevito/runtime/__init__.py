"""Running generated operators."""

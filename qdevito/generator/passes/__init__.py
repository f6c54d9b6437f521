"""Pure functions from one description of a time step to another. `pipeline.py` gives their order."""

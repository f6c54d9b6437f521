"""The description of one time step, which every pass reads and returns."""

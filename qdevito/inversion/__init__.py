"""Q and velocity model building."""

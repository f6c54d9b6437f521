"""Q and velocity analysis in the image domain (Shen 2016)."""

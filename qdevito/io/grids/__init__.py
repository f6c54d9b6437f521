"""Models and images in files, one module for each format."""

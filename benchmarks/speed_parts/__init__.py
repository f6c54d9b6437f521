"""The parts of benchmarks/speed.py."""

import os

# Set before NumPy loads, so that "one core" holds for its matrix products too.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

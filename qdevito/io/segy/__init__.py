"""SEG-Y and SU files. Byte positions count from 1, as the standard's do."""

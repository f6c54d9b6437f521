"""From loop nests to machine code on a CPU or a GPU, and the C time loop that calls it."""

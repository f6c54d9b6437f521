"""From a time step to loop nests and the arrays that they work on."""

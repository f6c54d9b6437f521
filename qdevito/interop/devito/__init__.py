"""Devito's equations and models in, `devito.Operator`s out, and one shot across MPI ranks."""

"""One-way migration and Born modelling of whole surveys."""

"""Simulation studies: the papers' designs, run through the product's own tests and procedures."""

"""Procedures that turn p-values into q-values and decisions."""

"""Whole analyses on arrays, which the commands and the Python API share."""

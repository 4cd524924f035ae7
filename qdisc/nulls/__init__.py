"""Null distributions and their supports."""

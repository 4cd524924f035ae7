"""Estimators of π0, the share of true nulls."""

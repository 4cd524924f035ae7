"""The tests: from rows of data to statistics and p-values."""

"""The stated limits of a simulation. docs/simulate.md lists them."""

FEATURES = 1_000_000
SAMPLES = 10_000
# The VAR(1) works with n x n matrices.
VAR_SAMPLES = 1_000
EFFECT = 1_000
REPLICATES = 1_000_000
VALUES_PER_REPLICATE = 20_000_000
VALUES_PER_STUDY = 10**12
GRID_ROWS = 10_000

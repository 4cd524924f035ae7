"""The Python API. `qdisc` itself exports the public names."""

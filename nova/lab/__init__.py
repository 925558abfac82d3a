"""Experiments: plants on the bench, scenarios, and sweeps of them."""

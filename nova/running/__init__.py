"""Driving a machine: loading, booting, streams, trace and profile."""

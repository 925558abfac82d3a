"""A user's own equation on a data file: read, reported, drawn and simulated."""

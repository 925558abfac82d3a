"""Whether a fitted model can be believed."""

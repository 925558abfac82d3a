"""Linear models of one output, fitted to a whole record. `fitting.fit_model` is the way in."""

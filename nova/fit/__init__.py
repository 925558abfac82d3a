"""Fitting a model to a data file: `fitting.fit_file` takes a `request.FitRequest`."""
